"""Settling a file's axes and voxel size: what it says, what is given, and guesses."""

from dataclasses import dataclass, replace

import numpy as np

from .._checks.arguments import check_image
from ..io.header import SPACE, UNNAMED, Axis, Header, Scale, StoredImage
from ..io.units import convert_length, parse_unit
from .axes import Sampling, guess_letters

_MOST_LIKELY_CHANNELS = 8


@dataclass(frozen=True)
class Calibration:
    """An image's axes, the ones to work along, and what had to be assumed."""

    header: Header
    sampling: Sampling
    origin: tuple[float, ...]  # along the sampling's axes, in its unit
    notes: tuple[str, ...]


def calibrate(
    image: StoredImage,
    letters: str | None = None,
    spacing: list[float] | None = None,
    unit: str | None = None,
    per_plane: bool = False,
    short_as: str = "C",
) -> Calibration:
    """Return the calibration. What is given overrides the file."""
    check_image(image.data)
    notes = [] if letters else _hidden_stack_notes(image)
    axes = _name_axes(image, letters, short_as, notes)
    space = [i for i, axis in enumerate(axes) if axis.letter in SPACE]
    thick = [i for i in space if axes[i].length > 1]
    used = [i for i in thick if not (per_plane and axes[i].letter == "Z")]
    if not used:
        raise ValueError(
            f"No spatial axis of {''.join(axis.letter for axis in axes)} with shape "
            f"{image.data.shape} is longer than one pixel; pass --axes."
        )
    scales = {i: axes[i].scale for i in space}
    scales |= _given_scales(scales, (space, thick, used), spacing, unit)
    scales |= _completed_scales({i: scales[i] for i in used}, axes, notes)
    axes = [replace(a, scale=scales.get(i, a.scale)) for i, a in enumerate(axes)]
    dtype = np.dtype(image.data.dtype).newbyteorder("=")
    header = Header(tuple(axes), dtype, _channel_names(image, axes))
    return Calibration(header, *_in_one_unit(header, used), (*image.notes, *notes))


def _hidden_stack_notes(image: StoredImage) -> list[str]:
    """Point out the ways in which a file may hide that its planes are a stack."""
    letters = image.letters
    if "Q" in letters:
        return ["Q is not filtered, as the file does not call it space; see --axes"]
    if "SY" in letters:
        return ["assumed that S is colour, as it is stored; if it is not, pass --axes"]
    if "C" in letters and not set("ZT") & set(letters):
        count = image.data.shape[letters.index("C")]
        if count > _MOST_LIKELY_CHANNELS:
            return [f"the file calls {count} planes channels; if wrong, pass --axes"]
    return []


def _name_axes(
    image: StoredImage, given: str | None, short_as: str, notes: list[str]
) -> list[Axis]:
    shape = tuple(map(int, image.data.shape))
    letters = given or guess_letters(image.letters, shape, short_as=short_as)
    if len(letters) != len(shape):
        raise ValueError(
            f"--axes {letters} names {len(letters)} axes, but the image has shape "
            f"{shape}; give a letter for each."
        )
    guessed = zip(image.letters, shape, strict=True)
    if not given and any(old == UNNAMED and length > 1 for old, length in guessed):
        notes.append(f"assumed axes {letters}, which the file leaves open; see --axes")
    axes = []
    for old, new, length in zip(image.letters, letters, shape, strict=True):
        # A size stays with its axis. An axis that changes kind takes what the file
        # says of that kind: ImageJ's spacing, when "channels" were really planes.
        key = old if old in SPACE and new in SPACE else new
        scale = image.scales.get(key, Scale())
        if scale.step is not None and scale.step < 0:
            notes.append(f"the step of {new} is negative; its sign is dropped")
            scale = Scale(-scale.step, scale.unit)
        axes.append(Axis(new, length, scale))
    return axes


def _given_scales(
    scales: dict[int, Scale],
    groups: tuple[list[int], ...],
    spacing: list[float] | None,
    given_unit: str | None,
) -> dict[int, Scale]:
    """Return the scales that --spacing and --unit set."""
    unit = next((s.unit for s in reversed(scales.values()) if s.unit), None)
    if given_unit is not None:
        unit = parse_unit(given_unit)
    if spacing is None:
        if given_unit is None:
            return {}
        if unit and not any(scale.step for scale in scales.values()):
            return {i: Scale(1.0, unit, s.origin) for i, s in scales.items()}
        return {i: replace(s, unit=unit) for i, s in scales.items() if s.step}
    sizes = spacing * (len(groups[0]) if len(spacing) == 1 else 1)
    group = next((group for group in groups if len(group) == len(sizes)), None)
    if group is None:
        raise ValueError(
            f"--spacing has {len(sizes)} numbers, but the image has {len(groups[1])} "
            "spatial axes; give one number or one for each, or pass --axes."
        )
    given = {}
    for index, size in zip(group, sizes, strict=True):
        origin = convert_length(scales[index].origin, scales[index].unit, unit)
        given[index] = Scale(size, unit, origin or 0.0)
    return given


def _completed_scales(
    scales: dict[int, Scale], axes: list[Axis], notes: list[str]
) -> dict[int, Scale]:
    """Fill in missing steps and units from the last axis that has them."""
    known = [scale for scale in scales.values() if scale.step]
    if not known:
        notes.append("assumed 1 pixel, as the file gives no voxel size; see --spacing")
        return {}
    model = next((scale for scale in reversed(known) if scale.unit), known[-1])
    completed = {}
    for index, scale in scales.items():
        if scale.step and (scale.unit or not model.unit):
            continue
        # Beside sizes with no unit, a size left out is 1, as in ImageJ and OME-Zarr.
        step = scale.step or (model.step if model.unit else 1.0)
        completed[index] = Scale(step, model.unit, scale.origin)
        if model.unit or not scale.step:
            assumed = describe_size(replace(axes[index], scale=completed[index]))
            notes.append(
                f"assumed {assumed}, which the file leaves open; see --spacing"
            )
    return completed


def _in_one_unit(header: Header, used: list[int]) -> tuple[Sampling, tuple[float, ...]]:
    unit = header.axes[used[-1]].scale.unit
    spacing, origin = [], []
    for axis in (header.axes[index] for index in used):
        step = convert_length(axis.scale.step or 1.0, axis.scale.unit, unit)
        if step is None:
            raise ValueError(
                f"The voxel size {describe_size(axis)} cannot be converted to {unit}; "
                "pass --spacing and --unit."
            )
        spacing.append(step)
        origin.append(convert_length(axis.scale.origin, axis.scale.unit, unit) or 0.0)
    return Sampling(header.letters, tuple(used), tuple(spacing), unit), tuple(origin)


def _channel_names(image: StoredImage, axes: list[Axis]) -> tuple[str, ...]:
    """Keep the names, if C is still the axis that they were given for."""
    index = image.letters.find("C")
    kept = index >= 0 and axes[index].letter == "C"
    fitting = kept and axes[index].length == len(image.channel_names)
    return image.channel_names if fitting else ()


def describe_size(axis: Axis) -> str:
    """Return an axis with its step, such as "X 0.5 µm"."""
    unit = axis.scale.unit or ("frame" if axis.letter == "T" else "pixel")
    return f"{axis.letter} {axis.scale.step or 1:.6g} {unit}"
