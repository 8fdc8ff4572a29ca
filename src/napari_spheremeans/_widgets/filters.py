"""The widgets for images. A command with nothing special gets its widget by name."""

from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from spheremeans_core.workflow.catalog import COMMANDS, Entry, Option, entries_of
from spheremeans_core.workflow.ridges import width_per_sigma

from .._controls.forms import Choice, button, flag
from .._layers.source import Source
from .._plans.arrows import ArrowsPlan
from .._plans.diffusion import DiffusionPlan
from .._plans.images import ImagePlan
from .._plans.plan import Outcome, Plan
from .._plans.ridges import RidgePlan
from .tool import Tool

_GAP = Option(
    "gap",
    "Arrow gap",
    "The distance between arrows, in the unit of the spacing.",
    kind="positive",
    span=(1, 100),
    power=1,
    advanced=False,
)


class FilterWidget(Tool):
    """A widget whose input is an Image layer, which may be lazy."""

    command: str
    no_layer_hint = "Open an image first, or try File > Open Sample > Sphere Means."

    @staticmethod
    def accepts(layer: Layer) -> bool:
        return isinstance(layer, Image)

    def entries(self) -> dict[str, Entry]:
        return entries_of(self.command)

    def entry(self) -> Entry:
        return self.entries()[self.result.value]

    def add_controls(self) -> None:
        titles = {
            k: e.title.removeprefix("gradient ") for k, e in self.entries().items()
        }
        titles = {k: title[0].upper() + title[1:] for k, title in titles.items()}
        meanings = (f"<b>{titles[k]}</b>: {e.help}." for k, e in self.entries().items())
        choice = Choice((title, name) for name, title in titles.items())
        self.result = self.front.add(choice, "Show", "<br>".join(meanings))
        self.front.show_row(self.result, len(titles) > 1)
        super().add_controls()
        self.eager = self.front.add(
            flag(
                "Compute it all now",
                "This layer is read from disk as you look at it, and so is its result. "
                "Tick to compute the whole result into memory, for instant scrolling.",
            )
        )

    def kept_controls(self) -> dict[str, Any]:
        return super().kept_controls() | {"result": self.result, "eager": self.eager}

    def adapt(self, source: Source | None) -> None:
        lazy = source is not None and source.data.lazy
        self.front.show_row(self.eager, lazy and self.result.value != "arrows")

    def make_plan(self, source: Source) -> Plan:
        return ImagePlan(source, self.entry(), self.values(), self.eager.value)


def __getattr__(command: str) -> type[FilterWidget]:
    if command not in COMMANDS:
        raise AttributeError(f"module {__name__!r} has no attribute {command!r}")
    return type(f"{command.title()}Widget", (FilterWidget,), {"command": command})


class GradientWidget(FilterWidget):
    """How fast the intensity changes, and in which direction; also as arrows."""

    command = "gradient"

    def entries(self) -> dict[str, Entry]:
        own = (entries := super().entries())["components"]
        meaning, options = "they point from dark to bright", (_GAP, *own.options)
        return entries | {
            "arrows": replace(own, title="arrows", help=meaning, options=options)
        }

    def make_plan(self, source: Source) -> Plan:
        if self.result.value == "arrows":
            return ArrowsPlan(source, self.values())
        return super().make_plan(source)

    def show_outcome(self, outcome: Outcome) -> None:
        self.controls["gap"].show_choice(outcome.facts.get("arrow_gap"))


class DiffusionWidget(FilterWidget):
    """Smooths noise away and keeps edges, with no setting required."""

    command = "denoise"

    def add_controls(self) -> None:
        super().add_controls()
        self.channels = self.advanced.add(
            Choice(),
            "Channels",
            "The colour or channel axis. On Auto, channels that differ get settings of "
            "their own. With one edge threshold, they share their edges.",
        )
        self._numbers = {n: self.controls[n] for n in ("kappa", "num_iter", "step")}
        # Or Auto would undo, by one number, what the user does with the other.
        self.controls["kappa"].taken_over.connect(self.controls["num_iter"].hold)
        self.controls["num_iter"].taken_over.connect(self.controls["kappa"].hold)
        self._estimates: dict[str, Any] = {}
        self._estimated_for: object = None
        self._channels_for: object = None

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        picker, mask = self.picker, self.controls["mask"]
        data = (
            picker.layer.revision,
            picker.level.value,
            picker.color.value,
            mask.revision,
        )
        if data != self._estimated_for:
            self._estimated_for, self._estimates = data, {}
            for number in self._numbers.values():
                number.show_choice(None)
        if source is not None:
            self._offer_channels(source)
        self.advanced.show_row(self.channels, len(self.channels) > 1)

    def span(self, option: Option, source: Source) -> tuple[float, float]:
        if option.name != "kappa":
            return super().span(option, source)
        steepest = float(np.ptp(np.float64(source.layer.contrast_limits))) / min(
            source.space.spacing
        )
        return steepest / 3000, steepest / 3

    def make_plan(self, source: Source) -> Plan:
        plan = DiffusionPlan(source, self.entry(), self.values(), self.eager.value)
        plan.estimates = self._estimates
        plan.call = plan.call.with_options(channel_axis=self.channels.value)
        return plan

    def show_outcome(self, outcome: Outcome) -> None:
        for name, number in self._numbers.items():
            number.show_choice(outcome.call.options[name])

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


class RidgesWidget(FilterWidget):
    """Vessels, neurites and other tubes or lines, within a range of widths."""

    command = "ridges"

    def make_plan(self, source: Source) -> Plan:
        plan = RidgePlan(source, self.entry(), self.values(), self.eager.value)
        if sigmas := plan.call.options.get("sigmas"):
            factor = width_per_sigma(source.space.spacing)
            for name, sigma in (("min_width", sigmas[0]), ("max_width", sigmas[-1])):
                self.controls[name].show_choice(float(f"{factor * sigma:.3g}"))
        return plan

    def show_outcome(self, outcome: Outcome) -> None:
        gamma = outcome.call.options.get("gamma")
        self.controls["gamma"].show_choice(gamma if isinstance(gamma, float) else ())


class InpaintingWidget(FilterWidget):
    """Fills dust, dead pixels and burnt-in text from the pixels around them."""

    command = "inpaint"

    def add_controls(self) -> None:
        super().add_controls()
        self.new_mask = self.front.add(
            button(
                "Paint new holes", "Add an empty Labels layer, with the brush ready."
            )
        )
        self.new_mask.clicked.connect(self._add_mask)

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        self.new_mask.enabled = source is not None

    def _add_mask(self) -> None:
        source = self.picker.source()
        shape = source.shape[min(*source.axes, len(source.shape) - 2) :]
        layer = self.viewer.add_labels(
            np.zeros(shape, np.uint8),
            name=f"{source.layer.name} holes",
            **source.geometry.last_axes(len(shape)).keywords,
        )
        layer.mode = "paint"
        self.controls["mask"].value = layer
