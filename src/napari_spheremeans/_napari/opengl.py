"""Making it safe to remove layers, which a preview does often.

On each removal napari 0.9 runs its pending OpenGL commands in whichever context is
current. If that is not the canvas's, the next drawing can crash the process.
"""

import contextlib
import weakref

from napari.components import ViewerModel

from .changes import private_interface

_guarded: "weakref.WeakSet[ViewerModel]" = weakref.WeakSet()


def guard_removals(viewer: ViewerModel) -> None:
    """Make the canvas's context current before any layer of `viewer` is removed."""
    window = getattr(viewer, "window", None)
    if window is None or viewer in _guarded:
        return
    _guarded.add(viewer)
    with private_interface("napari may crash when a preview is removed"):
        canvas = weakref.ref(window._qt_viewer.canvas.native)

        def make_current() -> None:
            with contextlib.suppress(RuntimeError):  # The window has closed.
                if (widget := canvas()) is not None:
                    widget.makeCurrent()

        viewer.layers.events.removing.connect(make_current)
