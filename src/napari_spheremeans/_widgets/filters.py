"""The widget for images. Each command of the catalog is a class here, by its name."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from spheremeans_core.workflow.catalog import COMMANDS
from spheremeans_core.workflow.operations.entry import Option, Values

from .._controls.forms import Choice, button, flag
from .._layers.source import Source
from .._plans.arrows import ArrowsPlan
from .._plans.images import ImagePlan
from .._plans.plan import Plan, Request
from .tool import Tool

_PLANS = {"Image": ImagePlan, "Vectors": ArrowsPlan}  # by what the entry gives


class FilterWidget(Tool):
    """A widget whose input is an Image layer, which may be lazy."""

    no_layer_hint = "Open an image first, or try File > Open Sample > Sphere Means."

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Image)

    def add_controls(self) -> None:
        super().add_controls()
        self.eager = self.front.add(
            flag(
                "Compute it all now",
                "This layer is read from disk as you look at it, and so is its result. "
                "Tick to compute the whole result into memory, for instant scrolling.",
            )
        )
        self.new_mask = self.front.add(
            button("", "Add an empty Labels layer, with the brush ready.")
        )
        self.new_mask.clicked.connect(self._add_mask)
        self.channels = self.advanced.add(
            Choice(),
            "Channels",
            "The colour or channel axis. On Auto, channels that differ get settings of "
            "their own. With one edge threshold, they share their edges.",
        )
        self._channels_for: object = None

    def kept_controls(self) -> dict[Any, Any]:
        return super().kept_controls() | {"eager": self.eager}

    def values(self) -> Values:
        mixed = {"channel_axis": self.channels.value} if self.mixes_channels() else {}
        return super().values() | mixed

    def adapt(self, source: Source | None) -> None:
        lazy = source is not None and source.data.lazy
        self.front.show_row(self.eager, lazy and self.entry().gives == "Image")
        for option in (paintable := self._paintable()):
            self.new_mask.text = f"Paint new {option.title.lower()}"
        self.front.show_row(self.new_mask, bool(paintable))
        self.new_mask.enabled = source is not None
        if source is not None:
            self._offer_channels(source)
        has_choice = self.mixes_channels() and len(self.channels) > 1
        self.advanced.show_row(self.channels, has_choice)

    def make_plan(self, request: Request) -> Plan:
        entry = request.entry
        plan = _PLANS[entry.gives](replace(request, eager=self.eager.value))
        self.options.show_chosen(entry, entry.chosen(plan.call))
        return plan

    def mixes_channels(self) -> bool:
        """Tell whether one channel's result may depend on the others."""
        return any(option.per_channel for option in self.entry().options)

    def _paintable(self) -> list[Option]:
        return [o for o in self.entry().options if o.kind == "Labels" and o.required]

    def _offer_channels(self, source: Source) -> None:
        """Offer the axes that are not space, and preset the one that holds channels."""
        titles: dict[int | None, str] = {None: "None"}
        titles |= {
            a: f"Axis {source.names[a]}"
            for a in source.other_axes
            if source.shape[a] > 1
        }
        titles |= {len(source.shape): "Colours"} if source.rgb else {}
        guess = source.sampling.channel_axis(source.data.value.shape)
        if (titles, guess) != self._channels_for:
            self._channels_for = titles, guess
            self.channels.offer([])
            self.channels.offer(
                [(t, axis) for axis, t in titles.items()], list(titles).index(guess)
            )

    def _add_mask(self) -> None:
        source, (option, *_) = self.picker.source(), self._paintable()
        shape = source.shape[min(*source.axes, len(source.shape) - 2) :]
        layer = self.viewer.add_labels(
            np.zeros(shape, np.uint8),
            name=f"{source.layer.name} {option.title.lower()}",
            **source.geometry.last_axes(len(shape)).keywords,
        )
        layer.mode = "paint"
        self.controls[option.name].value = layer


def __getattr__(command: str) -> type[FilterWidget]:
    if command not in COMMANDS:
        raise AttributeError(f"module {__name__!r} has no attribute {command!r}")
    return type(f"{command.title()}Widget", (FilterWidget,), {"command": command})
