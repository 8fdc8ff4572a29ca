"""Each operation, described once. Flags, controls, scripts and records come from here.

Nothing heavy is imported, so that the command's help is instant.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Kind = Literal[
    "positive", "not negative", "number", "count", "whole", "flag", "Labels", "Image"
]
Look = Literal["source", "magnitude", "signed", "components", "eigenvalues", "angle"]


@dataclass(frozen=True)
class Option:
    """An argument of a function. With a default of None or "auto", it is automatic."""

    name: str
    title: str
    help: str
    default: Any = None
    kind: Kind | None = None  # None takes the `choices` alone.
    choices: Mapping[Any, str] = field(default_factory=dict)  # with their titles
    span: tuple[float, float] = (0, 10)  # of a slider, in pixels to the `power`
    power: int = 0  # of length, in its unit
    advanced: bool = True
    per_channel: bool = False  # Whether it also takes a value for each channel.
    required: bool = False
    only_if: tuple[str, Any] | None = None  # another option, and its value

    @property
    def is_array(self) -> bool:
        return self.kind in ("Labels", "Image")


@dataclass(frozen=True)
class Entry:
    """A public function. `result` is how a user picks it within its `command`."""

    function: str
    command: str
    result: str
    title: str
    help: str
    options: tuple[Option, ...]
    look: Look = "signed"
    whole_frames: bool = False  # Whether a pixel may depend on all of its frame.
    in_plane: bool = False  # Whether it needs exactly two space axes.

    def parts(self, axes: Sequence[str]) -> list[str]:
        """Name the images that a stacked result holds, given the axes' names."""
        if self.look == "eigenvalues":
            return [f"eigenvalue {k + 1}" for k in range(len(axes))]
        return [f"d/d{axis}" for axis in axes if self.look == "components"]

    def applicable(self, values: Mapping[str, Any]) -> list[Option]:
        """Return the options that have an effect, given the values of the others."""
        names = [option.name for option in self.options]
        return [
            option
            for option in self.options
            if (needs := option.only_if) is None
            or needs[0] not in names
            or values[needs[0]] == needs[1]
        ]


COMMANDS = {
    "denoise": "remove noise and keep edges (Perona-Malik diffusion)",
    "gradient": "find the slope, in intensity per length",
    "laplace": "find the Laplacian, in intensity per length squared",
    "ridges": "find vessels, neurites and other tubes or lines",
    "inpaint": "fill holes from the pixels around them",
    "curvature": "measure the curvature of labels, of a thresholded image or of a mesh",
}

# fmt: off
_SIGMA = Option(
    "sigma", "Smoothing",
    "Blur first, with a Gaussian of this width in the unit of the spacing. Raise it "
    "until the noise is gone.",
    0.0, "not negative", power=1, advanced=False,
)
_MASK = Option(
    "mask", "Only inside", "Labels. The result is 0 outside them, and at their rim.",
    kind="Labels",
)
_MODE = Option(
    "mode", "Border", "How the image goes on past its edge.", "reflect",
    choices={
        "reflect": "Reflect", "constant": "Constant",
        "nearest": "Repeat the last pixel", "mirror": "Mirror about the last pixel",
        "wrap": "Wrap around",
    },
)
_CVAL = Option(
    "cval", "Border value", "The value past the edge.", 0.0, "number", span=(0, 255),
    only_if=("mode", "constant"),
)
_W = Option(
    "w", "Stencil w",
    "How little the diagonal neighbours count, up to inf. With 4, the result depends "
    "least on how a structure is turned against the pixel grid.",
    4.0, "not negative",
    {4.0: "4: most even", 10 / 3: "10/3: Scharr", 2.0: "2: Sobel",
     math.inf: "∞: axes only"},
)
_LINEAR = (_SIGMA, _MASK, _MODE, _CVAL, _W)
_METHOD = Option(
    "method", "Method",
    "The last two measure structures only a few pixels wide more exactly, and let more "
    "noise through.",
    "explicit",
    choices={
        "explicit": "Explicit: fastest", "corrected": "Corrected: more exact",
        "implicit": "Implicit: finest detail",
    },
)
_DIRECTION = (
    Option(
        "angle", "Angle (degrees)", "The slope's direction: 0 is along x, 90 along y.",
        0.0, "number", span=(-180, 180), advanced=False,
    ),
    Option(
        "tilt", "Tilt (degrees)", "How far it leaves the plane: 90 is along z.",
        0.0, "number", span=(-90, 90), advanced=False,
    ),
)
_ORDER = Option(
    "order", "Accuracy", "The fourth order is more exact on fine detail.", 2,
    choices={2: "Second order", 4: "Fourth order"},
)
_RIDGES = (
    Option(
        "min_width", "Narrowest",
        "The thinnest ridge's width, in the unit of the spacing. Auto is 3 pixels.",
        kind="positive", span=(2, 60), power=1, advanced=False,
    ),
    Option(
        "max_width", "Widest",
        "The width of the thickest ridge. Auto is three times the narrowest.",
        kind="positive", span=(2, 60), power=1, advanced=False,
    ),
    Option(
        "black_ridges", "Dark ridges", "Find dark ridges on a bright background.",
        False, "flag", advanced=False,
    ),
    *_LINEAR[1:],
)
_VESSELS = (
    Option(
        "alpha", "Sheet rejection", "In 3D, raise it to suppress flat structures.",
        0.5, "positive", span=(0.1, 2),
    ),
    Option(
        "beta", "Blob tolerance", "Lower it to suppress round structures.",
        0.5, "positive", span=(0.1, 2),
    ),
    Option(
        "gamma", "Noise floor",
        "Weaker second derivatives, in intensity per length squared, score low. Auto "
        "is half of each frame's strongest. To compare frames, give a number.",
        kind="positive", span=(0.001, 1000), power=-2,
    ),
)
_CONDUCTIVITY = Option(
    "conductivity", "Conductivity",
    "An image of how easily intensity flows at each pixel: a in div(a grad u).",
    kind="Image", advanced=False, required=True,
)
_HOLES = Option(
    "mask", "Holes",
    "Labels that mark the pixels to replace. With fewer axes than the image, they "
    "apply to every frame.",
    kind="Labels", advanced=False, required=True,
)
_DIFFUSION = (
    Option(
        "kappa", "Edge threshold",
        "Slopes well below it, in intensity per length, are smoothed as noise. Raise "
        "it if noise remains; lower it if edges blur.",
        kind="positive", power=-1, advanced=False, per_channel=True,
    ),
    Option(
        "num_iter", "Steps", "How often to smooth. More steps give flatter regions.",
        kind="count", span=(1, 300), advanced=False, per_channel=True,
    ),
    Option(
        "step", "Step size",
        "How much one step smooths, in length squared. An unstable size is refused.",
        kind="positive", span=(0.01, 0.25), power=2,
    ),
    Option(
        "conductance", "Edge stopping",
        "How abruptly smoothing stops at slopes above the edge threshold.",
        "exponential",
        choices={
            "exponential": "Exponential", "gaussian": "Gaussian",
            "lorentzian": "Lorentzian: softest", "tukey": "Tukey: sharpest",
        },
    ),
    replace(
        _SIGMA, title="Edge smoothing", advanced=True,
        help="Find edges in a copy blurred by this width, in the unit of the spacing. "
        "It helps when noise is so strong that specks survive.",
    ),
    replace(_MASK, help="Labels. Pixels outside them stay, and mix with none inside."),
    replace(_MODE, choices={mode: _MODE.choices[mode] for mode in ("reflect", "wrap")}),
    _W,
)
_RADIUS = Option(
    "radius", "Radius",
    "Curvature is averaged over this radius, in the unit of the spacing. Auto chooses "
    "one for each object. To compare samples, give them all the same.",
    "auto", "positive", span=(1, 50), power=1, advanced=False,
    only_if=("method", "patch"),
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
        kind="number", advanced=False,
    ),
    replace(
        _SIGMA, help="Blur before the threshold, by this width in the unit of the "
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

ENTRIES = {entry.function: entry for entry in (
    Entry(
        "perona_malik", "denoise", "denoised", "denoised",
        "the image with less noise", _DIFFUSION, "source",
    ),
    Entry(
        "gradient_magnitude", "gradient", "magnitude", "gradient magnitude",
        "the strength of edges", (_METHOD, *_LINEAR), "magnitude",
    ),
    Entry(
        "gradient", "gradient", "components", "gradient components",
        "the slope along each axis", (_METHOD, *_LINEAR), "components",
    ),
    Entry(
        "gradient_orientation", "gradient", "orientation", "gradient orientation",
        "the angle from dark to bright, in radians", (_METHOD, *_LINEAR), "angle",
        in_plane=True,
    ),
    Entry(
        "directional_derivative", "gradient", "slope", "slope",
        "the slope in one direction", (*_DIRECTION, _METHOD, *_LINEAR),
    ),
    Entry(
        "laplace", "laplace", "laplacian", "Laplacian",
        "negative on bright spots and ridges", (_ORDER, *_LINEAR),
    ),
    Entry(
        "bilaplace", "laplace", "bilaplacian", "bi-Laplacian",
        "the Laplacian taken twice", _LINEAR,
    ),
    Entry(
        "quasi_laplace", "laplace", "quasi", "quasi-Laplacian",
        "the Laplacian weighted by an image", (_CONDUCTIVITY, *_LINEAR),
    ),
    Entry(
        "sato", "ridges", "tubeness", "tubeness",
        "Sato's measure, which grows with a ridge's contrast", _RIDGES, "magnitude",
    ),
    Entry(
        "frangi", "ridges", "vesselness", "vesselness",
        "Frangi's score from 0 to 1, which rejects blobs and favours narrow ridges",
        (*_RIDGES, *_VESSELS), "magnitude",
    ),
    Entry(
        "hessian_eigenvalues", "ridges", "eigenvalues", "Hessian eigenvalues",
        "the principal second derivatives, largest first", (_ORDER, *_LINEAR),
        "eigenvalues",
    ),
    Entry(
        "inpaint_pseudoharmonic", "inpaint", "inpainted", "inpainted",
        "the image with its holes filled", (_HOLES,), "source", whole_frames=True,
    ),
    Entry(
        "label_curvature", "curvature", "labels", "curvature",
        "label images", (_RADIUS, _BACKGROUND),
    ),
    Entry(
        "mesh_curvature", "curvature", "mesh", "curvature", "meshes", (_RADIUS, *_MESH),
    ),
    Entry(
        "outline_curvature", "curvature", "outlines", "curvature",
        "2D label images", (_RADIUS, _BACKGROUND),
    ),
)}
# fmt: on


def entries_of(command: str) -> dict[str, Entry]:
    """Return a command's entries by `result`. The first is the default."""
    return {e.result: e for e in ENTRIES.values() if e.command == command}


def with_threshold(entry: Entry) -> Entry:
    """Return an entry for labels as one for grey images."""
    return replace(entry, help="grey images", options=(*THRESHOLDING, _RADIUS))


def options_of(command: str) -> dict[str, Option]:
    """Return the options of all of a command's entries, by name."""
    return {o.name: o for entry in entries_of(command).values() for o in entry.options}
