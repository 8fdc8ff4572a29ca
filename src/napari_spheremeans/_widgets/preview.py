"""Keeping a temporary layer equal to the result, wherever the user looks."""

from dataclasses import replace
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QObject, QTimer, Signal

from .._controls.jobs import Runner
from .._controls.listening import listener
from .._layers.results import PREVIEW, find_results, show_results
from .._layers.view import show_in_3d
from .._napari.versions import camera_of, resize_events
from .._plans.plan import Outcome, Plan


class Preview(QObject):
    """Computes the visible part of a plan again when the plan or the view changes."""

    shown = Signal(object, object)  # The plan and its outcome.
    dismissed = Signal()  # The user deleted the preview layer.

    def __init__(self, parent: Any, viewer: ViewerModel, runner: Runner) -> None:
        super().__init__(parent)
        self._viewer, self._runner = viewer, runner
        self._group = f"{id(self)} {PREVIEW}"
        self._plan: Plan | None = None
        self._requested: Any = None
        self._shown_plan: Plan | None = None
        self.layers: list[Layer] = []
        self._covered: list[Layer] = []
        self._must_clear = False
        # Gathers the many events of one gesture into one request.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._request)
        dims, camera = viewer.dims.events, camera_of(viewer).events
        for event in (
            *(
                dims.point,
                dims.order,
                dims.ndisplay,
                dims.margin_left,
                dims.margin_right,
            ),
            *(camera.center, camera.zoom, *resize_events(viewer)),
        ):
            event.connect(self._schedule)
        viewer.layers.events.removed.connect(self._on_removed)

    @property
    def following(self) -> bool:
        """Whether there is a plan to preview."""
        return self._plan is not None

    @property
    def pending(self) -> bool:
        """Whether the preview is about to change."""
        return self._timer.isActive() or (self.following and self._runner.busy)

    def follow(self, plan: Plan) -> None:
        """Preview `plan` from now on."""
        if self._plan is not None and self._plan.source.layer is not plan.source.layer:
            self.stop()
        self._plan = plan
        self._schedule()

    def pause(self) -> None:
        """Compute no more previews, and drop any that is on its way."""
        if self._plan is not None:
            self._plan = self._requested = None
            self._runner.cancel()

    def stop(self) -> None:
        """Pause, and clear in a moment: napari may be looping over its layers."""
        self.pause()
        if self._shown_plan is not None:
            self._must_clear = True
            self._timer.start(0)

    def clear(self) -> None:
        """Remove the preview's layers, and show those that it hid."""
        self._must_clear = False
        layers, self.layers, self._shown_plan = self.layers, [], None
        selection = set(self._viewer.layers.selection).difference(layers)
        for layer in layers:
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)
        if layers and selection:
            self._viewer.layers.selection = selection
        self._cover([])

    @listener
    def _schedule(self, event: Any = None) -> None:
        if self._plan is not None:
            self._timer.start(0)

    def _request(self) -> None:
        if self._must_clear:
            self.clear()
        if (plan := self._plan) is None:
            return
        view = plan.view(self._viewer, cropped=True)
        caveat = "" if view is None else plan.caveat(view)
        if self._requested is not None and self._requested[0] is plan:
            held = self._requested[1]
            if held is not None and view is not None:
                view = plan.next_view(held, view)
            if view == held:
                return
        self._requested = (plan, view)
        if view is not None:
            first = None if plan is self._shown_plan else plan.first_view(view)
            self._start(plan, [view] if first is None else [first, view], caveat)
        elif plan is not self._shown_plan:  # Out of sight, and out of date.
            self._runner.cancel()
            self.clear()

    def _start(self, plan: Plan, views: list[Any], caveat: str) -> None:
        """Show each of `views` in turn, until something else is asked for."""
        request = self._requested

        def deliver(outcome: Outcome) -> None:
            if views[1:] and self._requested is request:
                self._start(plan, views[1:], caveat)
            self._show(plan, caveat, outcome)

        self._runner.start(partial(plan.preview, views[0]), deliver)

    def _show(self, plan: Plan, caveat: str, outcome: Outcome) -> None:
        viewer, source = self._viewer, plan.source.layer
        outputs = [replace(o, role=f"{o.role} {PREVIEW}") for o in outcome.outputs]
        if plan is self._shown_plan and self.layers:
            # Or the contrast would flicker from slice to slice.
            for output, layer in zip(outputs, self.layers, strict=False):
                if "contrast_limits" in output.style:
                    output.style["contrast_limits"] = tuple(layer.contrast_limits)
                    if "colormap" in output.style:
                        output.style["colormap"] = layer.colormap
        selection = set(viewer.layers.selection)
        self.layers = []  # Those that `show_results` removes are not dismissed.
        record = plan.record(outcome)
        self.layers = show_results(viewer, source, self._group, outputs, record)
        # A new layer takes the selection, and with it the brush from someone painting.
        if selection != set(viewer.layers.selection):
            viewer.layers.selection = selection.intersection(viewer.layers)
        same_place = [source, *find_results(viewer, source, plan.group)]
        self._cover(same_place if plan.hides_source and plan.previews_alike else [])
        if plan.needs_3d and plan.previews_alike and self._shown_plan is None:
            show_in_3d(viewer, plan.source)
        self._shown_plan = plan
        self.shown.emit(plan, replace(outcome, note=caveat or outcome.note))

    def _cover(self, layers: list[Layer]) -> None:
        for layer in self._covered:
            if layer not in layers:
                layer.visible = True
        self._covered = [
            each for each in layers if each.visible or each in self._covered
        ]
        for layer in self._covered:
            layer.visible = False

    @listener
    def _on_removed(self, event: Any) -> None:
        if event.value in self.layers:
            self.dismissed.emit()
