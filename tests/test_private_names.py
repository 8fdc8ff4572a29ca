"""What is private to numba or napari is used in one folder each, with a fallback."""

import ast
import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src"
NUMBA = SOURCE / "spheremeans_core" / "_compile"
NAPARI = SOURCE / "napari_spheremeans" / "_napari"
# Private names that are passed as keywords, or that look like Python's own.
DISGUISED = {"_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "__wrapped__"}


def private_uses(text, is_plugin):
    """Yield imports of numba, and private names that the file itself does not own."""
    nodes = list(ast.walk(ast.parse(text)))
    own = set(re.findall(r"(?:def |self\.)(_\w+)", text))
    for node in nodes:
        names = []
        match node:
            case ast.Import() | ast.ImportFrom():
                for alias in node.names:
                    path = f"{getattr(node, 'module', '') or ''}.{alias.name}".strip(
                        "."
                    )
                    if re.match(r"(numba|llvmlite)\b|napari\b.*\._[a-z]", path):
                        yield path
            case ast.Attribute(attr=name) | ast.keyword(arg=str(name)):
                names = [name]
            case ast.Call(func=ast.Name("getattr" | "hasattr" | "setattr")):
                names = [str(getattr(node.args[1], "value", ""))]
        for name in names:
            is_foreign = re.match("_[a-z]", name) and name not in own
            if name in DISGUISED or (is_plugin and is_foreign):
                yield name


def test_no_private_name_is_used_elsewhere():
    found = [
        f"{path.relative_to(SOURCE)}: {name}"
        for path in SOURCE.rglob("*.py")
        if path.parent not in (NUMBA, NAPARI)
        for name in private_uses(path.read_text("utf-8"), NAPARI.parent in path.parents)
    ]
    assert not found


@pytest.mark.parametrize(
    "line",
    [
        "from numba.core import cgutils",
        "import napari._qt",
        "from napari.utils import _proxies",
        "kernel(_nrt=False)",
        "self.viewer._layer_slicer",
        "getattr(viewer, '__wrapped__', viewer)",
    ],
)
def test_such_a_use_would_be_found(line):
    assert list(private_uses(line, is_plugin=True))


def test_vector_lanes_look_on_import_for_all_that_they_ask_of_numba_s_context():
    text = (NUMBA / "vector_lanes.py").read_text("utf-8")
    used = set(re.findall(r"\bcontext\.(\w+)", text))
    assert used and all(f'"{name}"' in text for name in used)
