"""No other thread destroys anything of Qt's, which can deadlock PySide6."""

import gc
import subprocess
import sys
import threading
import time
import warnings

import dask.array as da
import pytest
from napari.utils.notifications import notification_manager
from superqt import ensure_main_thread
from support.widgets import (
    GRADIENT,
    LAPLACIAN,
    Store,
    dock,
    noisy_blobs,
    run,
    settle,
    wait_until,
)


def collects_automatically():
    return gc.get_threshold()[0] > 0


def make_garbage_until_collected(threads):
    class Cycle:
        def __init__(self):
            self.me = self

        def __del__(self):
            threads.add(threading.current_thread())

    while not threads:
        for _ in range(5000):
            Cycle()
        time.sleep(0.01)


@pytest.fixture
def connecting_threads(monkeypatch):
    """The threads from which napari has asked superqt for the GUI thread."""
    module, threads = sys.modules[ensure_main_thread.__module__], []
    original = module._run_in_thread

    def noted(*arguments):
        threads.append(threading.current_thread())
        return original(*arguments)

    monkeypatch.setattr(module, "_run_in_thread", noted)
    return threads


def test_garbage_is_collected_during_a_job_and_only_on_the_gui_thread(viewer):
    widget, threads = dock(viewer, GRADIENT), set()
    wait_until(collects_automatically)
    widget.runner.start(lambda progress: make_garbage_until_collected(threads), id)
    settle(widget)
    assert threads == {threading.main_thread()}
    wait_until(collects_automatically)


@pytest.mark.parametrize("removed", [False, True])
def test_and_so_it_is_during_a_slice_even_of_a_removed_layer(viewer, removed):
    store, threads = Store(noisy_blobs(6, 30, 30), None), set()

    def litter(block):
        if store.waiting.is_set():
            make_garbage_until_collected(threads)
        return block

    movie = da.from_array(store, (1, 30, 30), name=False).map_blocks(litter)
    source = viewer.add_image(movie, axis_labels=tuple("tyx"))
    result, source.visible = run(dock(viewer, LAPLACIAN)), False
    wait_until(lambda: result.loaded and collects_automatically())
    store.open.clear()
    viewer.dims.set_current_step(0, 5)
    wait_until(store.waiting.is_set)
    if removed:
        viewer.layers.remove(result)
    several_ticks = time.monotonic() + 0.2
    wait_until(lambda: time.monotonic() > several_ticks)
    store.open.set()
    wait_until(lambda: threads and collects_automatically())
    assert threads == {threading.main_thread()}


def test_a_slice_reaches_the_window_without_a_new_connection(
    viewer, connecting_threads
):
    movie = da.from_array(noisy_blobs(6, 30, 30), (1, 30, 30))
    viewer.add_image(movie, axis_labels=tuple("tyx"))
    result = run(dock(viewer, LAPLACIAN))
    viewer.dims.set_current_step(0, 5)
    wait_until(lambda: result.loaded)
    assert set(connecting_threads) == {threading.main_thread()}


def test_so_do_the_warnings_of_a_job_in_their_order(
    viewer, connecting_threads, monkeypatch, capsys
):
    def work(progress):
        for tag in "abc":
            warnings.warn(f"odd tag {tag}", stacklevel=1)

    monkeypatch.delattr(notification_manager, "dispatch")  # The fixture's stand-in.
    widget = dock(viewer, GRADIENT)
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = notification_manager.receive_warning
        widget.runner.start(work, id)
        settle(widget)
    wait_until(lambda: len(connecting_threads) == 3)
    assert set(connecting_threads) == {threading.main_thread()}
    printed = capsys.readouterr().out
    assert printed.index("tag a") < printed.index("tag b") < printed.index("tag c")


def test_a_script_that_outlives_the_window_collects_its_garbage_again():
    script = """
import gc
from qtpy.QtCore import QCoreApplication, QTimer
from napari_spheremeans._napari.garbage import collect_on_this_thread

application, before = QCoreApplication([]), gc.get_threshold()
collect_on_this_thread(lambda: True)
assert gc.get_threshold() != before
QTimer.singleShot(0, application.quit)
application.exec()
assert gc.get_threshold() == before
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
