"""Voxel size and channel names in the three dialects of TIFF."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

from .header import Scale, as_number
from .units import convert_length, parse_unit, tidy

Described = tuple[dict[str, Scale], tuple[str, ...]]  # scales by letter, channel names

_MICROMETRES_IN = {2: 25400, 3: 10000, 4: 1000, 5: 1}  # by TIFF's ResolutionUnit
_NO_RESOLUTION_UNIT, _INCH = 1, 2
_PRINT_DPI = (72, 96, 150, 300, 600)
_FINEST_PRINT_DPI = 1200


def describe(tiff: Any, series: Any) -> Described:
    """Return what a ``tifffile.TiffFile`` says about one of its series."""
    page = series.keyframe
    scales, names = _plain_scales(page), tuple[str, ...]()
    # People often hand ImageJ's fields to tifffile without asking for ImageJ's format.
    fields = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    scales |= _imagej_scales(fields, page)
    if "C" in series.axes:
        names = _imagej_names(fields, series.shape[series.axes.index("C")])
    if tiff.is_ome:
        index = [other is series for other in tiff.series].index(True)
        ome_scales, ome_names = _describe_ome(tiff.ome_metadata, index)
        scales, names = scales | ome_scales, ome_names or names
    return scales, names


def _pixel_sizes(page: Any) -> dict[str, float]:
    """Return the width and height of a pixel, from the resolution tags."""
    sizes = {}
    for letter in "XY":
        pixels, length = page.tags.valueof(f"{letter}Resolution", (0, 0))
        if pixels and length:
            sizes[letter] = length / pixels
    return sizes


def _plain_scales(page: Any) -> dict[str, Scale]:
    sizes, code = _pixel_sizes(page), page.resolutionunit
    if code == _NO_RESOLUTION_UNIT and set(sizes.values()) != {1}:
        return {letter: Scale(size) for letter, size in sizes.items()}
    if code not in _MICROMETRES_IN or "X" not in sizes:
        return {}
    # Drawing programs write a resolution for print, which says nothing of the specimen.
    dpi = _MICROMETRES_IN[_INCH] / (sizes["X"] * _MICROMETRES_IN[code])
    if round(dpi) in _PRINT_DPI or (code == _INCH and dpi <= _FINEST_PRINT_DPI):
        return {}
    return {
        letter: Scale(tidy(size * _MICROMETRES_IN[code]), "µm")
        for letter, size in sizes.items()
    }


def _imagej_scales(fields: Mapping[str, Any], page: Any) -> dict[str, Scale]:
    scales = {}
    sizes: dict[str, float | None] = {**_pixel_sizes(page)}
    sizes["Z"] = as_number(fields.get("spacing"))
    if "unit" not in fields:
        sizes = {"Z": sizes["Z"]}
    elif sizes["Z"] is None and "ImageJ" in fields:
        sizes["Z"] = 1.0  # ImageJ leaves out a spacing of 1.
    for letter, size in sizes.items():
        prefix = letter.lower()
        unit = _imagej_unit(fields.get(f"{prefix}unit", fields.get("unit")))
        if size and (unit or size != 1):
            # ImageJ stores the pixel at which the coordinate is 0.
            zero = as_number(fields.get(f"{prefix}origin")) or 0.0
            scales[letter] = Scale(size, unit, tidy(0.0 - zero * size))
    if interval := as_number(fields.get("finterval")):
        scales["T"] = Scale(interval, _imagej_unit(fields.get("tunit", "s")))
    return scales


def _imagej_unit(text: Any) -> str | None:
    escape = r"\\u([0-9a-fA-F]{4})"
    return parse_unit(re.sub(escape, lambda m: chr(int(m[1], 16)), str(text or "")))


def _imagej_names(fields: Mapping[str, Any], channels: int) -> tuple[str, ...]:
    """Return the labels of the planes, if they just name the channels in turn."""
    labels = fields.get("Labels")
    if not isinstance(labels, list):
        return ()
    names = labels[:channels]
    repeating = labels == names * (len(labels) // channels)
    return tuple(map(str, names)) if repeating else ()


def _describe_ome(xml: str, index: int) -> Described:
    # tifffile makes a series of each image that has pixels in a TIFF file.
    images = ElementTree.fromstring(xml).findall("{*}Image/{*}Pixels[{*}TiffData]")
    if index >= len(images):
        return {}, ()
    pixels, scales = images[index], {}
    planes = [plane.attrib for plane in pixels.iterfind("{*}Plane")]
    first = next((p for p in planes if all(p.get(f"The{a}") == "0" for a in "CZT")), {})
    for letter in "XYZ":
        if size := as_number(pixels.get(f"PhysicalSize{letter}")):
            unit = parse_unit(pixels.get(f"PhysicalSize{letter}Unit", "µm"))
            position = as_number(first.get(f"Position{letter}")) or 0.0
            position_unit = parse_unit(first.get(f"Position{letter}Unit"))
            origin = convert_length(position, position_unit, unit) or 0.0
            scales[letter] = Scale(size, unit, origin)
    if interval := as_number(pixels.get("TimeIncrement")):
        scales["T"] = Scale(interval, parse_unit(pixels.get("TimeIncrementUnit", "s")))
    names = tuple(channel.get("Name", "") for channel in pixels.iterfind("{*}Channel"))
    return scales, names if any(names) else ()
