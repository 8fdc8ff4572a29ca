"""BigDataViewer's HDF5: a dataset for each time, view and level, and an XML file."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..errors import explaining_failure
from ..header import Scale, StoredImage, as_text, even_step
from ..units import parse_unit, tidy
from .axes import place_axes
from .hdf5_files import require_readable, stack_datasets

_FINEST = re.compile(r"t(\d+)/(s\d+)/0/cells")
# As a cosine, 3°. Fitting one view to another shears it a little; a light sheet that
# scans at a slant is off by tens of degrees.
_FITTED_SHEAR = 0.05

Frames = dict[str, Any]  # datasets by name, in the order of time


def views_among(datasets: Mapping[str, Any]) -> dict[str, Frames]:
    """Return each view's finest datasets. Frames that differ in size stay apart."""
    setups: dict[str, Frames] = defaultdict(dict)
    for name in sorted(filter(_FINEST.fullmatch, datasets), key=_numbers):
        setups[name.split("/")[1]][name] = datasets[name]
    views: dict[str, Frames] = {}
    for setup, frames in setups.items():
        shapes = {node.shape for node in frames.values() if hasattr(node, "shape")}
        if len(shapes) > 1:
            views |= {f"{setup} {k.split('/')[0]}": {k: v} for k, v in frames.items()}
        else:
            views[setup] = frames
    return views


def read_view(path: Path, file: Any, view: str, frames: Frames) -> StoredImage:
    """Open a view, with the voxel size in the XML file of the same name."""
    for dataset in frames.values():
        require_readable(dataset)
    name, first = next(iter(frames.items()))
    shape, dtype = first.shape, first.dtype.newbyteorder("=")
    if len(shape) != 3:
        raise ValueError(f"BigDataViewer's dataset '{name}' is no volume")
    # Java has no unsigned types, so 16 bits are unsigned unless the view says not.
    attributes = getattr(file.get(name.split("/")[1]), "attrs", {})
    meant = as_text(np.ravel(attributes.get("dataType", "uint16"))[0])
    if meant == f"u{dtype}":
        dtype = np.dtype(meant)

    xml = path.with_suffix(".xml")
    others = (xml,) if xml.is_file() else ()
    scales, notes = _geometry(xml, *_numbers(name)) if others else ({}, ())
    data = stack_datasets(path, list(frames), shape, dtype, first.chunks)
    letters = "TZYX"
    if len(frames) == 1:
        data, letters = data.fixed({0: 0}), "ZYX"
    elif not even_step([_numbers(each)[1] for each in frames]):
        notes += ("its time points have gaps, but they are stacked evenly",)
    return StoredImage(
        data, letters, scales, notes=notes, name=view, other_files=others
    )


def _numbers(name: str) -> tuple[int, int]:
    """Return the numbers of a dataset's view and time point."""
    time, setup = name.split("/")[:2]
    return int(setup[1:]), int(time[1:])


def _geometry(
    xml: Path, setup: int, time: int
) -> tuple[dict[str, Scale], tuple[str, ...]]:
    """Return the voxel size, at the place where the view's first frame is put."""
    with explaining_failure(f"its companion '{xml.name}'"):
        root = ElementTree.parse(xml).getroot()
        voxel = f".//ViewSetup[id='{setup}']/voxelSize"
        sizes = [float(size) for size in root.findtext(f"{voxel}/size", "").split()]
        unit = parse_unit(root.findtext(f"{voxel}/unit"))
        moves = [
            np.array([*(node.text or "").split(), 0, 0, 0, 1], float).reshape(4, 4)
            for node in root.iterfind(
                f".//ViewRegistration[@timepoint='{time}'][@setup='{setup}']//affine"
            )
        ]
    matrix = reduce(np.matmul, moves, np.eye(4))
    placed, notes = place_axes(
        matrix[:3, :3].T, matrix[:3, 3], [None] * 3, _FITTED_SHEAR
    )
    if len(sizes) != 3 or (set(sizes) == {1} and not unit):
        sizes, unit = [scale.step or 1.0 for scale in placed], None
    # The registration has a unit of its own, most often a pixel's width.
    scales = {
        letter: Scale(size, unit, tidy(scale.origin * size / (scale.step or 1.0)))
        for letter, size, scale in zip("XYZ", sizes, placed, strict=True)
    }
    return {} if set(scales.values()) == {Scale(1.0)} else scales, notes
