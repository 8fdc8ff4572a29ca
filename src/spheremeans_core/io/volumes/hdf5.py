"""HDF5 files, with the attributes by which ilastik and Fiji describe a dataset."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import NoImage, choose_series
from ..header import UNNAMED, Scale, StoredImage, as_number, as_text
from ..units import parse_unit
from .axes import letter_of
from .bigdataviewer import read_view, views_among
from .hdf5_files import (
    datasets_in,
    import_h5py,
    linked_files,
    require_readable,
    stack_datasets,
)


def read_hdf5(path: Path, series: int | None) -> StoredImage:
    """Open one dataset, or one of BigDataViewer's views."""
    with import_h5py().File(path) as file:
        own, linked = datasets_in(file)
        datasets, others = own | linked, linked_files(path)
        names = [name for name, node in datasets.items() if _is_image(node)]
        if views := views_among(datasets):
            view = list(views)[choose_series(len(views), series, list(views))]
            image = read_view(path, file, view, views[view])
        elif names:
            # A link to another file does not hide the one image that this file holds.
            if series is None and sum(name in own for name in names) == 1:
                series = 0
            name = names[choose_series(len(names), series, names)]
            image = _read_dataset(path, name, datasets[name])
        else:
            for node in linked.values():
                require_readable(node)
            raise NoImage("it holds no dataset of numbers with two axes or more")
    return replace(image, other_files=(*image.other_files, *others))


def _is_image(node: Any) -> bool:
    is_array = getattr(node, "ndim", 0) > 1 and node.dtype.kind in "biuf"
    return is_array and "pandas_type" not in node.parent.attrs


def _read_dataset(path: Path, name: str, dataset: Any) -> StoredImage:
    require_readable(dataset)
    shape, attributes, notes = dataset.shape, dataset.attrs, []
    sizes = np.ravel(attributes.get("element_size_um", ())).tolist()[-3:]
    scales = {
        letter: Scale(size, "µm")
        for letter, size in zip("XYZ", map(as_number, sizes[::-1]), strict=False)
        if size
    }
    # With more axes than sizes, the channels may come first or last.
    letters = "ZYX"[-len(shape) :] if len(shape) <= len(sizes) else UNNAMED * len(shape)
    named, steps = _named_axes(attributes)
    known = named.replace(UNNAMED, "")
    if known and len(named) == len(shape) and len(set(known)) == len(known):
        letters, scales = named, steps | scales
    elif known:
        notes.append(f"the file's names of axes, {named}, do not fit, and are ignored")
    if "scale_factor" in attributes:
        notes.append("values are used as stored, without the file's scale_factor")
    data = stack_datasets(path, name, shape, dataset.dtype, dataset.chunks)
    return StoredImage(data, letters, scales, notes=tuple(notes), name=name)


def _named_axes(attributes: Mapping[str, Any]) -> tuple[str, dict[str, Scale]]:
    """Return the letters that a dataset's attributes give, and ilastik's steps."""
    tags = _as_dict(attributes.get("axistags")).get("axes")
    if isinstance(tags, list) and all(isinstance(tag, dict) for tag in tags):
        units = _as_dict(attributes.get("axis_units"))
        keys = [str(tag.get("key")) for tag in tags]
        scales = {
            letter_of(key): Scale(step, parse_unit(units.get(key)))
            for key, tag in zip(keys, tags, strict=True)
            if (step := as_number(tag.get("resolution"))) and letter_of(key) in "TZYX"
        }
        return "".join(map(letter_of, keys)), scales
    names = attributes.get("DIMENSION_LABELS", attributes.get("axes", ()))
    if isinstance(names, str | bytes):  # such as "zyx" or "z:y:x"
        names = [letter for letter in as_text(names) if letter.isalpha()]
    return "".join(map(letter_of, np.ravel(names))), {}


def _as_dict(text: object) -> dict[str, Any]:
    try:
        value = json.loads(as_text(text))
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
