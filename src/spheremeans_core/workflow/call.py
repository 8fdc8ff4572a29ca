"""A call to the core. Front ends run it, print it and record it, so these agree."""

import inspect
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import spheremeans_core as sm

from .._checks.arguments import Progress as Progress
from .._checks.warnings import collecting_warnings as collecting_warnings
from .._compile.jit import is_compiling as is_compiling
from ..io.records import Record, make_record
from .axes import Sampling
from .inputs import Input, index_text

_IMPORTS = {
    "da": "import dask.array as da",
    "np": "import numpy as np",
    "sm": "import spheremeans_core as sm",
    "recipes": "from spheremeans_core.workflow import recipes",
}


@dataclass(frozen=True)
class Call:
    """A public function with its arguments, which are plain Python values.

    The first of `inputs` is passed by position, and the others by name. A `recipe`
    stands in for the function where frames or a rotation need more, and takes `extras`
    too. A script applies `thinning` to the result.
    """

    function: str
    inputs: dict[str, Input]
    options: dict[str, Any]
    sampling: Sampling
    recipe: Callable[..., Any] | None = None
    extras: dict[str, Any] = field(default_factory=dict)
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

    def evaluate(
        self, progress: Progress | None, first: Any = None, **more: Any
    ) -> Any:
        """Run the call, perhaps on another `first` input such as a region of it."""
        function = self.recipe or getattr(sm, self.function)
        keywords = {name: given.value for name, given in list(self.inputs.items())[1:]}
        if "progress" in inspect.signature(function).parameters:
            keywords["progress"] = progress
        if self.workers is not None:
            keywords["workers"] = self.workers
        first = self.first.value if first is None else first
        return function(first, **keywords | self.options | self.extras | more)

    def script(self) -> str:
        """Return Python for napari's console that leaves the same `result`."""
        name = (
            f"recipes.{self.recipe.__name__}" if self.recipe else f"sm.{self.function}"
        )
        first, *others = self.inputs
        arguments = [first, *(f"{other}={other}" for other in others)]
        for key, value in (self.options | self.extras).items():
            arguments.append(f"{key}={'np.inf' if value == math.inf else repr(value)}")
        listed = "".join(f"    {argument},\n" for argument in arguments)
        lines = [f"{key} = {given.expression}" for key, given in self.inputs.items()]
        lines.append(f"result = {name}(\n{listed}){index_text(self.thinning)}")
        body = "\n".join(lines)
        imports = [line for n, line in _IMPORTS.items() if re.search(rf"\b{n}\.", body)]
        return "\n".join(
            [f"# napari-spheremeans {sm.__version__}", *imports, "", body, ""]
        )

    def record(self, **facts: Any) -> Record:
        """Return what every result stores of how it was made."""
        names = {key: given.owner.name for key, given in self.inputs.items()}
        return make_record(
            self.function,
            self.options,
            input=self.first.owner.name,
            inputs=names,
            axes=self.sampling.letters,
            space_axes=self.sampling.axes,
            unit=self.sampling.unit,
            **{"series": None, "assumed": []} | facts,
        )
