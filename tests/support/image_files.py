"""Image files as other programs write them, made without the code under test."""

import json

import numpy as np
import tifffile
import zarr

TYPES = {"t": "time", "c": "channel", "z": "space", "y": "space", "x": "space"}


def noisy(shape, dtype=np.uint16, seed=0):
    """Return two grey levels with noise, within the range of uint8."""
    rng = np.random.default_rng(seed)
    clean = np.where(np.indices(shape).sum(axis=0) > sum(shape) / 2, 160, 80)
    return (clean + rng.normal(0, 10, shape)).astype(dtype)


def write_ome_zarr(
    path,
    data,
    axes,
    scale=None,
    units=None,
    *,
    version="0.5",
    origin=None,
    names=(),
    **array,
):
    """Write one level by hand, from the specification."""
    group = zarr.create_group(path, zarr_format=2 if version == "0.4" else 3)
    group.create_array("s0", shape=data.shape, dtype=data.dtype, **array)[:] = data
    described = [
        {"name": name, "type": TYPES[name]} | ({"unit": unit} if unit else {})
        for name, unit in zip(axes, units or [None] * len(axes), strict=True)
    ]
    transforms = [{"type": "scale", "scale": list(scale or [1] * len(axes))}]
    if origin:
        transforms.append({"type": "translation", "translation": list(origin)})
    level = {"path": "s0", "coordinateTransformations": transforms}
    ome = {"multiscales": [{"axes": described, "datasets": [level]}]}
    if names:
        ome["omero"] = {"channels": [{"label": name} for name in names]}
    if version == "0.4":
        ome["multiscales"][0]["version"] = version
        group.attrs.update(ome)
    else:
        group.attrs["ome"] = {"version": version, **ome}
    return path


def write_imagej(path, data, axes, pixel=(0.5, 0.5), **fields):
    """Write a hyperstack whose pixels are `pixel` = (height, width) in size."""
    resolution = (1 / pixel[1], 1 / pixel[0])
    metadata = {"axes": axes, "unit": "um", **fields}
    tifffile.imwrite(path, data, imagej=True, resolution=resolution, metadata=metadata)
    return path


def write_plain(path, data, **options):
    """Write grey pages with no word about their axes."""
    tifffile.imwrite(path, data, photometric="minisblack", **options)
    return path


def ome_pixels(path):
    """Return the Pixels element of an OME-TIFF file as a dict."""
    with tifffile.TiffFile(path) as tiff:
        return tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Pixels"]


def imagej_record(path):
    """Return the record in an ImageJ file."""
    with tifffile.TiffFile(path) as tiff:
        return json.loads(tiff.imagej_metadata["Info"])["spheremeans"]
