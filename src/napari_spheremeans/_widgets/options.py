"""The controls for the options of a command's entries."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from napari import layers
from napari.components import ViewerModel

from spheremeans_core.workflow.operations.entry import Entry, Option, Values

from .._controls.forms import Choice, Form, flag
from .._controls.layer_choice import LayerChoice
from .._controls.number import Number
from .._controls.sizes import Sizes
from .._layers.source import Source


class OptionControls:
    """Entries share a control only if they share the option, and not just its name."""

    def __init__(
        self, viewer: ViewerModel, entries: Iterable[Entry], front: Form, advanced: Form
    ) -> None:
        self._forms = {False: front, True: advanced}
        self.controls: dict[Option, Any] = {}
        for entry in entries:
            for option in entry.options:
                if option not in self.controls:
                    self.controls[option] = self._add(viewer, option)
            for option, number in self._numbers(entry.options):
                if option.freezes:
                    number.taken_over.connect(self.named(entry)[option.freezes].hold)

    def named(self, entry: Entry) -> dict[str, Any]:
        """Return the controls by name: the entry's own, where names are shared."""
        return {o.name: self.controls[o] for o in (*self.controls, *entry.options)}

    def show(self, entry: Entry, source: Source | None) -> list[LayerChoice]:
        """Show the controls that have an effect, and return those that hold layers."""
        shown = entry.applicable(
            {o.name: self.controls[o].value for o in entry.options}
        )
        for option, control in self.controls.items():
            self._forms[option.advanced].show_row(control, option in shown)
        if source is not None:
            for option, number in self._numbers(self.controls):
                number.set_scale(source.space.unit, _span(option, source))
            for sizes in self._sizes():
                sizes.set_axes(source.own_names, source.space.unit)
        return [self.controls[option] for option in shown if option.is_array]

    def show_chosen(self, entry: Entry, chosen: Values) -> None:
        """Show what Auto came to, where that is known."""
        for option, number in self._numbers(entry.options):
            if chosen.get(option.name) is not None:
                number.show_choice(chosen[option.name])

    def forget_chosen(self) -> None:
        """Empty the controls that are on Auto."""
        for _, number in self._numbers(self.controls):
            number.show_choice(None)

    def rescale(self, factor: float) -> None:
        """Let typed lengths and slopes mean as many pixels as before a new scale."""
        for option, number in self._numbers(self.controls):
            if option.power and number.value:
                number.value = float(f"{number.value * factor**option.power:.12g}")
        for sizes in self._sizes():
            if sizes.value:
                sizes.value = [size * factor for size in sizes.value]

    def _sizes(self) -> list[Sizes]:
        return [one for one in self.controls.values() if isinstance(one, Sizes)]

    def _numbers(self, options: Iterable[Option]) -> Iterator[tuple[Option, Number]]:
        pairs = ((option, self.controls[option]) for option in options)
        return (pair for pair in pairs if isinstance(pair[1], Number))

    def _add(self, viewer: ViewerModel, option: Option) -> Any:
        add = partial(self._forms[option.advanced].add, tooltip=option.help)
        if option.is_array:
            nothing = "Everywhere" if option.kind == "Labels" else "None"
            nothing = "Choose a layer" if option.required else nothing
            accepts = partial(_is_gray, getattr(layers, str(option.kind)))
            return add(LayerChoice(viewer, accepts, nothing), option.title)
        if option.kind == "sizes":
            return add(Sizes(option))
        if option.choices:
            choice = Choice((title, value) for value, title in option.choices.items())
            return add(choice, option.title)
        return add(flag(option.title) if option.kind == "flag" else Number(option))


def _span(option: Option, source: Source) -> tuple[float, float]:
    """Return the range of an option's slider."""
    layer, scale = source.layer, min(source.space.spacing) ** option.power
    if option.span_from and isinstance(layer, layers.Image):
        low, high = map(float, layer.contrast_limits)
        if option.span_from == "values":
            return (low if low < 0 or low > high / 2 else 0), high
        scale *= high - low
    elif option.power == 1 and isinstance(layer, layers.Surface):
        # A mesh has no pixels, so lengths go by its size.
        sample = layer.vertices[:: len(layer.vertices) // 1000 + 1, source.axes]
        extent = np.ptp(sample, axis=0) * source.space.spacing if len(sample) else 0
        size = float(np.linalg.norm(extent))
        return (size / 500, size / 4) if 0 < size < np.inf else (1, 30)
    return option.span[0] * scale, option.span[1] * scale


def _is_gray(kind: type[layers.Layer], layer: layers.Layer) -> bool:
    return isinstance(layer, kind) and not getattr(layer, "rgb", False)
