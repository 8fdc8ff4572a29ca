"""Units of length and time, as image files spell them."""

# Symbol (as in OME-XML): name (as in OME-Zarr), and size in metres or seconds.
_LENGTHS = {
    "pm": ("picometer", 1e-12),
    "Å": ("angstrom", 1e-10),
    "nm": ("nanometer", 1e-9),
    "µm": ("micrometer", 1e-6),
    "mm": ("millimeter", 1e-3),
    "cm": ("centimeter", 1e-2),
    "in": ("inch", 0.0254),
    "dm": ("decimeter", 1e-1),
    "m": ("meter", 1.0),
    "km": ("kilometer", 1e3),
}
_TIMES = {
    "ps": ("picosecond", 1e-12),
    "ns": ("nanosecond", 1e-9),
    "µs": ("microsecond", 1e-6),
    "ms": ("millisecond", 1e-3),
    "s": ("second", 1.0),
    "min": ("minute", 60.0),
    "h": ("hour", 3600.0),
    "d": ("day", 86400.0),
}
_UNITS = _LENGTHS | _TIMES
_NO_UNIT = ("", "pixel", "pixels", "px", "voxel", "voxels", "reference frame", "frame")
_SPELLINGS = {
    "um": "µm",
    "micron": "µm",
    "microns": "µm",
    "inches": "in",
    "us": "µs",
    "usec": "µs",
    "msec": "ms",
    "sec": "s",
    "hr": "h",
} | {
    spelling + plural: symbol
    for symbol, (name, _) in _UNITS.items()
    for spelling in (name, name.replace("meter", "metre"))
    for plural in ("", "s")
}


def parse_unit(text: object) -> str | None:
    """Return a unit's symbol, None for pixels, or the text of a unit unknown here.

    >>> parse_unit("Microns"), parse_unit("pixel"), parse_unit("furlong")
    ('µm', None, 'furlong')
    """
    word = "" if text is None else str(text).strip()
    word = word.replace("\N{GREEK SMALL LETTER MU}", "µ")
    word = word.replace("\N{ANGSTROM SIGN}", "Å")
    return None if word.lower() in _NO_UNIT else _SPELLINGS.get(word.lower(), word)


def is_known(unit: str | None) -> bool:
    """Tell whether `unit` is the symbol of a length or a time."""
    return unit in _UNITS


def is_time(unit: str | None) -> bool:
    """Tell whether `unit` is the symbol of a time."""
    return unit in _TIMES


def unit_name(unit: str) -> str:
    """Return the name that OME-Zarr gives to a unit."""
    return _UNITS[unit][0] if unit in _UNITS else unit


def convert_length(value: float, unit: str | None, to: str | None) -> float | None:
    """Return `value` in another unit, or None if the two cannot be compared.

    >>> convert_length(300, "nm", "µm")
    0.3
    """
    if unit == to:
        return value
    if unit not in _LENGTHS or to not in _LENGTHS:
        return None
    return tidy(value * _LENGTHS[unit][1] / _LENGTHS[to][1])


def tidy(value: float, digits: int = 15) -> float:
    """Drop the rounding error beyond `digits` digits, and the sign of a zero."""
    return float(f"{value:.{digits}g}") + 0.0
