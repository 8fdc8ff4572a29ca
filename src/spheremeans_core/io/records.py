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


def make_record(function: str, parameters: Mapping[str, Any], **source: Any) -> Record:
    """Return a record of JSON types. `source` describes the input."""
    fields = {
        "format": RECORD_FORMAT,
        "version": __version__,
        "function": function,
        "parameters": parameters,
        **source,
    }
    return _plain(fields)


def record_text(record: Record) -> str:
    """Return the record as one line of ASCII JSON, under `RECORD_KEY`."""
    return json.dumps({RECORD_KEY: record}, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no such numbers.
    if isinstance(value, str):  # A file name may hold bytes that are no text.
        return value.encode(errors="replace").decode()
    return value
