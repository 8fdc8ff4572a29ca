"""Opening an HDF5 file's datasets, which may keep their pixels in other files."""

import glob
import importlib
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._engine.arrays import LazyArray, Slices, shape_of
from ..errors import explaining_failure


def import_h5py() -> Any:
    """Return h5py, with further codecs if hdf5plugin is installed."""
    with suppress(ImportError):  # At 46 MB, it is too large for the extra.
        importlib.import_module("hdf5plugin")
    return importlib.import_module("h5py")


def stack_datasets(
    path: Path,
    names: ArrayLike,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    chunks: tuple[int, ...] | None,
) -> LazyArray:
    """Return datasets of `shape` as one array, led by the axes of `names`."""
    grid = np.asarray(names)
    least = (1,) * grid.ndim + tuple(map(min, chunks or [1] * len(shape), shape))
    read = partial(_read_datasets, path, grid, dtype)
    return LazyArray(grid.shape + shape, dtype, least, read)


@explaining_failure("its pixels")
def _read_datasets(
    path: Path, names: NDArray[np.str_], dtype: np.dtype[Any], slices: Slices
) -> NDArray[Any]:
    out, count = np.empty(shape_of(slices), dtype), names.ndim
    with import_h5py().File(path) as file:
        for at, name in np.ndenumerate(names[slices[:count]]):
            out[at] = file[str(name)][slices[count:]]
    return out


def datasets_in(file: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return a file's own datasets by name, and those behind its external links."""
    h5py, seen = import_h5py(), {file["/"]}
    own: dict[str, Any] = {}
    linked: dict[str, Any] = {}

    def search(group: Any, prefix: str, found: dict[str, Any]) -> None:
        nodes = _nodes(group)
        found |= {prefix + k: v for k, v in nodes if isinstance(v, h5py.Dataset)}
        for name, link in _external_links(group):
            if (node := group.get(name)) is None:
                linked[prefix + name] = link
            elif isinstance(node, h5py.Dataset):
                linked[prefix + name] = node
            elif isinstance(node, h5py.Group) and node not in seen:
                seen.add(node)
                search(node, f"{prefix}{name}/", linked)

    search(file, "", own)
    return own, linked


def require_readable(dataset: Any) -> None:
    """Refuse a dataset whose codec or files are missing. HDF5 may fill in zeros."""
    h5py = import_h5py()
    if isinstance(dataset, h5py.ExternalLink):
        raise _missing(dataset.filename)
    layout = dataset.id.get_create_plist()
    for code, *_ in map(layout.get_filter, range(layout.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise ValueError(
                f"it is compressed with HDF5's filter {code}, which h5py lacks; "
                "install more with: pip install hdf5plugin"
            )
    holder = Path(dataset.file.filename)
    for name, inner in _storage(dataset):
        if not (files := _files_called(name, holder)):
            raise _missing(name)
        if inner and "%b" not in inner:
            with h5py.File(files[0]) as file:
                if (source := file.get(inner)) is None:
                    raise _missing(f"{name}:{inner}")
                require_readable(source)


def linked_files(path: Path) -> tuple[Path, ...]:
    """Return every file that this one refers to, at any remove."""
    h5py, files = import_h5py(), [path]
    seen = {path.resolve()}
    for holder in files:  # The list grows meanwhile.
        if not h5py.is_hdf5(holder):
            continue
        with h5py.File(holder) as file:
            names = [link.filename for _, link in _external_links(file)]
            for _, node in _nodes(file):
                if isinstance(node, h5py.Dataset):
                    names += [name for name, _ in _storage(node)]
        for name in dict.fromkeys(names):
            for other in _files_called(name, holder):
                if other.resolve() not in seen:
                    seen.add(other.resolve())
                    files.append(other)
    return tuple(files[1:])


def _missing(name: str) -> ValueError:
    return ValueError(f"its pixels are in '{name}', which is missing; copy it along")


def _nodes(group: Any) -> list[tuple[str, Any]]:
    nodes: list[tuple[str, Any]] = []
    group.visititems(lambda name, node: nodes.append((name, node)))
    return nodes


def _external_links(group: Any) -> list[tuple[str, Any]]:
    links: list[tuple[str, Any]] = []
    group.visititems_links(lambda name, link: links.append((name, link)))
    return [(name, link) for name, link in links if hasattr(link, "filename")]


def _storage(dataset: Any) -> list[tuple[str, str]]:
    """Return the files of external storage, or a virtual dataset's with its sources."""
    if not dataset.is_virtual:
        return [(name, "") for name, _, _ in dataset.external or ()]
    layout = dataset.id.get_create_plist()
    sources = dict.fromkeys(
        (layout.get_virtual_filename(k), layout.get_virtual_dsetname(k))
        for k in range(layout.get_virtual_count())
    )
    return [
        (name.replace("%%", "%"), inner.replace("%%", "%"))
        for name, inner in sources
        if name != "."
    ]


def _files_called(name: str, holder: Path) -> list[Path]:
    """Return the files in the places where HDF5 looks. "%b" stands for a number."""
    folders = (holder.parent, holder.resolve().parent, Path.cwd())
    names = (name, Path(name).name) if Path(name).is_absolute() else (name,)
    places = dict.fromkeys(str(folder / n) for folder in folders for n in names)
    patterns = (glob.escape(place).replace("%b", "[0-9]*") for place in places)
    found = (Path(file) for each in patterns for file in glob.glob(each))  # noqa: PTH207
    return [file for file in found if file.is_file()]
