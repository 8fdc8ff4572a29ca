"""Measuring curvature."""

from dataclasses import replace

from .entry import Command, Entry, LayerKind, Option
from .options import SIGMA

# fmt: off
_RADIUS = Option(
    "radius", "Radius",
    "Curvature is averaged over this radius, in the unit of the spacing. Auto chooses "
    "one for each object, which it keeps through a movie. To compare samples, give "
    "them all the same.",
    "auto", "positive", span=(1, 50), power=1, advanced=False,
    only_if=("method", "patch"),
)
_PER_FRAME = Option(
    "radius_per_frame", "A radius for each frame",
    "Let Auto choose anew in every frame. That suits labels that are not tracked, but "
    "values over time then also show how the radius changes.",
    False, "flag", only_if=("radius", "auto"),
)
_BACKGROUND = Option(
    "background", "Background",
    "The value that belongs to no object. Some programs write 1 there.", 0, "whole",
)
_MESH = (
    Option(
        "method", "Method",
        "One ring uses each vertex's nearest neighbours alone. That suits clean "
        "models; on a mesh from a segmentation it measures the voxel steps.",
        "patch",
        choices={
            "patch": "Patch: for real data", "ring": "One ring",
            "tangent": "One ring, tangent weights",
        },
    ),
    Option(
        "orientation", "Seen from",
        "The side from which a bulge is positive. A lumen is seen from inside.",
        "outward",
        choices={
            "outward": "Outside", "inward": "Inside", "winding": "As the faces wind",
        },
    ),
)
THRESHOLDING = (
    Option(
        "threshold", "Threshold",
        "Brighter pixels are objects. Auto is Otsu's threshold, one for all frames.",
        kind="number", span_from="values", advanced=False,
    ),
    replace(
        SIGMA, help="Blur before the threshold, by this width in the unit of the "
        "spacing. A pixel or so turns ragged outlines smooth.",
    ),
    Option(
        "fill_holes", "Fill holes", "Count what an object encloses as part of it.",
        False, "flag", advanced=False,
    ),
    Option(
        "dark_objects", "Dark objects", "The objects are darker than the threshold.",
        False, "flag",
    ),
    Option(
        "min_size", "Smallest object (pixels)",
        "Drop objects with fewer pixels. Auto is 5 along each axis: 25, or 125 in 3D.",
        kind="count", span=(1, 10000),
    ),
)

_SURFACES = Entry(
    "label_curvature", "curvature", "labels", "curvature", "label images",
    (_RADIUS, _PER_FRAME, _BACKGROUND), takes="Labels", gives="Surface", space=3,
)
_OUTLINES = replace(
    _SURFACES, function="outline_curvature", result="outlines", help="2D label images",
    gives="Vectors", space=2,
)

COMMANDS = (
    Command(
        "curvature",
        "measure the curvature of labels, of a thresholded image or of a mesh",
        measures=True,
    ),
)
ENTRIES = (
    _SURFACES,
    Entry(
        "mesh_curvature", "curvature", "mesh", "curvature", "meshes", (_RADIUS, *_MESH),
        takes="Surface", gives="Surface", space=3,
    ),
    _OUTLINES,
    *(
        replace(
            entry, result=f"thresholded {entry.result}", takes="Image",
            help="a grey image, with --threshold",
            options=(*THRESHOLDING, _RADIUS, _PER_FRAME),
        )
        for entry in (_SURFACES, _OUTLINES)
    ),
)
# fmt: on


def curvature_entry(takes: LayerKind, space: int) -> Entry:
    """Return the entry for this kind of input: that for 3D, unless it is 2D."""
    fitting = [entry for entry in ENTRIES if entry.takes == takes]
    return next((entry for entry in fitting if entry.space == space), fitting[0])
