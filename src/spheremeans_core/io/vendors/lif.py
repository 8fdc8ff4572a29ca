"""Leica LIF files."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import NoImage, choose_series
from ..header import Scale, StoredImage, even_step, known_letters, mean_step
from ..pixels import ReadPlane, by_planes
from ..units import tidy


def read_lif(path: Path, series: int | None) -> StoredImage:
    """Open one image of a project. FLIM's photon records are passed over."""
    import liffile

    with liffile.LifFile(path) as file:
        images = list(file.images)
        readable = [k for k, image in enumerate(images) if not image.is_flim]
        if series is None and len(readable) == 1:
            series = readable[0]
        # A record keeps its number, so that those after it keep theirs.
        titles = [image.name + " (not read)" * image.is_flim for image in images]
        number = choose_series(len(images), series, titles)
        if (image := images[number]).is_flim:
            raise NoImage(
                f"'{image.name}' is a FLIM record of photons, not an image; export "
                "its images from LAS X"
            )
        axes, shape, dtype, notes = image.dims, image.shape, image.dtype, list[str]()
        outer = axes[: len(axes) - len(image.frames.frame_sizes)]
        scales = _scales(image, outer, notes)
        # The library's frames overlook the padding of colour rows, and come out skewed.
        padded = "S" in axes and image.memory_block.size > image.nbytes
    outer = () if padded else outer
    opened = partial(_frames, path, number, outer, padded)
    data = by_planes(shape[: len(outer)], shape[len(outer) :], dtype, opened)
    names = _dyes(image.xml_element)
    return StoredImage(
        data, known_letters(axes), scales, names, tuple(notes), name=image.name
    )


def _scales(image: Any, outer: tuple[str, ...], notes: list[str]) -> dict[str, Scale]:
    scales = {}
    for axis, positions in image.coords.items():
        if axis in ("X", "Y", "Z") and (step := even_step(positions)):
            # An axis that runs backwards is mirrored, and so loses its place.
            origin = round(1e6 * float(positions[0]), 6) if step > 0 else 0.0
            scales[axis] = Scale(tidy(1e6 * abs(step)), "µm", origin)
        elif axis == "T" and (step := even_step(positions)):
            scales[axis] = Scale(tidy(step), "s")
    counts = image.shape[: len(outer)]
    stamps = image.timestamps if "T" in outer else None
    if stamps is not None and len(stamps) == math.prod(counts):
        firsts = tuple(slice(None) if axis == "T" else 0 for axis in outer)
        times = (stamps.reshape(counts)[firsts] - stamps[0]) / np.timedelta64(1, "s")
        # The stamps are in whole milliseconds, so a stated step is the finer.
        if step := mean_step(times, "T", notes):
            scales.setdefault("T", Scale(step, "s"))
    return scales


def _dyes(image: Element) -> tuple[str, ...]:
    """Return each channel's dye: its own, or that of each active detector in turn."""
    channels = image.findall("Data/Image/ImageDescription/Channels/ChannelDescription")
    channels.sort(key=lambda channel: int(channel.get("BytesInc", 0)))
    dyes = [c.findtext("ChannelProperty[Key='DyeName']/Value", "") for c in channels]
    if not any(dyes):
        setting, dyes = "ATLConfocalSettingDefinition", []
        scans = image.findall(f"Data/Image//LDM_Block_Sequential_List/{setting}")
        for scan in scans or image.findall(f"Data/Image/Attachment/{setting}"):
            bands = scan.iterfind("Spectro/MultiBand")
            dye_of = {band.get("Channel"): band.get("DyeName") for band in bands}
            dyes += [
                dye_of.get(detector.get("Channel")) or detector.get("Name", "")
                for detector in scan.iterfind("DetectorList/Detector[@IsActive='1']")
            ]
    fitting = len(dyes) == len(channels) and any(dyes)
    return tuple(dye.removeprefix("Leica/") for dye in dyes) if fitting else ()


@contextmanager
def _frames(
    path: Path, number: int, outer: tuple[str, ...], padded: bool
) -> Iterator[ReadPlane]:
    import liffile

    with liffile.LifFile(path) as file:
        image: Any = file.images[number]
        # Only once it is asked for its size does the library know of any padding.
        if padded and image.size:
            yield lambda _: image.asarray()
        else:
            yield lambda index: image.frame(**dict(zip(outer, index, strict=True)))
