"""NRRD files. Their headers list the fastest axis first, which becomes our last."""

import io
import math
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..header import SPACE, UNNAMED, Scale, StoredImage, as_number, as_text, even_step
from ..pixels import loaded_once
from ..units import is_time, parse_unit, tidy
from .axes import letter_of, place_axes

Fields = dict[str, Any]

_DOMAINS, _NO_KIND = ("domain", "space"), ("", "???", "none")
_COLOURS = ("rgb-color", "rgba-color")
_WITH_TIME = re.compile(r"(rast|last|lpst|.*-time)", re.IGNORECASE)
_NUMBERED = re.compile(r"(\S*%\d*d\S*)\s+(-?\d+)\s+(-?\d+)\s+(-?\d+)(\s+\d+)?")
_SPACE = "space"  # an axis that is still to get one of X, Y and Z


def read_nrrd(path: Path) -> StoredImage:
    """Open a NRRD file. Its library reads all pixels at the first access."""
    import nrrd

    lines, listed, offset = _header_lines(path)
    fields = dict(nrrd.read_header(lines))
    shape = tuple(fields["sizes"].tolist()[::-1])
    files = _data_files(path, fields, listed)
    # Reading no pixels shows their type.
    empty = _flat(fields, 0) | {"encoding": "raw", "endian": "little"}
    dtype = nrrd.read_data(empty, io.BytesIO()).dtype
    if missing := next((file for file in files if not file.is_file()), None):
        raise ValueError(f"its data file '{missing}' is missing; put it back there")
    letters, scales, notes = _axes(fields)
    parts = [(file, 0) for file in files] or [(path, offset)]
    data = loaded_once(shape, dtype, partial(_pixels, fields, parts))
    return StoredImage(data, letters, scales, notes=notes, other_files=files)


def _header_lines(path: Path) -> tuple[list[str], list[str], int]:
    """Return the lines of fields, those of a list of files, and where pixels start.

    pynrrd knows no such list, and drops what is not ASCII, so that µm would be m.
    """
    lines: list[str] = []
    with path.open("rb") as file:
        if file.peek(4)[:4] != b"NRRD":
            raise ValueError("it does not begin with NRRD")
        while line := file.readline().rstrip():
            lines.append(as_text(line))
        offset = file.tell()
    for count, text in enumerate(lines, 1):
        if re.fullmatch(r"data ?file: *LIST( +\d+)?", text):
            return lines[:count], lines[count:], offset
    return lines, [], offset


def _data_files(path: Path, fields: Fields, listed: list[str]) -> tuple[Path, ...]:
    named = fields.get("data file", fields.get("datafile"))
    if named is None:
        return ()
    names = listed or [named]
    if numbered := _NUMBERED.fullmatch(named):
        first, last, step = map(int, numbered.group(2, 3, 4))
        numbers = range(first, last + (1 if step > 0 else -1), step)
        if not 0 < len(numbers) <= math.prod(fields["sizes"].tolist()[1:]):
            raise ValueError(f"'{named}' does not fit its sizes")
        names = [numbered[1] % number for number in numbers]
    return tuple(path.parent / name for name in names)


def _flat(fields: Fields, count: int) -> Fields:
    """Return the fields for reading `count` pixels from a file that is open."""
    kept = {k: v for k, v in fields.items() if k not in ("data file", "datafile")}
    return kept | {"dimension": 1, "sizes": np.array([count])}


def _pixels(fields: Fields, parts: list[tuple[Path, int]]) -> NDArray[Any]:
    import nrrd

    arrays = []
    count, rest = divmod(math.prod(fields["sizes"].tolist()), len(parts))
    if rest:
        raise ValueError(f"its {len(parts)} data files do not fit its sizes")
    for path, offset in parts:
        with path.open("rb") as file:
            file.seek(offset)
            arrays.append(nrrd.read_data(_flat(fields, count), file))
    return np.concatenate(arrays) if len(arrays) > 1 else arrays[0]


def _per_axis(fields: Fields, name: str, blank: Any) -> list[Any]:
    """Return a field that has an entry for each axis."""
    count = len(fields["sizes"])
    values = list(fields.get(name, fields.get(name.replace(" ", ""), [blank] * count)))
    if len(values) != count:
        raise ValueError(
            f"its field '{name}' has {len(values)} entries for {count} axes; correct "
            "the header"
        )
    return values


def _axes(fields: Fields) -> tuple[str, dict[str, Scale], tuple[str, ...]]:
    """Return the letters in our order, their scales, and notes."""
    placed, notes = _placed_axes(fields)
    found = [placed.get(k, scale) for k, scale in enumerate(_own_scales(fields))]
    roles = _roles(fields, found, placed)
    free = [letter for letter in "XYZ" if letter not in roles]
    space_count = sum(role == _SPACE or role in SPACE for role in roles)
    letters, scales = "", {}
    for role, scale in zip(roles, found, strict=True):
        if role == _SPACE:
            letter = free.pop(0) if free else UNNAMED
        elif role == "Q" and space_count > 2:  # Space is full, so guess it as T or C.
            letter = UNNAMED
        else:
            letter = "Q" if role in letters and role != UNNAMED else role
        letters = letter + letters
        if scale.step and letter != UNNAMED:
            scales[letter] = scale
        elif scale.step and scale != Scale(1.0) and role == _SPACE:
            scales.setdefault("T", scale)  # ITK stores time as a fourth axis of space.
    return letters, scales, notes


def _roles(fields: Fields, scales: list[Scale], placed: dict[int, Scale]) -> list[str]:
    """Return each axis's letter, `_SPACE`, or Q if it is only known to be no space.

    The surest sign decides: time, a label, a direction in space, the kind, a step.
    """
    kinds = [kind.lower() for kind in _per_axis(fields, "kinds", "")]
    labels = [letter_of(label) for label in _per_axis(fields, "labels", "")]
    others_have_steps = sum(bool(scale.step) for scale in scales) > 1
    may_be_space = not placed  # If some axes have directions, no other is space.
    roles: list[str] = []
    for k, (kind, label, scale) in enumerate(zip(kinds, labels, scales, strict=True)):
        if kind == "time" or is_time(scale.unit) or _is_time_axis(fields, k, placed):
            role = "T"
        elif label in "TC" or (label in SPACE and may_be_space):
            role = label
        elif k in placed or (kind in _DOMAINS and may_be_space):
            role = _SPACE
        elif kind in _COLOURS and k == 0:
            role = "S"
        elif _holds_components(fields, kind):
            role = "C"
        elif kind in _NO_KIND and may_be_space and scale.step:
            role = _SPACE
        elif kind in _NO_KIND and may_be_space and not others_have_steps:
            # The header says nothing, so an axis beyond the second may as well be time.
            role = _SPACE if roles.count(_SPACE) < 2 else UNNAMED
        else:
            role = "Q" if k else "C"  # The fastest axis holds a pixel's components.
        roles.append(role)
    return roles


def _is_time_axis(fields: Fields, k: int, placed: dict[int, Scale]) -> bool:
    """Tell whether axis `k` is Slicer's sequence, or ends a space with time."""
    if f"axis {k} index values" in fields:
        return True
    has_time = _WITH_TIME.fullmatch(fields.get("space", "")) is not None
    return has_time and len(placed) == 4 and k == max(placed)


def _holds_components(fields: Fields, kind: str) -> bool:
    """Tell whether an axis is a vector or the like, or layers of Slicer's segments."""
    if kind == "list":
        return "Segment0_LabelValue" in fields
    return kind not in (*_NO_KIND, *_DOMAINS)


def _placed_axes(fields: Fields) -> tuple[dict[int, Scale], tuple[str, ...]]:
    """Return the scales of the axes that have a direction in the file's space."""
    rows = {
        k: row
        for k, row in enumerate(_per_axis(fields, "space directions", None))
        if row is not None and len(row) and np.isfinite(row).all()
    }
    if not rows:
        return {}, ()
    count = len(next(iter(rows.values())))
    units = [parse_unit(unit) for unit in fields.get("space units", [None])]
    origin = fields.get("space origin", np.zeros(count))
    if len(origin) != count or len(units) not in (1, count):
        raise ValueError(
            f"its space origin and space units need {count} entries; correct the header"
        )
    scales, notes = place_axes(list(rows.values()), origin, (units * count)[:count])
    return dict(zip(rows, scales, strict=True)), notes


def _own_scales(fields: Fields) -> list[Scale]:
    """Return what the fields for single axes say."""
    names = ("spacings", "axis mins", "axis maxs", "units", "centerings", "sizes")
    columns = zip(*(_per_axis(fields, name, None) for name in names), strict=True)
    scales = []
    for k, (spacing, low, high, unit, centering, length) in enumerate(columns):
        step, low, high = map(as_number, (spacing, low, high))
        is_node = centering == "node"  # Otherwise the ends are the cells' outer edges.
        if not step and low is not None and high is not None and length > is_node:
            step = tidy((high - low) / (length - is_node))
        origin = 0.0 if low is None else tidy(low + (step or 0) / 2 * (not is_node))
        listed = fields.get(f"axis {k} index values", "").split()
        times = np.array([as_number(time) for time in listed], float)  # None is NaN.
        if even := even_step(times):
            step, origin = tidy(even), float(times[0])
        scales.append(Scale(step, parse_unit(unit), origin))
    return scales
