"""Checking arguments. Each error names the argument, the cause and the remedy."""

import math
import numbers
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Progress = Callable[[int, int], object]
Choice = TypeVar("Choice")


def check_real_dtype(dtype: DTypeLike, name: str) -> None:
    """Refuse every dtype but bool, integers and floats."""
    dtype = np.dtype(dtype)
    if dtype.kind == "c":
        raise TypeError(
            f"`{name}` is complex ({dtype}); pass its real part, imaginary part or "
            "magnitude."
        )
    if dtype.kind not in "biuf":
        raise TypeError(
            f"`{name}` is not numeric (dtype {dtype}); pass an array of real numbers."
        )


def refuse_masked(values: Any, name: str) -> Any:
    """Return `values`, unless any of them is masked."""
    if np.ma.is_masked(values):
        raise TypeError(
            f"`{name}` is a masked array, and its mask would be lost; fill it first, "
            f"for example with `np.ma.filled({name}.astype(float), np.nan)`, or with "
            "`dask.array.ma.filled`."
        )
    return values


def as_real_array(values: ArrayLike, name: str) -> NDArray[Any]:
    """Return `values` as an array of real numbers, without copying an array."""
    refuse_masked(values, name)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(
            f"`{name}` is ragged; pass an array whose rows have one length."
        ) from error
    check_real_dtype(array.dtype, name)
    return array


def as_finite_array(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Return `values` as a C-ordered float64 array without NaN or infinity."""
    array = np.asarray(as_real_array(values, name), dtype=np.float64, order="C")
    if bad := array.size - np.count_nonzero(np.isfinite(array)):
        raise ValueError(
            f"`{name}` holds {bad} non-finite value(s) (NaN or infinity); remove or "
            "replace them."
        )
    return array


def result_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    """Return float32 where it holds every value of `dtype` exactly, else float64."""
    dtype = np.dtype(dtype)
    fits = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if fits else np.float64)


def check_choice(value: Any, name: str, choices: Collection[Choice]) -> Choice:
    """Return the member of `choices` that equals `value`."""
    if isinstance(value, str | numbers.Real | np.bool_):
        for choice in choices:
            if value == choice:
                return choice
    listed = ", ".join(repr(choice) for choice in choices)
    raise ValueError(f"`{name}` cannot be {value!r}; use one of {listed}.")


def check_integer(value: Any, name: str, *, minimum: int | None = None) -> int:
    """Return `value` as an int that is at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"`{name}` must be a whole number, not {value!r}.")
    if minimum is not None and int(value) < minimum:
        raise ValueError(f"`{name}` is {value}; it must be at least {minimum}.")
    return int(value)


def check_number(value: Any, name: str) -> float:
    """Return `value` as a float, which may be NaN or infinite."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"`{name}` must be a real number, not {value!r}.")
    return float(value)


def check_positive(
    value: Any, name: str, *, zero: bool = False, infinite: bool = False
) -> float:
    """Return `value` as a positive float; `zero` and `infinite` admit those ends."""
    number = check_number(value, name)
    low_ok = number >= 0 if zero else number > 0
    if not low_ok or (math.isinf(number) and not infinite):
        kind = "number" if infinite else "finite number"
        bound = "of 0 or more" if zero else "above 0"
        raise ValueError(f"`{name}` is {number}; pass a {kind} {bound}.")
    return number


def check_spacing(
    spacing: ArrayLike | None, count: int, *, signed: bool = False
) -> tuple[float, ...]:
    """Return one step per axis. With `signed`, a negative step mirrors its axis."""
    if spacing is None:
        return (1.0,) * count
    sizes = as_finite_array(spacing, "spacing")
    if sizes.shape not in ((), (count,)):
        raise ValueError(
            f"`spacing` has shape {sizes.shape} but there are {count} spatial axes; "
            "pass one number, or one for each of them."
        )
    if np.any(sizes == 0 if signed else sizes <= 0):
        rule = "non-zero" if signed else "positive"
        raise ValueError(
            f"`spacing` is {sizes.tolist()}; pass the voxel size, {rule} on every axis."
        )
    return tuple(np.broadcast_to(sizes, count).tolist())


def check_progress(progress: Any) -> Progress | None:
    """Return `progress` if it is None or can be called."""
    if progress is not None and not callable(progress):
        raise TypeError(
            f"`progress` cannot be called ({progress!r}); pass a function of "
            "(done, total), or None."
        )
    return progress


def is_lazy(array: Any) -> bool:
    """Tell whether `array` is chunked (dask, zarr, HDF5) and must be read in parts."""
    return getattr(array, "chunks", None) is not None and hasattr(array, "shape")


def check_image(image: Any, name: str = "image") -> Any:
    """Return a non-empty array of real numbers. A lazy array stays lazy."""
    if is_lazy(image):
        check_real_dtype(image.dtype, name)
        if any(math.isnan(length) for length in image.shape):
            raise ValueError(
                f"`{name}` has chunks of unknown size; call its "
                "`compute_chunk_sizes()` first."
            )
        if isinstance(getattr(image, "_meta", None), np.ma.MaskedArray):
            for block in image.blocks.ravel():  # dask says that these can have masks.
                refuse_masked(block.compute(), name)
    else:
        array = as_real_array(image, name)
        image = image if isinstance(image, np.memmap) else array
    if image.shape == ():
        raise ValueError(f"`{name}` is a single number (0D); pass an array.")
    if 0 in image.shape:
        raise ValueError(
            f"`{name}` is empty (shape {image.shape}); pass at least one pixel."
        )
    return image


def check_companion(
    values: Any, name: str, shape: tuple[int, ...], axes: tuple[int, ...]
) -> Any:
    """Return an array that gives a value to every pixel of an image of `shape`.

    It may have the image's shape (or length 1 where it repeats), that of the filtered
    axes alone, or the image's without one other axis, such as the channels. The result
    has as many axes as the image, and is not broadcast.
    """
    values = check_image(values, name)
    everything = range(len(shape))
    layouts = [list(everything), sorted(axes)] + [
        [axis for axis in everything if axis != left_out]
        for left_out in everything
        if left_out not in axes
    ]
    if len(values.shape) == len(shape) and all(
        length in (1, full) for length, full in zip(values.shape, shape, strict=True)
    ):
        return values
    fitting = {
        tuple(full if axis in layout else 1 for axis, full in enumerate(shape))
        for layout in layouts
        if values.shape == tuple(shape[axis] for axis in layout)
    }
    if len(fitting) == 1:
        target = fitting.pop()
        lazy_store = not hasattr(values, "reshape")
        return (np.asarray(values) if lazy_store else values).reshape(target)
    cause = (
        "fits the image's in several ways" if fitting else "does not fit the image's"
    )
    raise ValueError(
        f"`{name}` has shape {values.shape}, which {cause} {shape}; give it the "
        f"image's shape, or {tuple(shape[axis] for axis in sorted(axes))} for the "
        "filtered axes alone."
    )


def check_out(out: Any, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return `out` if it can take a result of `shape`, or a new array for None."""
    if out is None:
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray):
        raise TypeError(
            f"`out` is a {type(out).__name__}; pass a NumPy array or memory map."
        )
    if out.shape != shape:
        raise ValueError(f"`out` has shape {out.shape}; the result needs {shape}.")
    if out.dtype.kind != "f" or out.dtype.itemsize < 4:
        raise TypeError(
            f"`out` has dtype {out.dtype}, which cannot hold the result; pass a "
            f"{np.dtype(dtype)} array."
        )
    if not out.flags.writeable:
        raise ValueError("`out` is read-only; pass an array that can be written.")
    return out
