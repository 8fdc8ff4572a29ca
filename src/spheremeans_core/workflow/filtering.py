"""Calls that turn an image into an image."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.arguments import Progress
from ..denoising.estimate import estimate_diffusion
from ..denoising.parameters import Parameters
from . import recipes
from .axes import Sampling
from .call import Call
from .catalog import Entry
from .inputs import Input
from .ridges import sigmas_for

_ALIKE = 1.5  # Colours whose noise differs by less are taken for those of a photograph.
_IN_THE_WORLD = {
    "components": recipes.world_gradient,
    "angle": recipes.world_orientation,
}


def arguments_of(
    entry: Entry, values: Mapping[str, Any]
) -> tuple[dict[str, Input], dict[str, Any]]:
    """Return the arrays and the other options. Those without effect get defaults."""
    options = {o.name: o.default for o in entry.options if not o.is_array}
    arrays: dict[str, Input] = {}
    for option in entry.applicable(values):
        if (value := values[option.name]) is not None:
            (arrays if option.is_array else options)[option.name] = value
        elif option.required:
            raise ValueError(f"Choose the {option.title.lower()} (`{option.name}`).")
    return arrays, options


def filter_call(
    entry: Entry,
    image: Input,
    values: Mapping[str, Any],
    sampling: Sampling,
    rotation: NDArray[Any] | None = None,
) -> Call:
    """Return the call for these values. `rotation` turns the axes onto the world's."""
    count = len(sampling.axes)
    if entry.in_plane and count != 2:
        raise ValueError(
            f"The {entry.result} needs two space axes, not {count}; work on each plane "
            "alone (--per-plane), or take the components."
        )
    turn = np.eye(count) if rotation is None else rotation
    arrays, options = arguments_of(entry, values)
    if len(turn) > count and (entry.look == "angle" or "angle" in options):
        raise ValueError(
            "The layer's planes are tilted in the world, so angles in them have no "
            "fixed meaning. Show the components instead."
        )
    if "angle" in options:
        options["direction"] = _direction(
            options.pop("angle"), options.pop("tilt"), turn
        )
    if "min_width" in options:
        widths = options.pop("min_width"), options.pop("max_width")
        options["sigmas"] = sigmas_for(*widths, sampling.spacing)
    options["spacing"], options["axes"] = sampling.spacing, sampling.axes
    options["channel_axis"] = sampling.channel_axis(image.value.shape)
    call = Call(entry.function, {"image": image, **arrays}, options, sampling)
    if entry.whole_frames and image.lazy:
        return call.through(recipes.inpaint_by_frame)
    if entry.look in _IN_THE_WORLD and not np.array_equal(turn, np.eye(count)):
        return call.through(_IN_THE_WORLD[entry.look], rotation=turn.tolist())
    return call


def choose_parameters(call: Call, progress: Progress | None) -> Parameters:
    """Return the parameters of a diffusion.

    Without a kappa, each channel gets its own, except for colours with like noise.
    """
    estimate, axis = call.through(estimate_diffusion), call.options["channel_axis"]
    if call.options["kappa"] is not None or axis is None:
        return estimate.evaluate(progress)
    apart = estimate.evaluate(progress, per_channel=True)
    levels = apart.noise_level[:3]  # A fourth colour is opacity.
    alike = call.sampling.letters[axis] == "S" and max(levels) <= _ALIKE * min(levels)
    return estimate.evaluate(progress) if alike else apart


def describe_noise(found: Parameters, unit: str) -> list[str]:
    """Return a line about the noise, or one for each channel if they are apart."""

    def line(level: float, lengths: tuple[float, ...]) -> str:
        listed = " × ".join(f"{length:.2g}" for length in lengths)
        return (
            f"level {level:.3g}, correlation length {listed} {unit}"
            if level
            else "none"
        )

    if found.noise_level is None:
        return []
    if not found.per_channel:
        return [line(found.noise_level, found.correlation_length)]
    return [
        f"channel {c}: {line(found.noise_level[c], lengths)}, so kappa "
        f"{found.kappa[c]:.3g} and {found.num_iter[c]} step(s)"
        for c, lengths in enumerate(found.correlation_length)
    ]


def _direction(angle: float, tilt: float, rotation: NDArray[Any]) -> tuple[float, ...]:
    """Return a direction along the array's own axes, from degrees in the world."""
    if len(rotation) not in (2, 3) or (tilt and len(rotation) == 2):
        raise ValueError("An `angle` needs two or three space axes, and `tilt` three.")
    if not np.isfinite([angle, tilt]).all():
        raise ValueError("`angle` and `tilt` must be finite; give them in degrees.")
    turn, rise = np.radians([angle, tilt])
    world = np.array([np.sin(rise), np.sin(turn), np.cos(turn)])
    world[1:] *= np.cos(rise)
    return tuple(((world[-len(rotation) :] @ rotation).round(15) + 0.0).tolist())
