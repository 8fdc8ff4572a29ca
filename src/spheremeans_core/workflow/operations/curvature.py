"""Measuring curvature."""

from dataclasses import replace

from .entry import GIVEN, Command, Entry, LayerKind, Option, Values
from .options import SIGMA


def _arguments(values: Values, *_: object) -> Values:
    """Make one `band` of its side and depth, and leave out what was not asked for."""
    side, depth = values.pop("band"), values.pop("band_depth")
    if depth is not None:
        values["band"] = {"inside": (-depth, 0), "outside": (0, depth)}.get(side, depth)
    elif side != "auto":
        values["band"] = side
    return {name: x for name, x in values.items() if name != "contacts" or x}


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
_TRACK = Option(
    "track", "Track objects",
    "Number each object alike in all frames, by overlap. Leave it off for labels that "
    "are tracked already.",
    False, "flag",
)
_CONTACTS = Option(
    "contacts", "Contacts",
    "Find the label across each vertex, and give a table of the pairs that touch, "
    "with each contact's size and curvature.",
    False, "flag",
)
_SAMPLED = ("intensity_image", GIVEN)
_INTENSITY = (
    Option(
        "intensity_image", "Intensity",
        "An image to sample along the normals, with all its channels, to see whether "
        "it follows the curvature.",
        kind="Image",
    ),
    *(
        Option(
            f"intensity_image_{number}", "and", "A further image to sample.",
            kind="Image", only_if=(before, GIVEN),
        )
        for number, before in ((2, "intensity_image"), (3, "intensity_image_2"))
    ),
    Option(
        "band", "Band", "Where the image is averaged, along each normal.", "auto",
        choices={"auto": "Across", "inside": "Inside", "outside": "Outside"},
        only_if=_SAMPLED,
    ),
    Option(
        "band_depth", "Band depth",
        "How far the band reaches from the surface, in the unit of the spacing.",
        kind="positive", span=(1, 30), power=1, only_if=_SAMPLED, argument="band",
    ),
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
        "split", "Split touching objects", "Part objects at their waists.",
        False, "flag",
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
    (_RADIUS, *_INTENSITY, _CONTACTS, _TRACK, _PER_FRAME, _BACKGROUND),
    takes="Labels", gives="Surface", space=3, arguments=_arguments,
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
        "mesh_curvature", "curvature", "mesh", "curvature", "meshes",
        (_RADIUS, *_INTENSITY, *_MESH),
        takes="Surface", gives="Surface", space=3, arguments=_arguments,
    ),
    _OUTLINES,
    *(
        replace(
            entry, result=f"thresholded {entry.result}", takes="Image",
            help="a grey image, with --threshold",
            options=(*THRESHOLDING, _RADIUS, *_INTENSITY, _CONTACTS, _PER_FRAME),
        )
        for entry in (_SURFACES, _OUTLINES)
    ),
)
# fmt: on


def curvature_entry(takes: LayerKind, space: int) -> Entry:
    """Return the entry for this kind of input: that for 3D, unless it is 2D."""
    fitting = [entry for entry in ENTRIES if entry.takes == takes]
    return next((entry for entry in fitting if entry.space == space), fitting[0])
