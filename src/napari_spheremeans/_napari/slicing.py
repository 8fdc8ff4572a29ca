"""Letting napari slice in the background while a lazy result is open.

Each of its slices takes a computation, which would freeze the window. napari's
preference for this is stored for good, so the viewer's own switch is used.
"""

import weakref
from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from napari.settings import get_settings

from .changes import private_interface
from .gui_thread import is_guarded

_lazy: "weakref.WeakSet[Layer]" = weakref.WeakSet()


def slice_in_background(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    """Turn it on until all such `layers` are removed, if that is safe and possible."""
    if not is_guarded(viewer) or _switch_of(viewer) is None:
        return
    _lazy.update(layers)
    viewer._layer_slicer._force_sync = False
    owner = weakref.ref(viewer)

    def on_removed(event: Any) -> None:
        viewer = owner()
        if viewer is not None and not any(x in _lazy for x in viewer.layers):
            viewer._layer_slicer._force_sync = not get_settings().experimental.async_
            viewer.layers.events.removed.disconnect(on_removed)

    viewer.layers.events.removed.connect(on_removed)


def slices_in_background(viewer: ViewerModel) -> bool:
    """Tell whether a layer's slice may arrive after its data has changed again."""
    waits = _switch_of(viewer) if is_guarded(viewer) else None
    return get_settings().experimental.async_ if waits is None else not waits


def _switch_of(viewer: ViewerModel) -> bool | None:
    """Return whether the viewer waits for its slices; None if the switch is gone."""
    with private_interface("the window waits for each slice of a lazy result"):
        return viewer._layer_slicer._force_sync
    return None
