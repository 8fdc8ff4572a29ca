"""Everything that differs between the versions of napari that we support."""

import re
from typing import Any

import napari

OLDEST = (0, 6, 6)


def require_supported_napari() -> None:
    """Say plainly that napari is too old, before something obscure fails."""
    version = tuple(map(int, re.findall(r"\d+", napari.__version__)[:3]))
    if version and version < OLDEST:
        raise RuntimeError(
            f"Sphere Means needs napari {'.'.join(map(str, OLDEST))} or later, but "
            f"this is {napari.__version__}; upgrade it with `pip install -U napari`."
        )


def camera_of(viewer: Any) -> Any:
    """Return the camera, which napari 0.9 moved."""
    return getattr(viewer, "scene", viewer).camera


def canvas_size(viewer: Any) -> tuple[int, int]:
    """Return the height and width of the canvas."""
    return viewer.canvas.size if hasattr(viewer, "scene") else viewer._canvas_size


def resize_events(viewer: Any) -> list[Any]:
    """Return what is emitted when the canvas changes its size."""
    if hasattr(viewer, "scene"):
        return [viewer.canvas.events.size]
    window = getattr(viewer, "window", None)
    return [] if window is None else [window._qt_viewer.canvas.events.resize]


def shared_units(viewer: Any) -> Any:
    """Return the units to which the viewer converts layers; 0.6 converts none."""
    return getattr(viewer.layers, "units", None)
