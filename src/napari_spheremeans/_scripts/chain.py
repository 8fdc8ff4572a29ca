"""A call's script, preceded by the scripts of the layers that it works on."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Image, Labels, Layer, Surface

from spheremeans_core.workflow.call import Call, with_imports
from spheremeans_core.workflow.inputs import Input

from .._layers.fingerprints import file_states, fingerprint
from .._layers.results import making_of, record_of
from .._layers.staleness import inputs_by_name, is_stale, recheck
from .files import READING_KEY, Reading, find_in_mesh, find_pixels
from .steps import Steps, can_include, needs_console, renamed


def script_of(call: Call) -> str:
    """Return Python that leaves the call's `result`, from files as far as it can.

    A layer that cannot be made again exactly is taken from the viewer.
    """
    steps = Steps()
    names = {key: _add_input(steps, key, given) for key, given in call.inputs.items()}
    return with_imports("\n".join([*steps.lines, renamed(call.statement(), names)]))


def file_searches(call: Call) -> list[Callable[[], object]]:
    """Return the slow part of `script_of`, which any thread can do beforehand."""
    return [
        _file_search(given)
        for given in call.inputs.values()
        if making_of(given.owner) is None  # type: ignore[arg-type]
    ]


def _add_input(steps: Steps, key: str, given: Input) -> str:
    """Add the steps that give an input, and return its variable."""
    layer: Any = given.owner
    rest = _split(given)[1]
    if making := making_of(layer):
        if not (obstacle := _obstacle(layer)):
            made = steps.include(record_of(layer)["python"], making.role)
            part = "" if making.part is None else f"[{making.part!r}]"
            return steps.assign(key, made + part + rest)
    elif reading := _file_search(given)():
        read = steps.assign(reading.name, reading.call)
        return steps.assign(key, reading.applied_to(read) + rest)
    elif layer.source.path or READING_KEY in layer.metadata:
        obstacle = "differs from its file, or cannot be read from it here"
    else:
        obstacle = "comes from no file"
    comment = f"# This layer {obstacle}, so this line needs napari's console."
    return steps.assign(key, given.expression, comment)


def _split(given: Input) -> tuple[Any, str]:
    """Return the array as its layer holds it, and the Python that takes its part."""
    layer: Any = given.owner
    # What a script reads or computes needs no wrapping in dask.
    after = given.after.replace(")", "", given.before.count("("))
    if not isinstance(layer, Image | Labels):
        return given.value, ""
    if level := layer.multiscale and re.match(r"\.data\[(\d+)\]", after):
        return layer.data[int(level[1])], after[level.end() :]
    return layer.data, after.removeprefix(".data")


def _file_search(given: Input) -> Callable[[], Reading | None]:
    layer: Any = given.owner
    data = _split(given)[0]
    path = Path(layer.source.path).absolute() if layer.source.path else None
    if isinstance(layer, Image | Labels):
        return partial(find_pixels, data, path, layer.metadata.get(READING_KEY))
    if isinstance(layer, Surface) and path:
        return partial(find_in_mesh, data, path)
    return lambda: None


def _obstacle(layer: Layer) -> str:
    """Say why a result's own script would not give its pixels, if it would not."""
    recheck(layer)
    making, script = making_of(layer), record_of(layer).get("python", "")
    assert making is not None
    if is_stale(layer):
        return "is out of date"
    if making.pixels is None or not can_include(script):
        return "is no array that a script leaves"
    if making.pixels != fingerprint(layer.data):
        return "was changed after it was made"
    if file_states(making.files) != making.files:
        return "was made from a file that has changed"
    if not _finds_its_layers(layer):
        return "was made from a layer that is renamed or gone"
    return ""


def _finds_its_layers(layer: Layer) -> bool:
    """Tell whether the names in a result's script still mean the same layers."""
    if not making_of(layer) or not needs_console(record_of(layer).get("python", "")):
        return True
    inputs = inputs_by_name(layer)
    return bool(inputs) and all(
        one is not None and one.name == name and _finds_its_layers(one)
        for name, one in inputs.items()
    )
