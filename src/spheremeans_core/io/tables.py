"""Tables as CSV files."""

import csv
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .atomic import atomic_output

FORMULA_SIGNS = ("=", "+", "-", "@")


def write_table_parts(
    path: str | os.PathLike[str], parts: Iterable[Mapping[str, ArrayLike]]
) -> None:
    """Write tables of the same columns to one UTF-8 CSV file, whole or not at all.

    One is held at a time. Numbers keep every digit, and NaN is an empty cell. Text that
    a spreadsheet would run as a formula gets an apostrophe in front.
    """
    with (
        atomic_output(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        for index, part in enumerate(parts):
            if not index:
                writer.writerow(map(as_cell, part))
            writer.writerows(map(as_cell, row) for row in _rows(part))


def _rows(table: Mapping[str, ArrayLike]) -> Iterator[tuple[Any, ...]]:
    # A list as objects, so that one which mixes text and numbers keeps both.
    columns = [
        np.asarray(column, None if isinstance(column, np.ndarray) else object)
        for column in table.values()
    ]
    if len({c.shape for c in columns}) > 1 or any(c.ndim != 1 for c in columns):
        shapes = {name: c.shape for name, c in zip(table, columns, strict=True)}
        raise ValueError(
            f"`table` has columns of shapes {shapes}; pass flat columns of one length."
        )
    return zip(*columns, strict=True)


def as_cell(value: Any) -> Any:
    """Return what to hand to the CSV writer for a value."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value))
    if value is None or isinstance(value, int | np.integer):
        return value
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    risky = text.lstrip().startswith(FORMULA_SIGNS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
