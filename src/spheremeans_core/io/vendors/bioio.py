"""Any other format, through bioio, if the user has installed a plugin for it."""

from functools import partial
from pathlib import Path

from numpy.typing import ArrayLike

from ..._engine.arrays import LazyArray, Sliceable, Slices
from ..errors import HOW_TO_CONVERT, choose_series, explaining_failure
from ..header import Scale, StoredImage, as_number, known_letters

# Formats of microscopes that napari offers to this reader, and the plugin for each.
MICROSCOPE_PLUGINS = {".sldy": "bioio-sldy"} | dict.fromkeys(
    (".oib", ".oif", ".oir", ".vsi", ".zvi", ".ics", ".nd", ".lof", ".xlef"),
    "bioio-bioformats",
)
_PLUGINS = MICROSCOPE_PLUGINS | dict.fromkeys(
    (".apng", ".avi", ".bmp", ".gif", ".jp2", ".mov", ".mp4", ".ppm"), "bioio-imageio"
)


def bioio_can_open(path: Path) -> bool:
    """Tell whether an installed plugin claims a file's suffix.

    Ask only about a file that the user named: plugins claim .txt and .xml too.
    """
    try:
        from bioio.plugins import get_plugins

        suffixes = tuple(get_plugins(use_cache=True))
    except Exception:  # Not installed, or one of its plugins does not load.
        return False
    return path.is_file() and path.name.lower().endswith(suffixes)


def format_advice(path: Path) -> str:
    """Say how to get a file of an unknown format read."""
    if plugin := _PLUGINS.get(path.suffix.lower()):
        install = f"To read it, run: pip install bioio {plugin}"
    else:
        plugin = "bioio-bioformats"
        install = f"If Bio-Formats reads it, run: pip install bioio {plugin}"
    java = " (it uses Java)" if plugin == "bioio-bioformats" else ""
    return f"{install}{java}. Or c{HOW_TO_CONVERT[1:]}"


def read_bioio(path: Path, series: int | None) -> StoredImage:
    """Open one scene. bioio does not tell which other files it reads."""
    from bioio import BioImage

    image = BioImage(path, use_plugin_cache=True)
    titles = [str(scene) for scene in image.scenes]
    image.set_scene(number := choose_series(len(titles), series, titles))
    sizes = dict(zip(image.dims.order, image.shape, strict=True))
    axes = [axis for axis, length in sizes.items() if length > 1 or axis in "YX"]
    array = image.dask_data[tuple(slice(None) if a in axes else 0 for a in sizes)]
    scales = {
        axis: Scale(step, "µm")
        for axis, size in zip("ZYX", image.physical_pixel_sizes, strict=True)
        if (step := as_number(size))
    }
    interval = getattr(image, "time_interval", None)  # a timedelta, or once seconds
    if seconds := as_number(getattr(interval, "total_seconds", lambda: interval)()):
        scales["T"] = Scale(seconds, "s")
    names = tuple(map(str, image.channel_names))
    if all(name.startswith("Channel:") for name in names):  # bioio made them up.
        names = ()
    data = LazyArray(array.shape, array.dtype, array.chunksize, partial(_read, array))
    return StoredImage(data, known_letters(axes), scales, names, name=titles[number])


@explaining_failure("its pixels")
def _read(array: Sliceable, slices: Slices) -> ArrayLike:
    """Compute in the caller's thread, which may already be one of dask's workers."""
    return array[slices].compute(scheduler="synchronous")
