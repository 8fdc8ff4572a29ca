"""Making it safe to remove layers, which a preview does often.

On each removal napari 0.9 runs its pending OpenGL commands in whichever context is
current. If that is not the canvas's, the next drawing can crash the process.
"""

import contextlib
import weakref

from napari.components import ViewerModel

_guarded: "weakref.WeakSet[ViewerModel]" = weakref.WeakSet()


def guard_removals(viewer: ViewerModel) -> None:
    """Make the canvas's context current before any layer of `viewer` is removed."""
    if viewer in _guarded:
        return
    _guarded.add(viewer)
    held = weakref.ref(viewer)

    def make_current() -> None:
        # napari has no public way to its canvas, and the window may have closed.
        with contextlib.suppress(AttributeError, RuntimeError):
            held().window._qt_viewer.canvas.native.makeCurrent()  # type: ignore[union-attr]

    viewer.layers.events.removing.connect(make_current)
