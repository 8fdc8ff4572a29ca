"""Marking results as out of date when the data behind them changes or moves.

This goes on while no widget is open.
"""

import weakref
import zlib
from collections.abc import Iterable, Sequence

import numpy as np
from napari.layers import Labels, Layer
from psygnal import SignalInstance

from spheremeans_core.io.records import RECORD_KEY

from .geometry import Geometry
from .objects import withdraw_table

SUFFIX = " (out of date)"
_LARGEST_CHECKED = 2**28  # bytes
outdated = SignalInstance()  # Emitted after any result was marked.
_watches: "weakref.WeakKeyDictionary[Layer, Watch]" = weakref.WeakKeyDictionary()


class Watch:
    """Notices changes to a job's inputs, from the job's start on."""

    def __init__(self, inputs: Iterable[Layer]) -> None:
        self._seen = {weakref.ref(one): (_place(one), _checksum(one)) for one in inputs}
        self.names = {one.name: weakref.ref(one) for one in self._inputs()}
        self._is_stale = any(map(is_stale, self._inputs()))
        for layer in self._inputs():  # napari holds methods weakly.
            for name in ("data", "paint"):
                if name in layer.events:
                    layer.events[name].connect(self._mark)
            for name in ("scale", "translate", "rotate", "shear", "affine", "units"):
                layer.events[name].connect(self._on_move)

    @property
    def is_stale(self) -> bool:
        """Whether an input has changed or moved."""
        return self._is_stale

    def cover(self, results: Sequence[Layer]) -> None:
        """Take over the layers that the job has just made or updated."""
        for layer in results:
            _watches[layer] = self
            layer.name = layer.name.removesuffix(SUFFIX)
        self.check()

    def check(self) -> None:
        """Look for a change that has no event, such as an undone brush stroke."""
        if self._is_stale or any(
            _checksum(layer) != self._seen[weakref.ref(layer)][1]
            for layer in self._inputs()
        ):
            self._mark()

    def _inputs(self) -> list[Layer]:
        return [layer for seen in self._seen if (layer := seen()) is not None]

    def _on_move(self) -> None:
        for layer in self._inputs():
            (now, units), (then, old) = (
                _place(layer),
                self._seen[weakref.ref(layer)][0],
            )
            alike = now.shape == then.shape and np.allclose(
                now, then, 1e-9, 1e-12 * abs(then[:-1]).max()
            )
            if units != old or not alike:
                self._mark()

    def _mark(self) -> None:
        self._is_stale = True
        for layer, watch in list(_watches.items()):
            if watch is not self or is_stale(layer) or RECORD_KEY not in layer.metadata:
                continue
            record = layer.metadata[RECORD_KEY]
            record["out_of_date"] = True
            layer.name = layer.name.removesuffix(SUFFIX) + SUFFIX
            if "table" in record and record["function"].endswith("curvature"):
                for source in self._inputs():
                    withdraw_table(source)
            for other in set(_watches.values()):
                if layer in other._inputs():
                    other._mark()
            outdated.emit()


def is_stale(layer: Layer) -> bool:
    """Tell whether `layer` is a result that no longer matches its inputs."""
    return bool(layer.metadata.get(RECORD_KEY, {}).get("out_of_date"))


def recheck(layer: Layer) -> None:
    """Compare the pixels behind a result with those that it was made from."""
    if layer in _watches and not is_stale(layer):
        _watches[layer].check()


def inputs_by_name(layer: Layer) -> dict[str, Layer | None]:
    """Return a result's inputs, if they still exist, by the names that they had."""
    names = _watches[layer].names if layer in _watches else {}
    return {name: one() for name, one in names.items()}


def _place(layer: Layer) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return where the layer lies in the world, and in which units."""
    return Geometry.of(layer).matrix, tuple(map(str, layer.units))


def _checksum(layer: Layer) -> int | None:
    """Sum up labels in memory, which are the one kind that is edited in place."""
    data = layer.data
    in_memory = type(data) is np.ndarray and data.nbytes <= _LARGEST_CHECKED
    if isinstance(layer, Labels) and in_memory:
        return zlib.crc32(np.ascontiguousarray(data).data)
    return None
