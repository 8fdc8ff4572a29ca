"""One table for all files of a folder."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .._checks.warnings import warn
from ..io.records import RECORD_KEY
from ..io.tables import as_cell
from ..workflow.measuring.joining import warn_about_radii

_COMPARED = ("radius", "cut_fraction", "resolved")
_LAST = ("unit", "time_unit", RECORD_KEY)


class CombinedTable:
    """Each file writes a table of its own, so that one that fails leaves no rows."""

    def __init__(self, draft: Path) -> None:
        self._draft = draft
        self._parts: dict[Path, str] = {}  # with the names of their inputs

    @contextmanager
    def part(self, source: Path) -> Iterator[Path]:
        """Yield the path for the table of `source`."""
        path = self._draft.with_name(f"part {len(self._parts)} of {self._draft.name}")
        yield path
        self._parts[path] = source.name

    def write(self) -> None:
        """Join the parts. A column that a file lacks is empty in its rows."""
        if not self._parts:
            raise ValueError("None of its files could be measured.")
        names = {name: None for path in self._parts for name in next(_rows(path))}
        columns = ["file", *sorted(names, key=lambda name: name in _LAST)]
        compared, units = [], set()
        with self._draft.open(
            "w", encoding="utf-8", errors="replace", newline=""
        ) as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            for path, name in self._parts.items():
                heading = next(rows := _rows(path))
                for row in (dict(zip(heading, cells, strict=True)) for cells in rows):
                    writer.writerow(row | {"file": as_cell(name)})
                    units.add(row["unit"] or "pixels")
                    if "radius" in row:
                        compared.append([_number(row.get(n)) for n in _COMPARED])
        if len(units) > 1:
            warn(
                f"The rows have different units ({', '.join(sorted(units))}); see "
                "the column 'unit' before you compare them."
            )
        elif compared:
            warn_about_radii(dict(zip(_COMPARED, np.transpose(compared), strict=True)))


def _rows(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8", newline="") as file:
        yield from csv.reader(file)


def _number(cell: str | None) -> float:
    return float({"True": 1, "False": 0}.get(cell or "", cell or "nan"))
