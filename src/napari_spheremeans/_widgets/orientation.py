"""The orientation widget."""

from dataclasses import replace
from typing import Any

from napari.layers import Layer

from spheremeans_core.workflow.measuring.orientation import suggests_resolution
from spheremeans_core.workflow.operations.entry import Values

from .._controls.forms import note
from .._controls.listening import listener
from .._explorer.directions import OrientationPanel
from .._layers.results import find_results, is_preview, record_of
from .._layers.source import Source
from .._layers.staleness import recheck
from .._plans.orientation import orientation_plan
from .._plans.plan import Outcome, Plan, Request
from .filters import FilterWidget

_UNEVEN = "Long voxels suggest uneven blur, which fakes alignment. Give the resolution."


class OrientationWidget(FilterWidget):
    """Which way fibres run or sheets face, as colours, a distribution and a table."""

    command = "orientation"

    def add_controls(self) -> None:
        super().add_controls()
        self.advice = self.front.add(note(_UNEVEN))
        self.panel = OrientationPanel(self.viewer)
        self.sheet = self.panel.sheet
        self.results.addWidget(self.panel)
        self._source: Source | None = None
        self._latest: Layer | None = None
        self._closed = self._takes_resolution = self._may_be_stale = False
        self.sheet.told.connect(self.tell)
        self.viewer.layers.events.removed.connect(self._find_result)

    def mixes_channels(self) -> bool:
        return False

    def values(self) -> Values:
        return super().values() | (
            {} if self._takes_resolution else {"resolution": None}
        )

    def adapt(self, source: Source | None) -> None:
        super().adapt(source)
        self._source, resolution = source, self.controls["resolution"]
        is_uneven = source is not None and suggests_resolution(source.space.spacing)
        self._takes_resolution = is_uneven or len(self.picker.axes.value) == 3
        self.front.show_row(resolution, self._takes_resolution)
        self.front.show_row(self.advice, is_uneven and resolution.value is None)
        self._find_result()
        if self._may_be_stale and self.sheet.layer is not None:
            recheck(self.sheet.layer)
        self._may_be_stale = False

    def on_new_data(self) -> None:
        super().on_new_data()
        self._may_be_stale = True

    def make_plan(self, request: Request) -> Plan:
        return orientation_plan(replace(request, eager=self.eager.value))

    def place(self, plan: Plan, outcome: Outcome) -> None:
        self._latest = find_results(self.viewer, plan.source.layer, plan.group)[-1]

    def show_outcome(self, outcome: Outcome) -> None:
        super().show_outcome(outcome)
        self._find_result()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self.panel.dock.show()

    def on_close(self) -> None:
        super().on_close()
        self._closed = True
        self._find_result()
        self.panel.dock.release()

    @listener
    def _find_result(self) -> None:
        """Inspect the layer's latest result, or else its topmost, and the preview."""
        found, source = [], None if self._closed else self._source
        if source is not None:
            found = find_results(self.viewer, source.layer, None)[::-1]
        results = [
            r for r in found if "histogram" in record_of(r) and not is_preview(r)
        ]
        result = self._latest if self._latest in results else next(iter(results), None)
        preview = next((layer for layer in self.live.layers if layer in found), None)
        self._latest = result
        self.panel.inspect(source, result, preview)
