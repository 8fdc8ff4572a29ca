"""Removing noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from .entry import (
    LIKE_SOURCE,
    Command,
    Entry,
    Option,
    Resolved,
)
from .options import MASK, MODE, SIGMA, W

if TYPE_CHECKING:
    from ..._checks.arguments import Progress
    from ...denoising.parameters import Parameters
    from ..call import Call

_ALIKE = 1.5  # Colours whose noise differs by less are taken for those of a photograph.
_USUAL_STEPS = 20  # To plan a first view with, before the number is chosen.


def choose_parameters(call: Call, progress: Progress | None) -> Parameters:
    """Return the parameters of a diffusion.

    Without a kappa, each channel gets its own, except for colours with like noise.
    """
    from ...denoising.estimate import estimate_diffusion

    estimate, axis = call.through(estimate_diffusion), call.options["channel_axis"]
    if call.options["kappa"] is not None or axis is None:
        return estimate.evaluate(progress)
    apart = estimate.evaluate(progress, per_channel=True)
    levels = apart.noise_level[:3]  # A fourth colour is opacity.
    alike = call.sampling.letters[axis] == "S" and max(levels) <= _ALIKE * min(levels)
    return estimate.evaluate(progress) if alike else apart


def _resolve(call: Call, progress: Progress | None) -> Resolved:
    found = choose_parameters(call, progress)
    lines = _describe_noise(found, call.sampling.unit or "pixels")
    return Resolved(asdict(found), "noise", lines, found.note)


def _describe_noise(found: Parameters, unit: str) -> list[str]:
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


def _steps(call: Call) -> int:
    steps = _USUAL_STEPS if (given := call.options["num_iter"]) is None else given
    return max(steps) if isinstance(steps, tuple) else steps


def _passes(call: Call, edges: Sequence[int]) -> list[Call]:
    from ...denoising.operation import diffusion_of
    from ...denoising.parameters import Parameters

    parameters = Parameters(*(call.options[n] for n in ("kappa", "num_iter", "step")))
    rounds = diffusion_of(call.grid()[0], parameters, "exponential").rounds(edges)
    return [call.with_options(num_iter=one.parameters.num_iter) for one in rounds]


# fmt: off
_DIFFUSION = (
    Option(
        "kappa", "Edge threshold",
        "Slopes well below it, in intensity per length, are smoothed as noise. Raise "
        "it if noise remains; lower it if edges blur.",
        kind="positive", span=(1 / 3000, 1 / 3), power=-1, span_from="contrast",
        advanced=False, per_channel=True, freezes="num_iter",
    ),
    Option(
        "num_iter", "Steps", "How often to smooth. More steps give flatter regions.",
        kind="count", span=(1, 300), advanced=False, per_channel=True, freezes="kappa",
    ),
    Option(
        "step", "Step size",
        "How much one step smooths, in length squared. An unstable size is refused.",
        kind="positive", span=(0.01, 0.25), power=2,
    ),
    Option(
        "conductance", "Edge stopping",
        "How abruptly smoothing stops at slopes above the edge threshold.",
        "exponential",
        choices={
            "exponential": "Exponential", "gaussian": "Gaussian",
            "lorentzian": "Lorentzian: softest", "tukey": "Tukey: sharpest",
        },
    ),
    replace(
        SIGMA, title="Edge smoothing", advanced=True,
        help="Find edges in a copy blurred by this width, in the unit of the spacing. "
        "It helps when noise is so strong that specks survive.",
    ),
    replace(MASK, help="Labels. Pixels outside them stay, and mix with none inside."),
    replace(MODE, choices={mode: MODE.choices[mode] for mode in ("reflect", "wrap")}),
    W,
)

COMMANDS = (Command("denoise", "remove noise and keep edges (Perona-Malik diffusion)"),)
ENTRIES = (
    Entry(
        "perona_malik", "denoise", "denoised", "denoised",
        "the image with less noise", _DIFFUSION, LIKE_SOURCE,
        resolve=_resolve, steps=_steps, passes=_passes,
    ),
)
# fmt: on
