"""Which function a command calls, and with what arguments."""

import argparse
import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

import spheremeans_core

from .._shared.doubts import warn
from .._shared.grid import check_inputs
from ..diffusion.scheme import diffusion_grid
from ..diffusion.tile import step_halo
from ..workflow.denoising import choose_parameters, describe_noise
from .blocks import Blocks, Pass
from .console import Console
from .geometry import Geometry

_GRADIENTS = {
    "magnitude": "gradient_magnitude",
    "components": "gradient",
    "orientation": "gradient_orientation",
}
_FLAGS_PASSED_ON = {
    "denoise": ("kappa", "num_iter", "step", "conductance", "sigma", "w", "mode"),
    "gradient": ("method", "sigma", "w", "mode", "cval"),
    "laplace": ("order", "sigma", "w", "mode", "cval"),
}
_GRID_OPTIONS = ("spacing", "axes", "channel_axis", "mode", "sigma", "w")
# Of a block's edge. A wider halo costs more memory and work than another pass does.
_HALO_SHARE = 0.15


@dataclass(frozen=True)
class Plan:
    """A call of a public function, with nothing left to choose."""

    name: str
    parameters: dict[str, Any]
    workers: int | None

    @property
    def function(self) -> Callable[..., Any]:
        """The call, lacking only the image."""
        function = getattr(spheremeans_core, self.name)
        return partial(function, **self.parameters, workers=self.workers)

    def passes(self, data: Any, blocks: Blocks) -> list[Pass]:
        """Split the call into passes over the image, each with a thin halo."""
        if self.name != "perona_malik":
            return [self.function]
        shared = {name: self.parameters[name] for name in _GRID_OPTIONS}
        grid, _ = check_inputs(data, cval=0, mask=None, **shared)
        reaches = step_halo(diffusion_grid(grid))
        total = np.array(self.parameters["num_iter"])
        most = longest = int(total.max())
        for edge, length, reach in zip(blocks.edges, grid.shape, reaches, strict=True):
            if reach and edge < length:
                most = min(most, int(_HALO_SHARE * edge / reach))
        count = max(math.ceil(longest / max(most, 1)), 1)
        steps = [((total + k) // count).tolist() for k in range(count)]
        return [partial(self.function, num_iter=n) for n in steps]


def function_name(options: argparse.Namespace, geometry: Geometry) -> str:
    """Return the name of the function that the command line asks for."""
    if options.command != "gradient":
        return "perona_malik" if options.command == "denoise" else "laplace"
    if options.result == "orientation" and len(geometry.axes) != 2:
        raise ValueError(
            f"An orientation needs two spatial axes, not {len(geometry.axes)}; pass "
            "--per-plane, or --result components."
        )
    return _GRADIENTS[options.result]


def make_plan(
    data: Any, geometry: Geometry, options: argparse.Namespace, console: Console
) -> Plan:
    """Choose the automatic parameters, once for all blocks, and print them all."""
    flags = _FLAGS_PASSED_ON[options.command]
    chosen = {name: getattr(options, name) for name in flags}
    grid: dict[str, Any] = {
        "spacing": geometry.spacing,
        "axes": geometry.axes,
        "channel_axis": geometry.channel_axis,
    }
    if options.command == "denoise":
        with console.progress() as progress:
            running = {"workers": options.workers, "progress": progress}
            rgb = "S" in geometry.header.letters
            found = choose_parameters(data, chosen | grid | running, rgb)
        chosen |= asdict(found)
        for line in describe_noise(found, geometry.unit or "pixels"):
            console.say(line, "noise")
        if found.note:
            warn(found.note)
    words = (
        f"--{name.replace('_', '-')} {'/'.join(map(str, np.ravel(value)))}"
        for name, value in chosen.items()
    )
    console.say(" ".join(words), "parameters")
    return Plan(function_name(options, geometry), chosen | grid, options.workers)
