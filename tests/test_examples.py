"""Each example runs as a script, draws its figure, and shows what it says it does."""

import runpy
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def result(request, tmp_path, monkeypatch):
    """Run the example that the test is named after, and return its variables."""
    name = request.node.name.removeprefix("test_")
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path / "new folder")])
    variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert iio.imread(tmp_path / "new folder" / f"{name}.png").std() > 10
    return variables


def test_error_contours(result):
    spread = result["spread"]
    assert 100 * spread[4] < spread[2] < spread[np.inf] < spread[0]


def test_diffused_gaussian(result):
    spread = result["spread"]
    assert 100 * spread[1.0, "ours"] < spread[1.0, "w = inf"] < spread[1.0, "classic"]
    assert 3 * spread[0.5, "ours"] < min(spread[0.5, "w = inf"], spread[0.5, "classic"])


def test_texture_removal(result):
    assert result["texture_kept"] < 0.05
    assert result["edge_kept"] > 0.9


def test_frequency_response(result):
    resolved = result["resolved"]
    assert max(resolved, key=resolved.get) == "implicit, w = 10/3"
    assert np.sinc(resolved["explicit"] / np.pi) == pytest.approx(0.95, abs=0.002)


def test_curvature_maps(result):
    assert result["tip_error"] < 0.05


def test_convection_diffusion(result):
    errors = result["errors"]
    assert errors["implicit"] < 0.01
    assert errors["corrected"] < errors["central differences"] / 5


def test_every_example_is_tested():
    scripts = {path.stem for path in EXAMPLES.glob("*.py")} - {"saving"}
    assert {f"test_{name}" for name in scripts} <= set(globals())
