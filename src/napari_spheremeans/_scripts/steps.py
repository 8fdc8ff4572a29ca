"""Joining scripts into one, in which each step stands once."""

import ast
import builtins
import itertools
import keyword
import re
from collections.abc import Mapping
from pathlib import Path

_RESERVED = {"da", "np", "recipes", "result", "sm", "viewer", *dir(builtins)}
_LONGEST_NAME = 30


class Steps:
    """Assignments to distinct names. A value that is there already keeps its name."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._names: dict[str, str] = {}  # by value

    def assign(self, wish: str, value: str, comment: str = "") -> str:
        """Return the variable that holds `value`, named after `wish` if it is new."""
        if value.isidentifier():
            return value
        if value not in self._names:
            self._names[value] = name = self._free_name(wish)
            self.lines += [*comment.splitlines(), f"{name} = {value}"]
        return self._names[value]

    def include(self, script: str, wish: str) -> str:
        """Add a script that `can_include`, and return the variable of its `result`."""
        names: dict[str, str] = {}
        lines = script.split("\n")
        for step in ast.parse(script).body:
            if isinstance(step, ast.Assign):
                name = ast.unparse(step.targets[0])
                value = renamed(ast.get_source_segment(script, step.value) or "", names)
                above = reversed(lines[: step.lineno - 1])
                remarks = itertools.takewhile(lambda s: s.startswith("#"), above)
                comment = "\n".join(reversed([*remarks]))
                names[name] = self.assign(
                    wish if name == "result" else name, value, comment
                )
        return names["result"]

    def _free_name(self, wish: str) -> str:
        words = re.findall("[a-z0-9]+", wish.lower())
        stem = "_".join(words)[:_LONGEST_NAME].strip("_") or "data"
        if stem[0].isdigit() or keyword.iskeyword(stem) or stem in _RESERVED:
            stem = f"data_{stem}"
        numbered = (f"{stem}_{number}" for number in itertools.count(2))
        taken = set(self._names.values())
        return next(n for n in itertools.chain([stem], numbered) if n not in taken)


def can_include(script: str) -> bool:
    """Tell whether a script only imports and assigns to names, `result` among them."""
    steps = [
        step
        for step in ast.parse(script).body
        if not isinstance(step, ast.Import | ast.ImportFrom)
    ]
    names = [
        " = ".join(map(ast.unparse, step.targets))
        if isinstance(step, ast.Assign)
        else ""
        for step in steps
    ]
    return "result" in names and all(name.isidentifier() for name in names)


def renamed(code: str, names: Mapping[str, str]) -> str:
    """Return `code` with other names for its variables, laid out as before."""
    lines = code.encode().split(b"\n")  # Python counts columns in bytes.
    found = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)]
    for node in sorted(found, key=lambda node: -node.col_offset):
        line, name = lines[node.lineno - 1], names.get(node.id, node.id).encode()
        lines[node.lineno - 1] = (
            line[: node.col_offset] + name + line[node.end_col_offset :]
        )
    return b"\n".join(lines).decode()


def needs_console(script: str) -> bool:
    """Tell whether a script takes anything from the viewer."""
    nodes = ast.walk(ast.parse(script))
    return any(isinstance(node, ast.Name) and node.id == "viewer" for node in nodes)


def paths_in(script: str) -> list[str]:
    """Return the files that a script names."""
    nodes = ast.walk(ast.parse(script))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant)]
    return [
        text for text in texts if isinstance(text, str) and Path(text).is_absolute()
    ]
