"""NIfTI files, whose first axis, x, becomes our last."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.typing import NDArray

from ..._engine.arrays import LazyArray, Slices
from ..errors import explaining_failure
from ..header import Scale, StoredImage, from_float32
from .axes import place_axes

# The codes in `xyzt_units`. Those from 32 on are of spectra.
_LENGTHS, _TIMES = {1: "m", 2: "mm", 3: "µm"}, {8: "s", 16: "ms", 24: "µs"}
_LENGTH_BITS, _TIME_BITS, _SPECTRA = 0b111, 0b111000, 32
_FLOAT32_ERROR = 2 * float(np.finfo(np.float32).eps)  # of the slope and the intercept
_ROUNDED = "its scaled values stand for whole numbers, and are rounded to them"


def read_nifti(path: Path) -> StoredImage:
    """Open a NIfTI file, with its values scaled as the header says."""
    image = _load(path)
    header, ndim = image.header, len(image.shape)
    codes = int(header["xyzt_units"])
    scales, notes = _space_scales(image, _LENGTHS.get(codes & _LENGTH_BITS))
    is_time = codes & _TIME_BITS < _SPECTRA
    step, unit = from_float32(header["pixdim"][4]), _TIMES.get(codes & _TIME_BITS)
    if ndim > 3 and is_time and step and (unit or step != 1):
        scales["T"] = Scale(step, unit, from_float32(header["toffset"]))
    letters = f"XYZ{'T' if is_time else 'Q'}CQQ"[:ndim][::-1]
    shape = tuple(map(int, image.shape[::-1]))
    chunks = (1,) * (ndim - 2) + shape[-2:]

    # Reading one voxel shows the type that the scaling leads to.
    dtype = np.asarray(image.dataobj[(slice(1),) * ndim]).dtype
    if rounded := _stands_for_whole_numbers(image.dataobj):
        dtype, notes = np.dtype(np.int32), (*notes, _ROUNDED)
    if dtype.names:  # RGB or RGBA
        colours = (len(dtype.names),)
        letters, shape, chunks = f"{letters}S", shape + colours, chunks + colours
        dtype = dtype[0]
    data = LazyArray(shape, dtype, chunks, partial(_read, path, rounded))
    return StoredImage(data, letters, scales, notes=notes)


def _load(path: Path) -> Any:
    import nibabel

    # Kept open, a gzipped file is not unpacked from its start for each plane.
    return nibabel.load(path, keep_file_open=True)


def _space_scales(
    image: Any, unit: str | None
) -> tuple[dict[str, Scale], tuple[str, ...]]:
    """Read the sform, else the qform, else the bare voxel size."""
    header = image.header
    sizes = [from_float32(size) for size in header.get_zooms()[:3]]
    placed, notes = [Scale(size or None, unit) for size in sizes], tuple[str, ...]()
    if header["sform_code"] or header["qform_code"]:
        directions, origin = image.affine[:3, : len(sizes)].T, image.affine[:3, 3]
        placed, notes = place_axes(directions, origin, [unit] * 3)
    scales = {}
    for letter, scale, size in zip("XYZ", placed, sizes, strict=False):
        step = from_float32(scale.step or size)
        if np.isclose(step, size, rtol=1e-5, atol=0):
            step = size  # A turned float32 matrix has fewer right digits.
        elif set(sizes) != {1}:
            notes += (f"took {letter} {step:g} from the sform, not pixdim's {size:g}",)
        if step:
            scales[letter] = Scale(step, unit, from_float32(scale.origin))
    is_blank = all(scale == Scale(1.0) for scale in scales.values())
    return {} if is_blank else scales, notes


def _stands_for_whole_numbers(proxy: Any) -> bool:
    """Tell whether scaled integers were whole numbers, such as labels, when saved.

    A writer that stretches values over the type's range moves each by up to half a
    step. Any other image ends the search at its first plane that is not blank.
    """
    step = abs(float(proxy.slope))
    if proxy.dtype.kind not in "iu" or step >= 1:
        return False
    limits, is_stretched, worst = np.iinfo(proxy.dtype), False, 0.0
    for index in np.ndindex(proxy.shape[:1:-1]):
        plane = np.asarray(proxy[(..., *index[::-1])], float)
        ends = np.array([plane.min(), plane.max()])
        largest = np.abs(ends).max()
        slack = _FLOAT32_ERROR * (largest + 2 * abs(proxy.inter))
        worst = max(worst, np.abs(plane - np.rint(plane)).max() - slack)
        if worst > step / 2 or slack > 0.25:
            return False
        stored = np.abs(ends - proxy.inter) / step
        is_stretched |= bool(stored.max() >= 0.99 * limits.max)
    return is_stretched or worst <= 0


@explaining_failure("its pixels")
def _read(path: Path, rounded: bool, slices: Slices) -> NDArray[Any]:
    proxy = _load(path).dataobj
    values = np.array(proxy[slices[: proxy.ndim][::-1]].T)
    if proxy.dtype.names:
        return structured_to_unstructured(values)[..., slices[-1]]
    return np.rint(values) if rounded else values
