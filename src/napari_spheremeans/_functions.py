"""The catalog's functions on layers, for magicgui and napari's console."""

import warnings
from collections.abc import Callable
from inspect import Parameter, Signature
from typing import Annotated, Any

from napari import layers

from spheremeans_core.workflow.operations.entry import Entry, Option

from ._controls.number import Number
from ._controls.sizes import Sizes
from ._layers.calibration import calibrate_from_file
from ._layers.results import create_layer
from ._layers.source import Source, read_source
from ._napari.versions import require_supported_napari
from ._plans.curvature import CurvaturePlan
from ._plans.images import ImagePlan
from ._plans.orientation import MapsPlan
from ._plans.plan import Plan, Request


def on_layers(entry: Entry) -> Callable[..., Any]:
    """Return an entry's function, with layers in place of arrays and spacing."""
    kind, several = entry.takes, bool(entry.look.parts("yx"))
    takes, gives = getattr(layers, kind), getattr(layers, entry.gives)
    first = Parameter(kind.lower(), Parameter.POSITIONAL_OR_KEYWORD, annotation=takes)
    signature = Signature(
        [first, *map(_parameter, entry.options)],
        return_annotation=list[layers.Layer] if several else gives,
    )

    def function(*arguments: Any, **keywords: Any) -> Any:
        require_supported_napari()
        (given := signature.bind(*arguments, **keywords)).apply_defaults()
        if not isinstance(layer := given.arguments[first.name], takes):
            raise TypeError(
                f"`{first.name}` is a {type(layer).__name__}; pass a napari {kind} "
                "layer, or use spheremeans_core for arrays."
            )
        calibrate_from_file(layer)
        source = read_source(layer)
        if kind == "Labels" and entry.space:
            source = _with_space(source, entry.space)
        request = Request(source, entry, given.arguments)
        plan = _plan_for(request)
        outcome = plan.run(None, lambda *_: None)
        if kind != "Image" and outcome.note:
            warnings.warn(outcome.note, stacklevel=2)
        for doubt in outcome.facts.get("warnings", ()):
            warnings.warn(doubt, stacklevel=2)
        made = [create_layer(layer, o, plan.record(outcome)) for o in outcome.outputs]
        for result in made:
            result.visible = True
        return made if several else made[0]

    function.__name__ = function.__qualname__ = entry.function
    function.__doc__ = f"Run `spheremeans_core.{entry.function}` at the layer's scale."
    function.__signature__ = signature  # type: ignore[attr-defined]
    return function


def _plan_for(request: Request) -> Plan:
    if request.entry.takes != "Image":
        return CurvaturePlan(request)
    return MapsPlan(request) if request.entry.with_table else ImagePlan(request)


def _with_space(source: Source, count: int) -> Source:
    """Let the function's name settle whether an unlabelled axis is depth or time."""
    if source.depth_is_guessed and count == 2:
        return read_source(source.layer, source.axes[-2:])
    if source.may_hide_depth and count == 3:
        return read_source(source.layer, sorted([source.other_axes[-1], *source.axes]))
    if len(source.axes) != count:
        raise ValueError(
            f"`labels` has {len(source.axes)} space axes; use outline_curvature for 2, "
            "and label_curvature for 3."
        )
    return source


def _parameter(option: Option) -> Parameter:
    kind: Any = int if option.kind in ("count", "whole") else float
    look: dict[str, Any] = {"label": option.title, "tooltip": option.help}
    if option.is_array:
        kind = getattr(layers, str(option.kind)) | None
    elif option.kind == "flag":
        kind = bool
    elif option.kind == "sizes":
        kind = Any
        look |= {"widget_type": Sizes, "option": option, "titled": False}
    elif option.choices:
        kind = type(option.default)
        look["choices"] = [(title, value) for value, title in option.choices.items()]
    else:
        look |= {"widget_type": Number, "option": option, "titled": False}
    hint = Annotated[kind, look]
    return Parameter(
        option.name, Parameter.KEYWORD_ONLY, default=option.default, annotation=hint
    )
