"""The command's flags and help. Nothing heavy is imported, so that help is instant."""

import argparse
from collections.abc import Sequence
from typing import Any

from .. import __version__
from ..workflow.catalog import CATALOG, COMMANDS
from ..workflow.operations.entry import GIVEN, Entry, Option
from . import values

_EXAMPLES = """\
examples:
  spheremeans denoise stack.tif denoised.tif
  spheremeans gradient raw/ edges/ --spacing 2 0.5 0.5 --unit um
  spheremeans laplace movie.tif laplacian.ome.zarr --axes TYX
  spheremeans orientation actin/ directions.csv
  spheremeans curvature labels.tif shapes.csv
  spheremeans curvature droplet.tif shapes.csv --threshold --fill-holes

Run 'spheremeans COMMAND --help' for the options of a command."""
_EXIT_CODES = """\
Exit code: 0 if all went well, 1 if any input failed, 2 for wrong usage, and 128 plus
the signal's number if stopped."""
_FILES = {  # by whether the command measures
    False: (
        "an image (TIFF, OME-Zarr, CZI, ND2, LIF and more)",
        "a name ending in .tif, .ome.tif, .ome.zarr or .png",
        ("tif", "ome.tif", "ome.zarr", "png"),
        "the input's, but tif for PNG",
    ),
    True: (
        "a mesh (PLY, STL, OBJ, OFF, GLB), a label image, a grey image",
        "a .ply surface, a .csv table (a row per label or vertex)",
        ("csv", "ply"),
        "csv for labels, ply for meshes",
    ),
}
_DEFAULT = " (default: %(default)s)"


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Return the options of a command line, with its `entry`; or exit."""
    first = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    first.add_argument("--result", nargs="?")
    parser = build_parser(first.parse_known_args(argv)[0].result)
    options = parser.parse_args(argv)
    if not options.measures and (problem := unused_flag(options.entry, options)):
        parser.error(problem)
    return options


def build_parser(result: str | None = None) -> argparse.ArgumentParser:
    """Return the parser. Where entries share a flag, it is that of `result`."""
    parser = argparse.ArgumentParser(
        prog="spheremeans",
        description="Denoise, differentiate and measure images, in physical units.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, measures in COMMANDS.values():
        if not (entries := _entries(name)):
            continue
        command = commands.add_parser(
            name,
            help=summary,
            usage="%(prog)s INPUT OUTPUT [options]",
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_EXIT_CODES,
            allow_abbrev=False,
        )
        groups = ("method", "geometry (by default from the file)", "files", "running")
        method, geometry, files, running = map(command.add_argument_group, groups)
        entry = entries.get(result or "", next(iter(entries.values())))
        command.set_defaults(entry=entry, measures=measures)
        _method(method, entry, measures)
        _shared(geometry, files, running)
        source, target, formats, by_default = _FILES[measures]
        if entry.with_table:
            target, formats = f"{target}, a .csv table", (*formats, "csv")
        command.add_argument("input", metavar="INPUT", help=f"{source}, or a folder")
        command.add_argument("output", metavar="OUTPUT", help=f"{target}, or a folder")
        in_folder = f"of the outputs in a folder (default: {by_default})"
        files.add_argument("--format", choices=formats, help=in_folder)
        if measures:
            _for_measures(method, files)
        else:
            _for_filters(geometry, files, running)
    return parser


def unused_flag(entry: Entry, options: argparse.Namespace) -> str:
    """Return a complaint about a flag that would have no effect, if there is one."""
    used = [option.name for option in entry.applicable(vars(options))]
    for name, option in _flags(entry).items():
        if name in used or getattr(options, name) == option.default:
            continue
        flag = values.flag_of(name)
        if option in entry.options and option.only_if:
            other, value = option.only_if
            needed = "" if value is GIVEN else f" {value}"
            return f"{flag} is used only with {values.flag_of(other)}{needed}"
        user = next(e for e in _entries(entry.command).values() if option in e.options)
        purpose = user.help if options.measures else f"--result {user.result}"
        return f"{flag} is only for {purpose}"
    return ""


def _entries(command: str) -> dict[str, Entry]:
    return {e.result: e for e in CATALOG if e.command == command and e.in_files}


def _flags(entry: Entry) -> dict[str, Option]:
    """Return the options of the entry's command by name, its own where it has them."""
    entries = (*_entries(entry.command).values(), entry)
    return {option.name: option for one in entries for option in one.options}


def _method(group: Any, entry: Entry, measures: bool) -> None:
    entries = _entries(entry.command)
    if len(entries) > 1 and not measures:  # There, the input decides.
        listed = "; ".join(f"{name}: {one.help}" for name, one in entries.items())
        group.add_argument(
            "--result",
            choices=tuple(entries),
            default=next(iter(entries)),
            help=listed + _DEFAULT,
        )
    for option in _flags(entry).values():
        remarks = " 4/20 gives each channel its own." * option.per_channel
        reading: dict[str, Any] = {"type": values.reader_of(option)}
        if option.kind == "flag":
            reading = {"action": "store_true"}
        elif option.is_array:
            reading["metavar"] = "FILE"
        elif option.kind == "sizes":
            reading |= {"action": values.Flatten, "nargs": "+", "metavar": "SIZE"}
        elif measures and option.span_from == "values":
            reading = {"nargs": "?", "const": values.AUTO, "type": values.threshold}
            remarks += " Give this flag, alone for Auto, to measure a grey image."
        else:
            reading["choices"] = None if option.kind else tuple(option.choices)
            remarks += " (default: automatic)" if option.default is None else _DEFAULT
        flag, text = values.flag_of(option.name), option.help + remarks
        group.add_argument(flag, default=option.default, help=text, **reading)
    if entry.look.values == "like the source":
        help_text = "round the result to the input's type, rather than write floats"
        group.add_argument("--keep-dtype", action="store_true", help=help_text)


def _shared(geometry: Any, files: Any, running: Any) -> None:
    geometry.add_argument(
        "--axes",
        type=values.axes,
        metavar="LETTERS",
        help="a letter per axis of the stored array, such as TZYX: Z, Y and X are "
        "space, T time, C channels, S colours, Q anything else",
    )
    geometry.add_argument(
        "--spacing",
        type=values.sizes,
        action=values.Flatten,
        nargs="+",
        metavar="SIZE",
        help="voxel size: one number, or one per spatial axis, such as 2 0.5 0.5",
    )
    geometry.add_argument(
        "--unit", help="unit of the voxel size, such as um or nm; nothing is converted"
    )
    files.add_argument(
        "--series",
        type=values.count,
        metavar="N",
        help="which image to read from a file that holds several, from 0",
    )
    files.add_argument(
        "--stack",
        action="store_true",
        help="INPUT is a folder of numbered slices: read them as one stack",
    )
    files.add_argument(
        "--overwrite", action="store_true", help="replace an output that exists"
    )
    running.add_argument(
        "--workers",
        type=values.positive_count,
        metavar="N",
        help="number of threads (default: every core; 1 per task on a cluster)",
    )
    running.add_argument("--quiet", action="store_true", help="print only problems")
    running.add_argument(
        "--traceback", action="store_true", help="show where an error arose"
    )


def _for_measures(method: Any, files: Any) -> None:
    method.add_argument(
        "--channel", type=values.count, metavar="N", help="which to threshold, from 0"
    )
    method.add_argument(
        "--kymograph",
        type=int,
        metavar="LABEL",
        help="give the table a row for each frame and place on this 2D outline",
    )
    files.add_argument(
        "--save-labels",
        metavar="FILE",
        help="also write the thresholded objects, to a .tif, a .zarr or a folder",
    )
    files.add_argument(
        "--per-vertex",
        action="store_true",
        help="give the table a row for each vertex, not for each label",
    )


def _for_filters(geometry: Any, files: Any, running: Any) -> None:
    geometry.add_argument(
        "--per-plane", action="store_true", help="filter each Z plane alone, in 2D"
    )
    files.add_argument(
        "--zarr-version",
        choices=("0.4", "0.5"),
        help="of OME-Zarr outputs (default: the input's, or else 0.5)",
    )
    running.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on an existing dask cluster, whose workers see the same files",
    )
