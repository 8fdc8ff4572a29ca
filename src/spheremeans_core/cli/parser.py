"""The command's flags and help. Nothing heavy is imported, so that help is instant."""

import argparse
from typing import Any

from .. import __version__
from . import values

_EXAMPLES = """\
examples:
  spheremeans denoise stack.tif denoised.tif
  spheremeans gradient raw/ edges/ --spacing 2 0.5 0.5 --unit um
  spheremeans laplace movie.tif laplacian.ome.zarr --axes TYX
  spheremeans curvature labels.tif shapes.csv

Run 'spheremeans COMMAND --help' for the options of a command."""
_EXIT_CODES = """\
Exit code: 0 if all went well, 1 if any input failed, 2 for wrong usage, and 128 plus
the signal's number if stopped."""
_IMAGES = "a TIFF or PNG file, an OME-Zarr image, or a folder of them"
_IMAGE_OUTPUTS = "a name ending in .tif, .ome.tif, .ome.zarr or .png, or a folder"
_DEFAULT = " (default: %(default)s)"


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    parser = argparse.ArgumentParser(
        prog="spheremeans",
        description="Denoise, differentiate and measure images, in physical units.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary, add_options in (
        ("denoise", "remove noise and keep edges (Perona-Malik diffusion)", _denoise),
        ("gradient", "find the slope, in intensity per length", _gradient),
        ("laplace", "find the Laplacian, in intensity per length squared", _laplace),
        ("curvature", "measure the curvature of a mesh or of 3D labels", _curvature),
    ):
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
        add_options(method)
        _shared(geometry, files, running)
        if name == "curvature":
            _curvature_files(command, files)
        else:
            _image_files(command, geometry, files, running)
    return parser


def _denoise(group: Any) -> None:
    add = group.add_argument
    add(
        "--kappa",
        type=values.per_channel(values.positive),
        help="slope above which an edge is kept, in intensity per length; 4/20 gives "
        "each channel its own (default: from the noise)",
    )
    add(
        "--num-iter",
        type=values.per_channel(values.count),
        metavar="N",
        help="number of steps; 3/8 is one for each channel (default: from the noise)",
    )
    add(
        "--step",
        type=values.positive,
        help="time per step, in length squared (default: a stable one)",
    )
    add(
        "--conductance",
        choices=("exponential", "gaussian", "lorentzian", "tukey"),
        default="exponential",
        help="how diffusion slows at an edge" + _DEFAULT,
    )
    add(
        "--keep-dtype",
        action="store_true",
        help="round the result to the input's type, rather than write floats",
    )
    _stencil(group, ("reflect", "wrap"), "for the conductance alone")


def _gradient(group: Any) -> None:
    group.add_argument(
        "--result",
        choices=("magnitude", "components", "orientation"),
        default="magnitude",
        help="the slope's size, a channel per axis, or its angle in radians" + _DEFAULT,
    )
    group.add_argument(
        "--method",
        choices=("explicit", "corrected", "implicit"),
        default="explicit",
        help="the last two are more accurate on fine detail" + _DEFAULT,
    )
    _linear(group)


def _laplace(group: Any) -> None:
    help_text = "order of accuracy" + _DEFAULT
    group.add_argument("--order", type=int, choices=(2, 4), default=2, help=help_text)
    _linear(group)


def _linear(group: Any) -> None:
    _stencil(group, ("reflect", "constant", "nearest", "mirror", "wrap"), "first")
    group.add_argument(
        "--cval",
        type=float,
        default=0.0,
        help="value past the edge with --mode constant" + _DEFAULT,
    )


def _stencil(group: Any, modes: tuple[str, ...], when: str) -> None:
    group.add_argument(
        "--sigma",
        type=values.not_negative,
        default=0.0,
        help=f"smooth {when}, by a Gaussian this wide in physical units" + _DEFAULT,
    )
    group.add_argument(
        "--w",
        type=values.stencil_parameter,
        default=4.0,
        help="stencil parameter, up to inf; 4 is the most isotropic" + _DEFAULT,
    )
    group.add_argument(
        "--mode",
        choices=modes,
        default="reflect",
        help="how the image goes on past its edge" + _DEFAULT,
    )


def _curvature(group: Any) -> None:
    group.add_argument(
        "--radius",
        type=values.radius,
        default="auto",
        help="radius over which to average, in physical units; give a number to "
        "compare samples" + _DEFAULT,
    )
    group.add_argument(
        "--background",
        type=int,
        default=0,
        metavar="VALUE",
        help="labels only; the value that belongs to no object" + _DEFAULT,
    )
    group.add_argument(
        "--method",
        choices=("patch", "ring", "tangent"),
        default="patch",
        help="meshes only; the last two use the nearest vertices alone" + _DEFAULT,
    )
    group.add_argument(
        "--orientation",
        choices=("outward", "inward", "winding"),
        default="outward",
        help="meshes only; which way the normals point" + _DEFAULT,
    )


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


def _image_files(command: Any, geometry: Any, files: Any, running: Any) -> None:
    command.add_argument("input", metavar="INPUT", help=_IMAGES)
    command.add_argument("output", metavar="OUTPUT", help=_IMAGE_OUTPUTS)
    geometry.add_argument(
        "--per-plane", action="store_true", help="filter each Z plane alone, in 2D"
    )
    files.add_argument(
        "--format",
        choices=("tif", "ome.tif", "ome.zarr", "png"),
        help="of the outputs in a folder (default: the input's, but tif for PNG)",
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


def _curvature_files(command: Any, files: Any) -> None:
    command.add_argument(
        "input",
        metavar="INPUT",
        help="a mesh (PLY, STL, OBJ, OFF), a 3D label image, or a folder of them",
    )
    command.add_argument(
        "output",
        metavar="OUTPUT",
        help="a .ply surface, a .csv table (a row per label or vertex), or a folder",
    )
    files.add_argument(
        "--format",
        choices=("csv", "ply"),
        help="of the outputs in a folder (default: csv for labels, ply for meshes)",
    )
