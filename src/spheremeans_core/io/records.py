"""The record, stored in every output, of how it was made."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import __version__

RECORD_KEY = "spheremeans"
RECORD_FORMAT = 1  # Goes up when a field is removed or changes its meaning.

Record = dict[str, Any]
_FIRST: dict[Any, str] = {"label_curvature": "labels", "mesh_curvature": "vertices"}


def make_record(function: str, parameters: Mapping[str, Any], **source: Any) -> Record:
    """Return a record of plain Python types. `source` describes the input."""
    fields = {"format": RECORD_FORMAT, "version": __version__, "function": function}
    return _plain({**fields, "parameters": parameters, **source}, float)


def as_json(record: Record) -> Record:
    """Return the record with infinity and NaN as text: JSON has no such numbers."""
    return _plain(record, str)


def record_text(record: Record) -> str:
    """Return the record as one line of ASCII JSON, under `RECORD_KEY`."""
    return json.dumps({RECORD_KEY: as_json(record)}, allow_nan=False)


def read_record(stored: Mapping[str, Any]) -> Record:
    """Return a file's or a layer's record, from any release, with today's fields."""
    record = {
        "format": RECORD_FORMAT,
        "series": None,
        "axes": None,
        "assumed": [],
        **stored,
    }
    parameters = record["parameters"] = {
        name: float(value) if str(value) in ("inf", "-inf", "nan") else value
        for name, value in stored.get("parameters", {}).items()
    }
    # In 0.1.0, files had `input` and layers had `inputs` and `space_axes`.
    first = _FIRST.get(stored.get("function"), "image")
    inputs = record.setdefault("inputs", {first: stored.get("input")})
    record.setdefault("input", next(iter(inputs.values())))
    space = [i for i, letter in enumerate(record["axes"] or "ZYX") if letter in "ZYX"]
    record.setdefault("space_axes", parameters.get("axes", space))
    unit = stored.get("unit")
    return record | {"unit": None if unit in ("px", "a.u.") else unit}


def _plain(value: Any, not_finite: type) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item, not_finite) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item, not_finite) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return not_finite(value)
    if isinstance(value, str):  # A file name may hold bytes that are no text.
        return value.encode(errors="replace").decode()
    return value
