"""What programs rely on. A released line of interface.txt never goes or changes."""

import argparse
import dataclasses
import inspect
import typing
from importlib.resources import files
from pathlib import Path

import numpy as np
from npe2 import PluginManifest

import napari_spheremeans as plugin
import spheremeans_core as sm
from spheremeans_core.cli import build_parser
from spheremeans_core.workflow import recipes


def functions():
    for name in sm.__all__:
        function = getattr(sm, name)
        if inspect.isclass(function):
            yield f"{name}: type"
            continue
        for place, argument in enumerate(
            inspect.signature(function).parameters.values()
        ):
            position = "keyword" if argument.kind == argument.KEYWORD_ONLY else place
            yield f"{name}: {position} {argument.replace(annotation=argument.empty)}"
        result = typing.get_type_hints(function)["return"]
        if dataclasses.is_dataclass(result):
            yield from (f"{name}: field {f.name}" for f in dataclasses.fields(result))
    for column in sm.label_curvature(np.zeros((3, 3, 3), int)).table:
        yield f"label_curvature: column {column}"
    for column in sm.outline_curvature(np.zeros((3, 3), int)).table:
        yield f"outline_curvature: column {column}"


def scripted():
    """What copied scripts call, and the functions on layers."""
    for prefix, module in (("recipes", recipes), ("napari_spheremeans", plugin)):
        for name in module.__all__:
            for argument in inspect.signature(getattr(module, name)).parameters:
                yield f"{prefix}.{name}: {argument}"


def flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flags(command)
            continue
        for name in action.option_strings or [action.dest]:
            yield f"{parser.prog}: {name}"
            yield from (f"{parser.prog}: {name} {c}" for c in action.choices or ())


def napari_ids():
    path = files("napari_spheremeans") / "napari.yaml"
    contributions = PluginManifest.from_file(str(path)).contributions
    yield from (f"napari: command {command.id}" for command in contributions.commands)
    yield from (f"napari: widget {w.display_name}" for w in contributions.widgets)
    yield from (f"napari: sample {sample.key}" for sample in contributions.sample_data)


def interface():
    return [*functions(), *scripted(), *flags(build_parser()), *napari_ids()]


def test_interface_is_the_pinned_one():
    pinned = set(
        Path(__file__).with_name("interface.txt").read_text("utf-8").splitlines()
    )
    present = set(interface())
    assert not pinned - present, "These were released, and must keep working."
    assert not present - pinned, "Add these to interface.txt; they then stay for good."
