"""Giving layers the axes and voxel size that napari's own reader leaves in the file."""

import re
import weakref
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pint
from napari.layers import Image, Labels, Layer

from spheremeans_core.io.errors import SeveralImages
from spheremeans_core.io.header import UNNAMED, StoredImage
from spheremeans_core.io.images import image_format, open_image
from spheremeans_core.io.units import unit_name
from spheremeans_core.workflow.axes import is_unnamed
from spheremeans_core.workflow.calibration import Calibration, calibrate, describe_size

from .results import record_of, source_of

NOTES_KEY = "spheremeans file"  # of a layer's metadata: what was read, and assumed
_PLACE = ("scale", "translate", "units", "axis_labels")
_looked_at: "weakref.WeakSet[Layer]" = weakref.WeakSet()


def placement(found: Calibration, axes: Sequence[int]) -> dict[str, Any]:
    """Return the keywords that place a layer that has these of the file's axes."""
    kept = [found.header.axes[axis] for axis in axes]
    return {
        "scale": [axis.scale.step or 1.0 for axis in kept],
        "translate": [axis.scale.origin for axis in kept],
        "units": [pint_name(axis.scale.unit) for axis in kept],
        "axis_labels": [axis.letter.lower() for axis in kept],
    }


def pint_name(symbol: str | None) -> str:
    """Return a unit's name for napari, or "pixel" for one that it does not know."""
    known = (
        symbol
        and symbol.isalpha()
        and unit_name(symbol) in pint.get_application_registry()
    )
    return unit_name(symbol) if symbol and known else "pixel"


def notes_of(found: Calibration, name: str) -> dict[str, Any]:
    """Return a line that says what was read from a file, and what was assumed."""
    sizes = [describe_size(axis) for axis in found.header.axes if axis.scale.step]
    read = ", ".join([f"axes {found.header.letters}", *sizes])
    return {"read": f"From {name}: {read}.", "assumed": list(found.notes)}


def file_notes(layer: Layer | None) -> dict[str, Any]:
    """Return the notes on the file that a layer comes from, at any remove."""
    while layer is not None and NOTES_KEY not in layer.metadata:
        layer = source_of(layer)
    return {} if layer is None else layer.metadata[NOTES_KEY]


def without_flags(note: str) -> str:
    """Return a note as a sentence, without its advice for the command."""
    text = re.sub(r";[^;]* --\w+.*", "", note)
    return f"{text[0].upper()}{text[1:]}."


def has_scale(layer: Layer) -> bool:
    """Tell whether anybody has said how large the layer's pixels are."""
    in_pixels = all(str(unit) == "pixel" for unit in layer.units)
    return not (in_pixels and np.all(layer.scale == 1))


def calibrate_from_file(layer: Layer) -> None:
    """Apply what its file says to a layer without a scale, once."""
    if layer in _looked_at or not isinstance(layer, Image | Labels):
        return
    _looked_at.add(layer)
    if has_scale(layer) or not layer.source.path or NOTES_KEY in layer.metadata:
        return
    path = Path(layer.source.path)
    try:
        image = _first_image(path)
        found = calibrate(image, short_as="T" if isinstance(layer, Labels) else "C")
    except (ValueError, OSError, ImportError, MemoryError):
        return  # The widget then says that the layer is in pixels.
    axes = _matching_axes(found.header.shape, tuple(layer.level_shapes[0]))
    has_sizes = any(axis.scale.step for axis in found.header.axes)
    is_named = len(found.header.axes) > 2 and UNNAMED not in image.letters
    if axes is None or not (has_sizes or (is_named and len(axes) > 2)):
        return
    place = placement(found, axes)
    if not all(map(is_unnamed, layer.axis_labels)):
        del place["axis_labels"]
    if np.any(layer.translate):
        del place["translate"]
    layer.metadata[NOTES_KEY] = notes_of(found, path.name)
    for name, value in place.items():
        setattr(layer, name, value)


def donor_for(layer: Layer, others: Iterable[Layer]) -> Layer | None:
    """Return a calibrated image whose last axes fit an uncalibrated mask."""
    if not isinstance(layer, Image | Labels) or has_scale(layer) or record_of(layer):
        return None
    shape = layer.level_shapes[0].tolist()
    fitting = (
        other
        for other in others
        if isinstance(other, Image | Labels)
        and has_scale(other)
        and other.level_shapes[0].tolist()[-len(shape) :] == shape
    )
    return next(fitting, None)


def copy_calibration(donor: Layer, layer: Layer) -> None:
    """Put `layer` where the last axes of `donor` are."""
    if notes := file_notes(donor):
        layer.metadata[NOTES_KEY] = notes
    for name in _PLACE:
        setattr(layer, name, getattr(donor, name)[-layer.ndim :])


def _first_image(path: Path) -> StoredImage:
    """Open the image that napari's own reader shows."""
    if not path.is_dir() and image_format(path) is None:
        raise ValueError("It is of no format that holds a calibration.")
    try:
        return open_image(path)
    except SeveralImages:
        return open_image(path, 0)


def _matching_axes(stored: tuple[int, ...], shown: tuple[int, ...]) -> list[int] | None:
    """Return the file's axis behind each of a layer's. Flat ones and colours go."""
    thick = [axis for axis, length in enumerate(stored) if length > 1]
    everything = list(range(len(stored)))
    for axes in (everything, thick, everything[:-1], thick[:-1]):
        dropped = set(thick) - set(axes)
        if tuple(stored[axis] for axis in axes) == shown and all(
            stored[a] <= 4 for a in dropped
        ):
            return axes
    return None
