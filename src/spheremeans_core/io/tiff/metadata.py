"""Voxel size and channel names in TIFF: plain, ImageJ's, OME's and makers' tags."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..header import Scale, as_number, mean_step
from ..units import convert_length, parse_unit, tidy

_MICROMETRES_IN = {2: 25400, 3: 10000, 4: 1000, 5: 1}  # by TIFF's ResolutionUnit
_NO_RESOLUTION_UNIT, _INCH = 1, 2
_PRINT_DPI = (72, 96, 150, 300, 600)
_COARSEST_PRINT_DPI, _FINEST_PRINT_DPI = 50, 1200
_DIGITAL_MICROGRAPH = {"X": (65009, 65003), "Y": (65010, 65004)}  # scale and unit


def describe(
    tiff: Any, series: Any
) -> tuple[dict[str, Scale], tuple[str, ...], tuple[str, ...]]:
    """Return the scales by letter, the channels' names and notes, for one series."""
    page, names, notes = series.keyframe, tuple[str, ...](), []
    # People often hand ImageJ's fields to tifffile without asking for ImageJ's format.
    fields = tiff.imagej_metadata or (tiff.shaped_metadata or [{}])[0]
    for_print = _is_for_print(page, _imagej_unit(fields.get("unit")))
    scales = {} if for_print else _plain_scales(page)
    scales |= _imagej_scales(fields, {} if for_print else _pixel_sizes(page))
    if "C" in series.axes:
        names = _imagej_names(fields, series.shape[series.axes.index("C")])
    if "Z" in series.axes and "ImageJ" in fields and "spacing" not in fields:
        if "T" in scales and "T" not in series.axes:
            notes.append(
                "the slices have a frame interval but no z step, so they may be time; "
                "if so, pass --axes"
            )
        if "Z" in scales:
            notes.append(
                "assumed a z step of 1, which ImageJ leaves out; see --spacing"
            )
    scales |= _vendor_scales(tiff)
    if tiff.is_ome:
        index = [other is series for other in tiff.series].index(True)
        ome_scales, ome_names = _describe_ome(tiff.ome_metadata, index, notes)
        scales, names = scales | ome_scales, ome_names or names
    if for_print and "X" not in scales:
        notes.append("its resolution is one for print, and is taken for no pixel size")
    return scales, names, tuple(notes)


def _is_for_print(page: Any, imagej_unit: str | None) -> bool:
    """Tell whether a drawing program wrote the resolution, which then means nothing."""
    size, code = _pixel_sizes(page).get("X", 1), page.resolutionunit
    if size == 1 or imagej_unit not in (None, "in"):
        return False
    if code == _NO_RESOLUTION_UNIT or imagej_unit == "in":
        whole = abs(1 / size - round(1 / size)) < 0.02
        return whole and _COARSEST_PRINT_DPI <= 1 / size <= _FINEST_PRINT_DPI
    dpi = _MICROMETRES_IN[_INCH] / (size * _MICROMETRES_IN.get(code, 1))
    # Stored per centimetre, a resolution for print is still a round one per inch.
    is_round = any(abs(dpi / max(round(dpi / n), 1) / n - 1) < 0.0015 for n in (24, 25))
    return round(dpi) in _PRINT_DPI or (
        (code == _INCH or is_round) and dpi <= _FINEST_PRINT_DPI
    )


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
    if (
        code not in _MICROMETRES_IN
        or "X" not in sizes
        or (code, sizes["X"]) == (_INCH, 1)
    ):
        return {}
    return {
        letter: Scale(tidy(size * _MICROMETRES_IN[code]), "µm")
        for letter, size in sizes.items()
    }


def _imagej_scales(
    fields: Mapping[str, Any], in_plane: dict[str, float]
) -> dict[str, Scale]:
    scales = {}
    sizes: dict[str, float | None] = {**in_plane}
    sizes["Z"] = as_number(fields.get("spacing"))
    if "unit" not in fields:
        sizes = {"Z": sizes["Z"]}
    elif sizes["Z"] is None and "ImageJ" in fields and in_plane:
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


def _describe_ome(
    xml: str, index: int, notes: list[str]
) -> tuple[dict[str, Scale], tuple[str, ...]]:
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
    for letter, name, unit in (("Z", "PositionZ", "µm"), ("T", "DeltaT", "s")):
        if letter not in scales and (
            scale := _from_planes(planes, letter, name, unit, notes)
        ):
            scales[letter] = scale
    names = tuple(channel.get("Name", "") for channel in pixels.iterfind("{*}Channel"))
    return scales, names if any(names) else ()


def _from_planes(
    planes: list[dict[str, str]], letter: str, name: str, usual: str, notes: list[str]
) -> Scale | None:
    """Return the step between the positions that the planes along one axis give."""
    others = [f"The{axis}" for axis in "CZT" if axis != letter]
    along = [
        p for p in planes if name in p and all(p.get(o, "0") == "0" for o in others)
    ]
    along.sort(key=lambda plane: int(plane.get(f"The{letter}", 0)))
    positions = [as_number(plane[name]) or 0.0 for plane in along]
    if (step := mean_step(positions, letter, notes)) is None:
        return None
    if (unit := parse_unit(along[0].get(f"{name}Unit"))) is None and letter == "Z":
        notes.append("assumed that the planes' positions are in µm; see --spacing")
    return Scale(step, unit or usual)


def _vendor_scales(tiff: Any) -> dict[str, Scale]:
    """Return the scales by letter, from whichever maker's tags the file has."""
    sizes: dict[str, tuple[Any, Any]] = {}
    if tiff.is_lsm and (lsm := tiff.lsm_metadata):
        sizes = {a: _from_metres(lsm.get(f"VoxelSize{a}"), "µm") for a in "XYZ"}
        sizes["T"] = lsm.get("TimeIntervall"), "s"
    elif tiff.is_stk and (stk := tiff.stk_metadata).get("SpatialCalibration"):
        unit = stk.get("CalibrationUnits")
        sizes = {a: (stk.get(f"{a}Calibration"), unit) for a in "XY"}
        sizes["Z"] = np.median(np.abs(stk.get("ZDistance", 0))), unit
    elif tiff.is_metaseries:
        plane = tiff.metaseries_metadata.get("PlaneInfo", {})
        if plane.get("spatial-calibration-state"):
            unit = plane.get("spatial-calibration-units")
            sizes = {
                a: (plane.get(f"spatial-calibration-{a.lower()}"), unit) for a in "XY"
            }
    elif tiff.is_fei:
        scan = tiff.fei_metadata.get("Scan", {})
        names = {"X": "PixelWidth", "Y": "PixelHeight"}
        sizes = {a: _from_metres(scan.get(name), "nm") for a, name in names.items()}
    elif tiff.is_sem:
        fields = tiff.sem_metadata
        entry = fields.get("ap_image_pixel_size") or fields.get("ap_pixel_size") or ()
        sizes = dict.fromkeys("XY", tuple(entry[1:])) if len(entry) == 3 else {}
    else:
        tags = tiff.pages.first.tags
        sizes = {
            a: (tags.valueof(s), tags.valueof(u))
            for a, (s, u) in _DIGITAL_MICROGRAPH.items()
        }
    return {
        letter: Scale(tidy(step), parse_unit(unit))
        for letter, (size, unit) in sizes.items()
        if (step := as_number(size)) and isinstance(unit, str) and parse_unit(unit)
    }


def _from_metres(size: Any, unit: str) -> tuple[float | None, str]:
    return convert_length(as_number(size) or 0, "m", unit), unit
