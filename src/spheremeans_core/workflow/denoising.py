"""Automatic diffusion parameters for a front end, and what to say about them."""

from collections.abc import Mapping
from typing import Any

from ..diffusion.estimate import estimate_diffusion
from ..diffusion.parameters import Parameters

_ALIKE = 1.5  # Colours whose noise differs by less are taken for those of a photograph.


def choose_parameters(image: Any, options: Mapping[str, Any], rgb: bool) -> Parameters:
    """Return the parameters for `perona_malik(image, **options)`.

    Without a kappa, each channel gets its own, except for colours with like noise.
    """
    axis = options["channel_axis"]
    if options["kappa"] is not None or axis is None or image.shape[axis] == 1:
        return estimate_diffusion(image, **options)
    apart = estimate_diffusion(image, **options, per_channel=True)
    levels = apart.noise_level[:3]  # A fourth colour is opacity.
    if rgb and max(levels) <= _ALIKE * min(levels) and not _has_several(options):
        return estimate_diffusion(image, **options)
    return apart


def describe_noise(found: Parameters, unit: str) -> list[str]:
    """Return a line about the noise, or one for each channel if they are apart."""
    if found.noise_level is None:
        return []
    if not found.per_channel:
        return [_noise_line(found.noise_level, found.correlation_length, unit)]
    return [
        f"channel {c}: {_noise_line(found.noise_level[c], lengths, unit)}, so kappa "
        f"{found.kappa[c]:.3g} and {found.num_iter[c]} step(s)"
        for c, lengths in enumerate(found.correlation_length)
    ]


def _noise_line(level: float, lengths: tuple[float, ...], unit: str) -> str:
    if not level:
        return "none"
    listed = " × ".join(f"{length:.2g}" for length in lengths)
    return f"level {level:.3g}, correlation length {listed} {unit}"


def _has_several(options: Mapping[str, Any]) -> bool:
    return isinstance(options["num_iter"], tuple | list)
