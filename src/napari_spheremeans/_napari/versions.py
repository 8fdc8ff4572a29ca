"""Everything that differs between the versions of napari that we support."""

import re
from typing import Any

import napari
from napari.components import ViewerModel

from .changes import private_interface

OLDEST = (0, 6, 6)
_UNKNOWN_CANVAS = "previews cannot follow the size of the canvas"
_DEFAULT_CANVAS = 800, 600  # napari's own, before a window is shown


def require_supported_napari() -> None:
    """Say plainly that napari is too old, before something obscure fails."""
    version = tuple(map(int, re.findall(r"\d+", napari.__version__)[:3]))
    if version and version < OLDEST:
        raise RuntimeError(
            f"Sphere Means needs napari {'.'.join(map(str, OLDEST))} or later, but "
            f"this is {napari.__version__}; upgrade it with `pip install -U napari`."
        )


def without_proxy(viewer: Any) -> ViewerModel:
    """Return the viewer itself. Through the proxy, a layer is new at every look."""
    if issubclass(type(viewer), ViewerModel):  # The proxy deceives `isinstance`.
        return viewer
    with private_interface("widgets work on the viewer that was last in front"):
        return viewer.__wrapped__
    return napari.current_viewer() or viewer


def camera_of(viewer: Any) -> Any:
    """Return the camera, which napari 0.9 moved."""
    return getattr(viewer, "scene", viewer).camera


def canvas_size(viewer: Any) -> tuple[int, int]:
    """Return the height and width of the canvas."""
    with private_interface(_UNKNOWN_CANVAS):
        return viewer.canvas.size if hasattr(viewer, "scene") else viewer._canvas_size
    return _DEFAULT_CANVAS


def resize_events(viewer: Any) -> list[Any]:
    """Return what is emitted when the canvas changes its size."""
    with private_interface(_UNKNOWN_CANVAS):
        if hasattr(viewer, "scene"):
            return [viewer.canvas.events.size]
        if hasattr(viewer, "window"):
            return [viewer.window._qt_viewer.canvas.events.resize]
    return []


def shared_units(viewer: Any) -> Any:
    """Return the units to which the viewer converts layers; 0.6 converts none."""
    return getattr(viewer.layers, "units", None)
