"""Real viewers, which leave the user's own napari settings alone.

Most tests share one, because making a window takes longer than they do.
"""

import gc

import napari
import pytest
from napari.components import Dims
from napari.settings import NapariSettings
from napari.utils.notifications import notification_manager
from qtpy.QtCore import QCoreApplication, QEvent
from support.widgets import no_job_runs, wait_until

from napari_spheremeans._widgets.settings import kept


@pytest.fixture(scope="package", autouse=True)
def settings():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("napari.settings._SETTINGS", made := NapariSettings(None))
        yield made


@pytest.fixture
def notifications(monkeypatch):
    """The text of each notification. A test that expects one must pop it."""
    texts = []
    monkeypatch.setattr(
        notification_manager, "dispatch", lambda note: texts.append(note.message)
    )
    yield texts
    assert texts == []


@pytest.fixture(scope="package")
def shared_viewer(qapp, settings):
    viewer = napari.Viewer(show=False)
    gc.freeze()  # napari collects garbage whenever it removes a layer; keep that quick.
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def viewer(shared_viewer, notifications, qtbot):
    """An empty viewer that is not on screen. `qtbot` catches errors in Qt's loop."""
    yield shared_viewer
    shared_viewer.window.remove_dock_widget("all")
    shared_viewer.layers.clear()
    kept.clear()
    shared_viewer.dims.update(Dims())
    wait_until(no_job_runs)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def own_viewer(notifications, qtbot):
    """A viewer on screen, which the test may close."""
    yield (viewer := napari.Viewer())
    if hasattr(viewer.window, "_qt_window"):
        viewer.close()
