"""A call to the core. The widgets run it and print it, so the two cannot differ."""

import ast
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import spheremeans_core
from spheremeans_core._shared.checks import Progress

from .._layers.source import Input, index_text
from . import recipes


@dataclass(frozen=True)
class Call:
    """A function of the core or of `recipes`, with its arguments.

    The first of `inputs` is passed by position, and the others by name. `options`
    hold plain Python values. A script applies `thinning` to the result.
    """

    function: Callable[..., Any]
    inputs: dict[str, Input]
    options: dict[str, Any]
    thinning: tuple[slice, ...] = ()

    @property
    def first(self) -> Input:
        """The input that is worked on."""
        return next(iter(self.inputs.values()))

    def with_options(self, **options: Any) -> "Call":
        """Return the same call with some options replaced or added."""
        return replace(self, options=self.options | options)

    def evaluate(self, progress: Progress | None, first: Any = None) -> Any:
        """Run the call, perhaps on another `first` input such as a region of it."""
        keywords = {name: given.value for name, given in list(self.inputs.items())[1:]}
        if "progress" in inspect.signature(self.function).parameters:
            keywords["progress"] = progress
        first = self.first.value if first is None else first
        return self.function(first, **keywords, **self.options)

    def script(self) -> str:
        """Return Python for napari's console that leaves the same `result`."""
        in_recipes = self.function.__module__ == recipes.__name__
        first, *others = self.inputs
        arguments = [first, *(f"{name}={name}" for name in others)]
        arguments += [f"{key}={_literal(value)}" for key, value in self.options.items()]
        listed = "".join(f"    {argument},\n" for argument in arguments)
        call = f"{'' if in_recipes else 'sm.'}{self.function.__name__}(\n{listed})"
        lines = [f"{name} = {given.expression}" for name, given in self.inputs.items()]
        lines.append(
            f"result = {call}{index_text(self.thinning) * bool(self.thinning)}"
        )
        definitions = dict.fromkeys(_definitions(self.function) if in_recipes else ())
        body = "\n\n".join([*definitions, "\n".join(lines)])
        title = f"# napari-spheremeans {spheremeans_core.__version__}"
        return f"{title}\n{_imports(body)}\n{body}\n"

    def record(self) -> dict[str, Any]:
        """Return what a result's metadata holds, as plain Python values."""
        return {
            "version": spheremeans_core.__version__,
            "function": self.function.__name__,
            "inputs": {name: given.layer.name for name, given in self.inputs.items()},
            "parameters": dict(self.options),
            "python": self.script(),
        }


def _literal(value: Any) -> str:
    return "np.inf" if isinstance(value, float) and value == np.inf else repr(value)


def _imports(code: str) -> str:
    modules = {"da": "dask.array", "np": "numpy", "sm": "spheremeans_core"}
    used = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
    return "".join(f"import {modules[n]} as {n}\n" for n in modules if n in used)


def _definitions(recipe: Callable[..., Any]) -> Iterator[str]:
    """Yield the source of `recipe`, without annotations, after that of its helpers."""
    tree = ast.parse(inspect.getsource(recipe))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.returns = None
        elif isinstance(node, ast.arg):
            node.annotation = None
        elif isinstance(node, ast.Name):
            helper = getattr(recipes, node.id, None)
            if inspect.isfunction(helper):
                yield from _definitions(helper)
    yield ast.unparse(tree)
