import inspect
from pathlib import Path

import pytest

import spheremeans_core as core
from spheremeans_core._checks.grid import MODES
from spheremeans_core.cli import build_parser
from spheremeans_core.denoising import kernels, scheme
from spheremeans_core.filters import derivatives

FUNCTIONS = {
    "denoise": core.perona_malik,
    "gradient": core.gradient,
    "laplace": core.laplace,
    "curvature": core.mesh_curvature,
    "orientation": core.local_orientation,
}


def flags(command):
    commands = build_parser()._subparsers._group_actions[0].choices
    return {action.dest: action for action in commands[command]._actions}


@pytest.mark.parametrize("command", FUNCTIONS)
def test_defaults_are_the_functions(command):
    parameters = inspect.signature(FUNCTIONS[command]).parameters
    defaults = {n: a.default for n, a in flags(command).items() if n in parameters}
    assert len(defaults) >= 5
    assert defaults == {name: parameters[name].default for name in defaults}


def test_choices_are_the_functions():
    assert flags("denoise")["conductance"].choices == kernels.CONDUCTANCES
    assert flags("denoise")["mode"].choices == scheme.MODES
    assert flags("gradient")["method"].choices == derivatives.METHODS
    assert flags("laplace")["mode"].choices == MODES


@pytest.mark.parametrize("command", FUNCTIONS)
def test_every_flag_has_help_and_is_in_the_manual(run, command):
    manual = (Path(__file__).parents[3] / "docs/command.md").read_text("utf-8")
    printed = run(f"{command} --help").out
    for action in flags(command).values():
        assert action.help
        for flag in action.option_strings[-1:]:
            assert flag in printed
            assert f"`{flag}" in manual


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("laplace a.tif", "OUTPUT"),
        ("laplace a.tif b.tif --spacing 0", "above 0"),
        ("laplace a.tif b.tif --spacing nan", "above 0"),
        ("laplace a.tif b.tif --spacing 1,5 2,5", "with a point"),
        ("laplace --spacing 1 a.tif b.tif", "before --spacing"),
        ("laplace a.tif b.tif --axes ZZX", "once each"),
        ("laplace a.tif b.tif --axes 012", "once each"),
        ("laplace a.tif b.tif --cval 1", "--mode constant"),
        ("laplace a.tif b.tif --workers 0", "above 0"),
        ("laplace a.tif b.tif --over", "unrecognized"),
        ("denoise a.tif b.tif --num-iter 1.5", "whole number"),
        ("curvature a.ply b.ply --radius wide", "above 0"),
    ],
)
def test_wrong_usage(run, line, cause):
    assert cause in run(line, code=2).err
