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

_lazy: "weakref.WeakSet[Layer]" = weakref.WeakSet()


def slice_in_background(viewer: ViewerModel, layers: Sequence[Layer]) -> None:
    """Turn it on until all such `layers` are removed."""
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
    return not viewer._layer_slicer._force_sync
