"""Voxel sizes that makers of microscopes keep in tags of their own."""

from typing import Any

import numpy as np

from ..header import Scale, as_number
from ..units import convert_length, parse_unit, tidy

_DIGITAL_MICROGRAPH = {"X": (65009, 65003), "Y": (65010, 65004)}  # scale and unit


def vendor_scales(tiff: Any) -> dict[str, Scale]:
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
