"""From the values of an entry's options to a call that measures curvature."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...io.header import Scale
from .. import recipes
from ..axes import Sampling
from ..call import Call, arguments_of
from ..columns import Columns
from ..inputs import Input
from ..operations.curvature import THRESHOLDING
from ..operations.entry import Entry
from ..thresholding import otsu_threshold
from .images import intensity_name


def curvature_call(
    entry: Entry,
    inputs: dict[str, Input],
    values: Mapping[str, Any],
    sampling: Sampling,
    images: Sequence[Input] = (),
    **extras: object,
) -> Call:
    """Return the call for "labels", a grey "image", or "vertices" and "faces".

    Those may come with "labels" and "valid". `images` are the channels to sample.
    `extras` are the recipe's: a mesh's `shear` and `intensity_grid`, or the `channel`
    of a grey image.
    """
    options = arguments_of(entry, values, sampling)[1] | {"spacing": sampling.spacing}
    thresholding = {
        o.name: options.pop(o.name) for o in THRESHOLDING if o.name in options
    }
    timing = {name: options.pop(name, False) for name in ("radius_per_frame", "track")}
    inputs = inputs | {intensity_name(k): image for k, image in enumerate(images)}
    call = Call(entry, inputs, options, sampling)
    is_plain = len(sampling.letters) == len(sampling.axes) and not extras
    extras["axes"] = sampling.axes
    if entry.takes == "Surface":
        extras.setdefault("shear", np.eye(3).tolist())
        if "labels" in inputs:
            return call.through(recipes.labelled_mesh_curvature, **extras)
        return (
            call
            if is_plain
            else call.through(recipes.mesh_curvature_by_frame, **extras)
        )
    time_axis = sampling.letters.find("T")
    if time_axis >= 0 and call.first.value.shape[time_axis] > 1:
        timing["track"] = timing["track"] or entry.takes == "Image"
        extras |= {"time_axis": time_axis} | {k: on for k, on in timing.items() if on}
    elif timing["track"]:
        raise ValueError("`track` needs a movie, but no axis is time; see `axes`.")
    if entry.takes == "Image":
        return call.through(
            recipes.threshold_curvature, thresholding=thresholding, **extras
        )
    if is_plain and len(images) < 2:
        return call
    return call.through(recipes.label_curvature_by_frame, **extras)


def objects_call(call: Call) -> Call:
    """Return the call that gives the labels behind a thresholded measurement."""
    names = ("axes", "thresholding", "channel", "time_axis")
    extras = {name: call.extras[name] for name in names if name in call.extras}
    spacing = {"spacing": call.sampling.spacing}
    alone = replace(call, inputs={"image": call.first}, options=spacing, workers=None)
    return alone.through(recipes.threshold_frames, **extras)


def channel_axis_of(
    shape: Sequence[int], letters: str, wanted: Sequence[int]
) -> int | None:
    """Return the axis by which an image to sample exceeds the `wanted` shape."""
    if tuple(shape) == tuple(wanted):
        return None
    fitting = [
        k for k in range(len(shape)) if (*shape[:k], *shape[k + 1 :]) == tuple(wanted)
    ]
    if named := [axis for axis in fitting if letters[axis] in "CS"]:
        return named[0]
    raise ValueError(
        f"`intensity_image` has axes {letters} of shape {tuple(shape)}; it needs the "
        f"shape {tuple(wanted)}, and at most one more axis, of channels."
    )


def with_otsu(call: Call, known: float | None = None) -> Call:
    """Return the call with an automatic threshold filled in, unless it is `known`."""
    given = call.extras.get("thresholding")
    if given is None or given["threshold"] is not None:
        return call
    if known is None:
        known = otsu_threshold(call.first.value, call.extras["channel"])
    return replace(
        call, extras=call.extras | {"thresholding": given | {"threshold": known}}
    )


def facts_of(call: Call, radius: float, table: Columns, clock: Scale) -> dict[str, Any]:
    """Return what the record of a measurement holds beside its call."""
    facts = {"radius": radius}
    facts |= {
        k: call.extras[k]
        for k in ("thresholding", "channel", "time_axis")
        if k in call.extras
    }
    return facts | ({"time_unit": clock.unit} if "time" in table else {})
