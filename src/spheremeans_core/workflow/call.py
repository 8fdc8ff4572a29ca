"""A call to the core. Front ends run it, print it and record it, so these agree."""

import ast
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spheremeans_core as sm

from .._checks.arguments import Progress as Progress
from .._checks.grid import Grid, Region, check_inputs
from .._checks.warnings import collecting_warnings as collecting_warnings
from .._compile.jit import is_compiling as is_compiling
from .._engine.arrays import Sliceable
from ..io.records import Record, make_record
from .axes import Sampling
from .inputs import Input, index_text
from .operations.entry import Entry, Values

_IMPORTS = {
    "da": "import dask.array as da",
    "np": "import numpy as np",
    "sm": "import spheremeans_core as sm",
    "recipes": "from spheremeans_core import recipes",
}


@dataclass(frozen=True)
class Call:
    """An entry's function with its arguments, which are plain Python values.

    The first of `inputs` is passed by position, and the others by name. A `recipe`
    stands in for the function where frames or a rotation need more, and takes `extras`
    too. A script applies `thinning` to the result.
    """

    entry: Entry
    inputs: dict[str, Input]
    options: Values
    sampling: Sampling
    recipe: Callable[..., Any] | None = None
    extras: Values = field(default_factory=dict)
    thinning: tuple[slice, ...] = ()
    workers: int | None = None

    @property
    def first(self) -> Input:
        """The input that is worked on."""
        return next(iter(self.inputs.values()))

    def with_options(self, **options: Any) -> "Call":
        """Return the same call with some options replaced or added."""
        return replace(self, options=self.options | options)

    def through(self, recipe: Callable[..., Any], **extras: Any) -> "Call":
        """Return the same call, made by one of `recipes`."""
        return replace(self, recipe=recipe, extras=extras)

    def grid(self) -> tuple[Grid, dict[str, Any]]:
        """Return the checked grid and arrays of a filter, as the function sees them."""
        shared = ("spacing", "axes", "channel_axis", "mode", "cval", "sigma", "w")
        options = {name: self.options.get(name, 0) for name in shared}
        mask = self.inputs["mask"].value if "mask" in self.inputs else None
        return check_inputs(self.first.value, mask=mask, **options)

    def evaluate(
        self,
        progress: Progress | None,
        first: Sliceable | Region | None = None,
        **more: Any,
    ) -> Any:
        """Run the call, perhaps on another `first` input such as a region of it."""
        function = self.recipe or getattr(sm, self.entry.function)
        keywords = {name: given.value for name, given in list(self.inputs.items())[1:]}
        if "progress" in inspect.signature(function).parameters:
            keywords["progress"] = progress
        if self.workers is not None:
            keywords["workers"] = self.workers
        first = self.first.value if first is None else first
        return function(first, **keywords | self.options | self.extras | more)

    def script(self) -> str:
        """Return Python for napari's console that leaves the same `result`."""
        lines = [f"{key} = {given.expression}" for key, given in self.inputs.items()]
        return with_imports("\n".join([*lines, self.statement()]))

    def statement(self) -> str:
        """Return the assignment to `result`, from variables named like the inputs."""
        name = (
            f"recipes.{self.recipe.__name__}"
            if self.recipe
            else f"sm.{self.entry.function}"
        )
        first, *others = self.inputs
        arguments = [first, *(f"{other}={other}" for other in others)]
        for key, value in (self.options | self.extras).items():
            arguments.append(f"{key}={'np.inf' if value == math.inf else repr(value)}")
        listed = "".join(f"    {argument},\n" for argument in arguments)
        return f"result = {name}(\n{listed}){index_text(self.thinning)}"

    def record(self, **facts: Any) -> Record:
        """Return what every result stores of how it was made."""
        names = {key: given.owner.name for key, given in self.inputs.items()}
        return make_record(
            self.entry.function,
            self.options,
            input=self.first.owner.name,
            inputs=names,
            axes=self.sampling.letters,
            space_axes=self.sampling.axes,
            unit=self.sampling.unit,
            **{"series": None, "assumed": []} | facts,
        )


def with_imports(body: str) -> str:
    """Return a script: the version, the imports that `body` needs, and `body`."""
    used = {node.id for node in ast.walk(ast.parse(body)) if isinstance(node, ast.Name)}
    imports = [line for name, line in _IMPORTS.items() if name in used]
    return "\n".join([f"# napari-spheremeans {sm.__version__}", *imports, "", body, ""])


def arguments_of(
    entry: Entry,
    values: Mapping[str, Any],
    sampling: Sampling,
    turn: NDArray[np.float64] | None = None,
) -> tuple[dict[str, Input], Values]:
    """Return the arrays and other arguments. Options without effect get defaults."""
    options = {o.name: o.default for o in entry.options if not o.is_array}
    arrays: dict[str, Input] = {}
    for option in entry.applicable(values):
        if (value := values[option.name]) is not None:
            (arrays if option.is_array else options)[option.name] = value
        elif option.required:
            raise ValueError(f"Choose the {option.title.lower()} (`{option.name}`).")
    turn = np.eye(len(sampling.axes)) if turn is None else turn
    return arrays, entry.arguments(options, sampling, turn)
