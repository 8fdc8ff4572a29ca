"""Adding result layers to the viewer, and updating them on the next run."""

import copy
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Points, Surface, Vectors

from spheremeans_core.io.records import RECORD_KEY, Record, read_record

from .._napari.slicing import slices_in_background
from .._scripts.steps import paths_in
from .colors import DIVERGING, SEQUENTIAL
from .fingerprints import file_states, fingerprint
from .geometry import Geometry

PREVIEW = "preview"
TABLES = ("table", "contacts", "histogram")  # of a record
# Set once, so that what the user chooses afterwards survives the next run.
_TASTE = ("colormap", "gamma", "blending", "shading", "vector_style")


@dataclass(frozen=True)
class Output:
    """A layer to show. `style` holds layer attributes, in the order to set them."""

    role: str  # Follows the source's name in the layer's name.
    layer_type: type[Layer]
    data: Any
    geometry: Geometry
    style: dict[str, Any] = field(default_factory=dict)
    rgb: bool = False
    part: int | str | None = (
        None  # Its index in the script's `result`, if it has parts.
    )
    in_script: bool = True  # Whether that `result` holds it at all.


class Making(NamedTuple):
    """What a result held when it was made, and the state of its script's files."""

    role: str
    part: int | str | None
    pixels: str | None  # a fingerprint, if it is an image or labels
    files: dict[str, Any]


class _Origin(NamedTuple):
    source: "weakref.ref[Layer]"
    group: str
    role: str


# By identity, so that results are found after renaming or reopening the widget.
_origins: "weakref.WeakKeyDictionary[Layer, _Origin]" = weakref.WeakKeyDictionary()
_makings: "weakref.WeakKeyDictionary[Layer, Making]" = weakref.WeakKeyDictionary()


def show_results(
    viewer: ViewerModel,
    source: Layer,
    group: str,
    outputs: Sequence[Output],
    record: dict[str, Any],
) -> list[Layer]:
    """Make `outputs` the layers of `group` for `source`, reusing the earlier ones."""
    wanted, earlier = {output.role: output for output in outputs}, {}
    for old in find_results(viewer, source, group):
        if role_of(old) in wanted and _can_hold(viewer, old, wanted[role_of(old)]):
            earlier[role_of(old)] = old
        else:
            viewer.layers.remove(old)
    layers, files = [], file_states(paths_in(record.get("python", "")))
    for output in outputs:
        if (layer := earlier.get(output.role)) is not None:
            _update(layer, output)
            layer.metadata[RECORD_KEY] = copy.deepcopy(record)
        else:
            layer = create_layer(source, output, record)
            _origins[layer] = _Origin(weakref.ref(source), group, output.role)
            viewer.add_layer(layer)
            # napari 0.6 recolours vectors by their first feature as it adds them.
            if isinstance(colors := output.style.get("edge_color"), np.ndarray):
                layer.edge_color = colors
        has_pixels = isinstance(layer, Image | Labels) and not is_preview(layer)
        pixels = fingerprint(layer.data) if has_pixels and output.in_script else None
        _makings[layer] = Making(output.role, output.part, pixels, files)
        if not layer.visible:
            layer.visible = True
        layers.append(layer)
    _uncover(viewer, source, layers)
    return layers


def disown(layer: Layer) -> None:
    """Make a result the user's own: no run replaces it, and it claims no origin."""
    _origins.pop(layer, None)
    _makings.pop(layer, None)
    layer.metadata.pop(RECORD_KEY, None)


def is_edited(layer: Layer) -> bool:
    """Tell whether a result's pixels are no longer those that it was made with."""
    return layer in _makings and _makings[layer].pixels != fingerprint(layer.data)


def find_results(viewer: ViewerModel, source: Layer, group: str | None) -> list[Layer]:
    """Return the layers that were made from `source`: those of `group`, or all."""
    return [
        layer
        for layer in viewer.layers
        if (origin := _origins.get(layer))
        and origin.source() is source
        and group in (origin.group, None)
    ]


def record_of(layer: Layer) -> Record:
    """Return the record of how a layer was made, or an empty one."""
    return (
        read_record(layer.metadata[RECORD_KEY]) if RECORD_KEY in layer.metadata else {}
    )


def record_without_table(layer: Layer) -> Record:
    """Return the record to pass on to what is made from a measured layer."""
    return {key: value for key, value in record_of(layer).items() if key not in TABLES}


def source_of(layer: Layer) -> Layer | None:
    """Return the layer that a result was made from, if it still exists."""
    return _origins[layer].source() if layer in _origins else None


def making_of(layer: Layer) -> Making | None:
    """Return how a widget left a result, or None for any other layer."""
    return _makings.get(layer)


def role_of(layer: Layer) -> str:
    """Return the role of the output that a result shows."""
    return _origins[layer].role


def is_preview(layer: Layer) -> bool:
    """Tell whether `layer` is a preview, which is no input for anything."""
    return layer in _origins and _origins[layer].group.endswith(PREVIEW)


def apply_style(layer: Layer, style: dict[str, Any]) -> None:
    """Set attributes of `layer`, and fit the contrast slider to new limits."""
    for name, value in style.items():
        if name != "contrast_limits":
            setattr(layer, name, value)
        elif tuple(layer.contrast_limits) != tuple(value):
            layer.contrast_limits_range = _slider_range(*value)
            layer.contrast_limits = value


def _slider_range(low: float, high: float) -> tuple[float, float]:
    """Leave room on the slider for the outliers that the limits ignore."""
    room = high - low
    return low - room if low < 0 else max(0, low - room), high + room


def _can_hold(viewer: ViewerModel, layer: Layer, output: Output) -> bool:
    resized = isinstance(layer, Points | Vectors) and len(layer.data) != len(
        output.data
    )
    if resized and slices_in_background(viewer):
        return False  # napari would apply the indices of an old slice to the new rows.
    same_axes = layer.ndim == len(output.geometry.scale)
    same_kind = type(layer) is output.layer_type
    return same_kind and same_axes and getattr(layer, "rgb", False) == output.rgb


def create_layer(source: Layer, output: Output, record: Record) -> Layer:
    """Return a new, hidden layer."""
    name, metadata = f"{source.name} {output.role}", {RECORD_KEY: copy.deepcopy(record)}
    keywords = output.geometry.keywords | {"metadata": metadata}
    if output.layer_type is Image:
        keywords |= {"rgb": output.rgb, "multiscale": False}
    if output.layer_type in (Image, Surface):
        # Given limits, napari does not read a lazy array to find its own.
        keywords["contrast_limits"] = _slider_range(*output.style["contrast_limits"])
    # Hidden, or a lazy layer computes its first plane before it is told the view.
    layer = output.layer_type(output.data, name=name, visible=False, **keywords)
    apply_style(layer, output.style)
    return layer


def _update(layer: Layer, output: Output) -> None:
    now = Geometry.of(layer).keywords
    moved = {
        name: value
        for name, value in output.geometry.keywords.items()
        if not np.array_equal(value, now[name])
    }
    # Hide an image that moves, or napari slices it again after every change. Show any
    # other layer, or it keeps its old extent, and its old indices into the new data.
    visible = not (isinstance(layer, Image) and moved.keys() & {"scale", "translate"})
    if layer.visible != visible:
        layer.visible = visible
    layer.data = output.data
    for name, value in moved.items():
        setattr(layer, name, value)
    style = {k: v for k, v in output.style.items() if k not in _TASTE}
    # Ours must follow the limits, or grey would no longer be zero.
    ours = (DIVERGING.name, SEQUENTIAL.name)
    if isinstance(layer, Surface) and layer.colormap.name in ours:
        style["colormap"] = output.style["colormap"]
    apply_style(layer, style)


def _uncover(viewer: ViewerModel, source: Layer, layers: list[Layer]) -> None:
    """Raise updated images above later ones from the same source, which hide them."""
    index = viewer.layers.index
    covering = [
        index(other)
        for other in find_results(viewer, source, None)
        if isinstance(other, Image) and other.visible and other not in layers
    ]
    if below := [at for at in map(index, layers) if at < max(covering, default=0)]:
        viewer.layers.move_multiple(below, max(covering) + 1)
