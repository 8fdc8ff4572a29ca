"""Opening an OME-TIFF file with the metadata of the whole set that it belongs to."""

import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

import tifffile

COMPANION = ".companion.ome"


def open_tiff(path: Path, **options: Any) -> Any:
    """Return a ``tifffile.TiffFile``, given any member of a set or its companion."""
    path, xml = _metadata(path)
    if not xml:
        return tifffile.TiffFile(path, **options)
    uuids = ElementTree.fromstring(xml).iterfind(".//{*}TiffData/{*}UUID")
    names = sorted({uuid.get("FileName", "") for uuid in uuids} - {""})
    if path.name.lower().endswith(COMPANION):
        if not names:
            raise ValueError("it names no TIFF file")
        path = _beside(path, names[0])
    elif len(names) == 1 and not (path.parent / names[0]).exists():
        # A single file names itself, and may have been renamed since.
        own = f" FileName={quoteattr(path.name)}"
        xml = re.sub(r"""\sFileName=("[^"]*"|'[^']*')""", lambda _: own, xml)
    return tifffile.TiffFile(path, omexml=xml, **options)


def set_files(path: Path, tiff: Any) -> tuple[Path, ...]:
    """Return the other files that `tiff`, opened for `path`, reads for any series."""
    members = {tiff} | {
        page.parent
        for series in tiff.series
        for page in (series if series.is_multifile else [series.keyframe])
        if page is not None
    }
    files = {_metadata(path)[0], *(Path(one.filehandle.path) for one in members)}
    if tiff.is_ndtiff:
        files.add(Path(tiff.filehandle.dirname, "NDTiff.index"))
    return tuple(sorted({file.resolve() for file in files} - {path.resolve()}))


def _metadata(path: Path) -> tuple[Path, str | None]:
    """Return the file that describes the set, and its OME-XML."""
    xml = _ome_xml(path)
    if (
        xml
        and (pointer := ElementTree.fromstring(xml).find("{*}BinaryOnly")) is not None
    ):
        path = _beside(path, pointer.get("MetadataFile", ""))
        xml = _ome_xml(path)
    return path, xml


def _ome_xml(path: Path) -> str | None:
    if path.name.lower().endswith(COMPANION):
        return path.read_text("utf-8")
    with tifffile.TiffFile(path) as tiff:
        xml = tiff.ome_metadata
    try:
        return xml if xml and len(ElementTree.fromstring(xml)) else None
    except ElementTree.ParseError:  # tifffile says what is wrong with it.
        return None


def _beside(path: Path, name: str) -> Path:
    if not (other := path.parent / name).is_file():
        raise ValueError(
            f"it belongs to a set whose file '{name}' is missing beside it"
        )
    return other
