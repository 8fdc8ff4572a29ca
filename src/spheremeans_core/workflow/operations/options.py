"""The options that several families share."""

import math

from .entry import Option

# fmt: off
SIGMA = Option(
    "sigma", "Smoothing",
    "Blur first, with a Gaussian of this width in the unit of the spacing. Raise it "
    "until the noise is gone.",
    0.0, "not negative", power=1, advanced=False,
)
MASK = Option(
    "mask", "Only inside", "Labels. The result is 0 outside them, and at their rim.",
    kind="Labels",
)
MODE = Option(
    "mode", "Border", "How the image goes on past its edge.", "reflect",
    choices={
        "reflect": "Reflect", "constant": "Constant",
        "nearest": "Repeat the last pixel", "mirror": "Mirror about the last pixel",
        "wrap": "Wrap around",
    },
)
CVAL = Option(
    "cval", "Border value", "The value past the edge.", 0.0, "number", span=(0, 255),
    only_if=("mode", "constant"),
)
W = Option(
    "w", "Stencil w",
    "How little the diagonal neighbours count, up to inf. With 4, the result depends "
    "least on how a structure is turned against the pixel grid.",
    4.0, "not negative",
    {4.0: "4: most even", 10 / 3: "10/3: Scharr", 2.0: "2: Sobel",
     math.inf: "∞: axes only"},
)
LINEAR = (SIGMA, MASK, MODE, CVAL, W)
ORDER = Option(
    "order", "Accuracy", "The fourth order is more exact on fine detail.", 2,
    choices={2: "Second order", 4: "Fourth order"},
)
# fmt: on
