"""The columns of the table of orientations, after those that say which row it is."""

from math import inf

from ..._checks.column import Column

_ANGLES = {
    2: [
        Column(
            "angle_degrees",
            "Angle (°)",
            help="Of the mean direction, from x towards y.",
            bounds=(-90, 90),
        )
    ],
    3: [
        Column(
            "azimuth_degrees",
            "Azimuth (°)",
            help="Of the mean direction, from x towards y.",
            bounds=(-90, 90),
        ),
        Column(
            "elevation_degrees",
            "Elevation (°)",
            help="Of the mean direction, from the plane of x and y towards z.",
            bounds=(-90, 90),
        ),
    ],
}
_ORDER = {2: "⟨cos 2θ⟩", 3: "⟨3 cos²θ − 1⟩/2"}


def _columns(ndim: int) -> dict[str, Column]:
    columns = (
        *_ANGLES[ndim],
        Column(
            "order",
            "Nematic order",
            formula=f"{_ORDER[ndim]}, with θ from the mean direction",
            help="0 if no direction is preferred, 1 if all are parallel.",
            bounds=(0, 1),
        ),
        Column(
            "noise_order",
            "Order of noise",
            help="What random directions stay below 99 times in 100, in as many "
            "windows.",
            bounds=(0, 1),
        ),
        Column(
            "above_noise",
            "Above noise",
            help="False if noise explains the order, and so the mean direction. True "
            "is no proof of alignment: a few long fibres at random also pass.",
        ),
        Column(
            "coherence",
            "Coherence",
            help="How well one direction fits within a window, on average.",
            bounds=(0, 1),
        ),
        Column(
            "energy",
            "Energy",
            power=-2,
            formula="⟨|∇u|²⟩",
            help="Its plain mean over the pixels that have a direction.",
            bounds=(0, inf),
        ),
        Column(
            "oriented_fraction",
            "Oriented fraction",
            help="The share of the pixels that have a direction.",
            bounds=(0, 1),
        ),
    )
    return {column.name: column for column in columns}


# By the number of dimensions.
TABLES = {ndim: _columns(ndim) for ndim in (2, 3)}
