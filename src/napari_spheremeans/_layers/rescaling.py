"""Giving layers another pixel size, with all that hangs on them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from napari.components import ViewerModel
from napari.layers import Layer
from psygnal import SignalInstance

from .results import find_results
from .view import keeping_the_slice

# Carries the layers that moved, and the factor by which a length along x has grown.
rescaled = SignalInstance((list, float))


@contextmanager
def rescaling(viewer: ViewerModel, layers: Sequence[Layer]) -> Iterator[None]:
    """Keep the slice, and move the results of `layers` along with them."""
    before = [(np.array(one.scale), np.array(one.translate)) for one in layers]
    moved = list(layers)

    def follow(
        source: Layer, root: Layer, scale: np.ndarray, shift: np.ndarray
    ) -> None:
        for result in find_results(viewer, source, None):
            if result in moved:
                continue
            own = slice(-result.ndim, None)
            ratio = (root.scale / scale)[own]
            result.translate = (
                root.translate[own] + (result.translate - shift[own]) * ratio
            )
            result.scale, result.units = result.scale * ratio, root.units[own]
            result.axis_labels = root.axis_labels[own]
            moved.append(result)
            follow(result, root, scale, shift)

    with keeping_the_slice(viewer):
        yield
        for layer, placed in zip(layers, before, strict=True):
            follow(layer, layer, *placed)
    rescaled.emit(moved, abs(float(layers[0].scale[-1] / before[0][0][-1])))
