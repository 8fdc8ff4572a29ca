"""The Perona-Malik widget."""

from typing import Any

import spheremeans_core as sm

from .._layers.axes import is_channel
from .._layers.source import Source
from .._plans.diffusion import DiffusionPlan
from .._plans.images import filter_call
from .._plans.plan import Outcome, Plan
from .controls import Choice
from .image_tool import FilterTool
from .number import Number

_CONDUCTANCES = (
    ("Exponential", "exponential"),
    ("Gaussian", "gaussian"),
    ("Lorentzian: softest", "lorentzian"),
    ("Tukey: sharpest", "tukey"),
)


class DiffusionWidget(FilterTool):
    """Smooths noise away and keeps edges, with no setting required."""

    def add_controls(self) -> None:
        self.kappa = self.front.add(
            Number(
                "Edge threshold",
                "Kappa, in intensity per unit of length. Slopes well below it are "
                "smoothed as noise, and steeper ones are kept as edges. Raise it if "
                "noise remains; lower it if edges blur.",
                (0.1, 100),
                automatic=True,
            )
        )
        self.num_iter = self.front.add(
            Number(
                "Steps",
                "How many times to smooth. More steps give flatter regions.",
                (1, 300),
                automatic=True,
                whole=True,
            )
        )
        super().add_controls()
        self.conductance = self.advanced.add(
            Choice(_CONDUCTANCES),
            "Edge stopping",
            "How abruptly smoothing stops at slopes above the edge threshold.",
        )
        self.channels = self.advanced.add(
            Choice(),
            "Channels",
            "The colour or channel axis. On Auto, channels that differ get settings of "
            "their own. With one edge threshold, they share their edges.",
        )
        sigma = Number(
            "Edge smoothing",
            "Find edges in a copy blurred by this width (sigma), in the unit of the "
            "spacing. It helps when noise is so strong that specks survive.",
            (0, 1),
        )
        self.add_filter_controls(
            sigma,
            ("reflect", "wrap"),
            "A Labels layer. Pixels outside the labels stay as they are, and do not "
            "mix with those inside.",
        )
        self.advanced.add(sigma)
        self.step = self.advanced.add(
            Number(
                "Step size",
                "How much one step smooths, in the unit of the spacing, squared. A "
                "size that would be unstable is refused.",
                (0.01, 0.3),
                automatic=True,
            )
        )
        self._numbers = {
            "kappa": self.kappa,
            "num_iter": self.num_iter,
            "step": self.step,
        }
        # Or Auto would undo, by one number, what the user does with the other.
        self.kappa.taken_over.connect(self.num_iter.hold)
        self.num_iter.taken_over.connect(self.kappa.hold)
        self._estimates: dict[str, Any] = {}
        self._estimated_for: object = None
        self._channels_for: object = None

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        picker = self.picker
        data = (picker.layer.revision, picker.level.value, picker.color.value)
        if (data, self.inside.revision) != self._estimated_for:
            self._estimated_for, self._estimates = (data, self.inside.revision), {}
            for number in self._numbers.values():
                number.show_choice(None)
        if source is not None:
            unit, step = source.space.unit, min(source.space.spacing)
            low, high = map(float, source.layer.contrast_limits)
            steepest = (high - low) / step
            self.kappa.set_scale(f"/{unit}", (steepest / 3000, steepest / 3))
            self.step.set_scale(f"{unit}²", (0.01 * step**2, 0.25 * step**2))
            self._offer_channels(source)
        self.advanced.show_row(self.channels, self.channels.count() > 1)

    def make_plan(self, source: Source) -> Plan:
        options = {name: number.value for name, number in self._numbers.items()}
        options |= {"conductance": self.conductance.value, **self.filter_options()}
        options["channel_axis"] = self.channels.value
        call = filter_call(sm.perona_malik, source, self.masks(source), **options)
        return DiffusionPlan(source, call, self.eager.value, self._estimates)

    def show_outcome(self, outcome: Outcome) -> None:
        for name, number in self._numbers.items():
            number.show_choice(outcome.call.options[name])

    def _offer_channels(self, source: Source) -> None:
        """Offer the axes that are not space, and preset the one that holds channels."""
        axes = [axis for axis in source.other_axes if source.shape[axis] > 1]
        options: list[tuple[str, int | None]] = [("None", None)]
        options += [("Across colours", len(source.shape))] * source.rgb
        options += [(f"Across axis {source.names[axis]}", axis) for axis in axes]
        if options != self._channels_for:
            self._channels_for = options
            named = [i for i, a in enumerate(axes, 1) if is_channel(source.names[a])]
            self.channels.offer([])
            self.channels.offer(options, 1 if source.rgb else [*named, 0][0])
