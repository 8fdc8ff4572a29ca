"""What the columns of a table or of a layer mean, for the front ends."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..filters.orientation.columns import TABLES as ORIENTATION_TABLES
from ..shape.columns import (
    AT_VERTICES,
    KEYS,
    LEADING,
    MEASURES,
    TABLES,
    UNCERTAINTY,
    Column,
    Columns,
    extremes_of,
)
from ..shape.contacts import COLUMNS as CONTACT_COLUMNS
from ..shape.contacts import NEIGHBOR
from ..shape.curves.kymograph import SPEED
from ..shape.intensity import describe_intensity

__all__ = ["AT_VERTICES", "MEASURES", "Column", "Columns", "extremes_of"]

COLORINGS = MEASURES | {UNCERTAINTY.name: UNCERTAINTY}  # of a surface
_EVENT = Column(
    "event",
    "Event",
    help="Whether a tracked object appears, divides, merges or is last seen here.",
)


def describe(name: str, ndim: int, *, contacts: bool = False) -> Column:
    """Return a column of outlines (`ndim` 2) or surfaces (3), or of their `contacts`.

    One that is not declared, as in a table that an earlier release stored, has only
    its name.
    """
    of_pairs = {column.name: column for column in (NEIGHBOR, *CONTACT_COLUMNS[ndim])}
    of_objects = (
        KEYS | AT_VERTICES | TABLES[ndim] | {c.name: c for c in (_EVENT, SPEED)}
    )
    declared = of_objects | of_pairs if contacts else of_pairs | of_objects
    return declared.get(name) or describe_intensity(name) or Column(name, name)


def describe_orientation(name: str, ndim: int) -> Column:
    """Return a column of the table of orientations."""
    return (KEYS | ORIENTATION_TABLES[ndim]).get(name) or Column(name, name)


def key_columns(names: Iterable[str]) -> list[str]:
    """Return the columns that say which object a row is."""
    names = [str(name) for name in names]
    # The time says no more than the frame.
    known = KEYS.keys() - {"time"} | {NEIGHBOR.name}
    keys = [n for n in names if n in known or _is_numbered("axis", n)]
    if set(keys) <= {"label", "frame"}:  # The first release named other axes so.
        keys += [name for name in names if _is_numbered("index", name)]
    return keys


def intensities(names: Iterable[object]) -> list[str]:
    """Return the features that hold a sampled image."""
    return [
        n for n in map(str, names) if n == "intensity" or _is_numbered("intensity", n)
    ]


def reading_order(names: Iterable[str]) -> list[str]:
    """Return the columns with the keys first, and then those that matter most."""
    names = list(names)
    asked_for = [n for n in names if n == _EVENT.name or describe_intensity(n)]
    ordered = dict.fromkeys([*key_columns(names), *asked_for, *LEADING, *names])
    return [name for name in ordered if name in names]


def is_sliver(table: Columns) -> NDArray[np.bool_]:
    """Tell which rows are unresolved, or are mostly a cut by the image's border."""
    none = np.zeros(len(next(iter(table.values()), ())))
    is_cut = table.get("cut_fraction", none) > 0.5
    return is_cut | (table.get("resolved", none + 1) == 0)


def object_features(
    features: Mapping[str, ArrayLike], faces: ArrayLike
) -> dict[str, str]:
    """Name the features to pass as `labels` and `valid`, if labels part the mesh."""
    if "label" not in features or np.asarray(features["label"]).dtype.kind not in "iuf":
        return {}
    owners = np.asarray(features["label"]).take(np.asarray(faces), mode="clip")
    if owners.ndim != 2 or not owners.size or (owners != owners[:, :1]).any():
        return {}
    return {"labels": "label"} | ({"valid": "valid"} if "valid" in features else {})


def _is_numbered(stem: str, name: str) -> bool:
    return bool(re.fullmatch(rf"{stem}_\d+", name))
