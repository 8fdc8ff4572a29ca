"""What all widgets share: Run, Cancel, Preview and Copy as Python."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QApplication

from spheremeans_core.workflow.call import Call, Progress
from spheremeans_core.workflow.catalog import COMMANDS, entries_of
from spheremeans_core.workflow.operations.entry import Entry, Values

from .._controls.forms import Choice
from .._controls.jobs import Runner
from .._controls.listening import listener
from .._controls.messages import describe, notify
from .._layers.rescaling import rescaled
from .._layers.results import show_results
from .._layers.source import Source
from .._layers.staleness import Watch, is_stale
from .._layers.view import show_in_3d
from .._napari.gui_thread import guard_threads
from .._napari.opengl import guard_removals
from .._napari.slicing import slice_in_background
from .._napari.versions import require_supported_napari, without_proxy
from .._plans.plan import Outcome, Plan, Request
from .._scripts.chain import file_searches, script_of
from .._scripts.steps import needs_console
from . import settings
from .cautions import Cautions
from .dock import Dock
from .options import OptionControls
from .picker import SourcePicker
from .preview import Preview

COMPILING = "Compiling the code for this computer. This happens only once…"


class Tool(Dock):
    """A dock widget. Subclasses say which layers they take, add controls, and plan."""

    command: str  # of the catalog
    no_layer_hint: str

    def __init__(self, napari_viewer: ViewerModel) -> None:
        require_supported_napari()
        viewer = without_proxy(napari_viewer)
        # The cautions first: they calibrate the layers that the picker looks at.
        super().__init__(Cautions(viewer), SourcePicker(viewer, self.accepts))
        self.viewer = viewer
        guard_removals(viewer)
        guard_threads(viewer)
        self.runner = Runner(self)
        self.live = Preview(self, self.viewer, self.runner)
        self._running: Plan | None = None
        self._last_call: Call | None = None
        self._last_watch: Watch | None = None
        self._hint = self._message = ""
        self._preview_failed = False
        self._known: dict[object, Any] = {}
        self._known_for: object = None
        self.add_controls()
        settings.restore(self.viewer, self.command, self.kept_controls())

        self.picker.layer.switched.connect(self._on_switch)
        self.fold.setHidden(not any(o.advanced for o in self.options.controls))
        self.picker.settled.connect(self.refresh)
        for part in (self.front, self.advanced, self.preview):
            part.changed.connect(self.refresh)
        self.run_button.clicked.connect(self.run)
        self.cancel_button.clicked.connect(self.cancel)
        self.copy_button.clicked.connect(self.copy_as_python)
        self.runner.changed.connect(self._show_state)
        self.runner.failed.connect(self._on_failure)
        self.live.shown.connect(self._on_outcome)
        self.live.dismissed.connect(self._stop_previewing)
        self.viewer.layers.events.removed.connect(self._on_removed)
        rescaled.connect(self._on_rescale)
        self.refresh()

    @staticmethod
    def accepts(layer: Layer) -> bool:
        """Tell whether the widget can work on `layer`."""
        raise NotImplementedError

    def entry(self) -> Entry:
        """Return what it is set to do."""
        return self._entries[self.result.value]

    def add_controls(self) -> None:
        """Add the choice of an entry, and a control for each option."""
        entries = self._entries = entries_of(self.command)
        titles = {
            result: _capital(entry.title.removeprefix(f"{self.command} "))
            for result, entry in entries.items()
        }
        meanings = (f"<b>{titles[k]}</b>: {e.help}." for k, e in entries.items())
        choice = Choice((title, result) for result, title in titles.items())
        self.result = self.front.add(choice, "Show", "<br>".join(meanings))
        chooses = len(entries) > 1 and not COMMANDS[self.command].measures
        self.front.show_row(self.result, chooses)
        forms = (self.front, self.advanced)
        self.options = OptionControls(self.viewer, entries.values(), *forms)

    @property
    def controls(self) -> dict[str, Any]:
        """The control of each option, by name."""
        return self.options.named(self.entry())

    def values(self) -> Values:
        """Return the value of each option's control."""
        return {name: control.value for name, control in self.controls.items()}

    def kept_controls(self) -> dict[Any, Any]:
        """Return the controls whose values outlast the widget."""
        return {"result": self.result, **self.options.controls}

    def adapt(self, source: Source | None) -> None:
        """Fit any controls of the widget's own to `source`."""

    def make_plan(self, request: Request) -> Plan:
        """Return what the controls ask for, or raise a ValueError as a hint."""
        raise NotImplementedError

    def place(self, plan: Plan, outcome: Outcome) -> None:
        """Put what a run found anywhere else that it belongs."""

    def show_outcome(self, outcome: Outcome) -> None:
        """Show what a run or a preview of the chosen layer found."""
        self.options.show_chosen(outcome.call.entry, outcome.chosen)

    def on_new_data(self) -> None:
        """Forget what was found in the data that has changed."""
        self._known = {}
        self.options.forget_chosen()

    def refresh(self) -> Plan | None:
        """Bring the widget and the preview up to date, and return the present plan."""
        source = plan = None
        try:
            try:
                if self.picker.layer.value is None:
                    raise ValueError(self.no_layer_hint)
                source = self.picker.source()
            finally:
                self._show_options(source)
                self.adapt(source)
            request = Request(source, self.entry(), self.values(), known=self._known)
            plan, self._hint = self.make_plan(request), ""
        except ValueError as error:
            self._hint = describe(error)
        if plan is None or not self.preview.value:
            self.live.stop()
        elif self._running is None:
            self.live.follow(plan)
        self._show_state()
        return plan

    def run(self) -> None:
        """Compute the whole result in the background, and show it."""
        if self._running is None and (plan := self.refresh()) is not None:
            self.live.pause()
            self._running, self._message = plan, ""
            view = plan.view(self.viewer, cropped=False)
            work = partial(_run, plan, view, file_searches(plan.call))
            watch = Watch({given.owner for given in plan.call.inputs.values()})
            deliver = partial(self._on_result, plan, watch, time.monotonic())
            self.runner.start(work, deliver)

    def cancel(self) -> None:
        """Stop the run or the preview. Earlier results stay as they are."""
        self.runner.cancel()
        self._running, self._message = None, "Cancelled."
        self._stop_previewing()

    def copy_as_python(self) -> None:
        """Put the steps that made the last result on the clipboard."""
        if self._last_call is None or not (clipboard := QApplication.clipboard()):
            return
        clipboard.setText(script := script_of(self._last_call))
        message = "Copied. It reads the files itself, and runs without napari."
        if needs_console(script):
            message = "Copied. It needs napari's console; its comments say why."
        if self._last_watch is not None and self._last_watch.is_stale:
            message += " The input has changed since the run, so its result may differ."
        self.tell(message)

    def tell(self, message: str) -> None:
        """Put a message in the status line."""
        self._message = message
        self._show_state()

    def event(self, event: Any) -> bool:
        # napari closes a dock by taking the widget out of it, not by deleting it.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.on_close()
        return super().event(event)

    def on_close(self) -> None:
        """Leave nothing behind but results, and keep the settings."""
        self.cancel()
        self.live.clear()
        settings.keep(self.viewer, self.command, self.kept_controls())

    def _show_options(self, source: Source | None) -> None:
        """Show the controls that have an effect now, in the units of `source`."""
        picker, companions = self.picker, self.options.show(self.entry(), source)
        masks = [choice.value for choice in companions if choice.value is not None]
        self.cautions.show_for(source, masks, picker.ticked)
        data = [choice.revision for choice in (picker.layer, *companions)]
        data += [picker.level.value, picker.color.value]
        if data != self._known_for:
            self._known_for = data
            self.on_new_data()

    def _show_state(self) -> None:
        runner, running = self.runner, self._running is not None
        working = running or runner.slow
        self.run_button.enabled = not running and not self._hint
        self.copy_button.enabled = self._last_call is not None
        self.show_progress(working, runner.fraction)
        if working:
            self.status.value = COMPILING if runner.compiling else "Working…"
        else:
            self.status.value = self._hint or self._message

    def _on_result(
        self, plan: Plan, watch: Watch, started: float, outcome: Outcome
    ) -> None:
        self._running = None
        self._stop_previewing()
        self.live.clear()
        source = plan.source.layer
        record = plan.record(outcome, script_of(outcome.call))
        made = show_results(self.viewer, source, plan.group, outcome.outputs, record)
        watch.cover(made)
        if not any(map(is_stale, made)):
            self.place(plan, outcome)
        if plan.lazy:
            slice_in_background(self.viewer, made)
        if plan.hides_source:
            source.visible = False
        if plan.needs_3d:
            show_in_3d(self.viewer, plan.source)
        self._on_outcome(plan, outcome)
        self._last_watch = watch
        self.tell(f"Done in {time.monotonic() - started:.1f} s. {outcome.note}")

    def _on_outcome(self, plan: Plan, outcome: Outcome) -> None:
        self._last_call, self._preview_failed = outcome.call, False
        self._last_watch = None
        if plan.source.layer is self.picker.layer.value:
            self.show_outcome(outcome)
        self.tell(outcome.note)

    def _on_failure(self, error: Exception) -> None:
        if self.live.following:
            self.live.clear()
            if not self._preview_failed:  # Once, not at every move of a slider.
                notify(error)
            self._preview_failed = True
        else:
            self._running = None
            self._stop_previewing()
            notify(error)
        self.tell(describe(error))

    def _stop_previewing(self) -> None:
        self.preview.value = False
        self._show_state()

    def _on_switch(self) -> None:
        self._last_call, self._message = None, ""

    @listener
    def _on_rescale(self, moved: list[Layer], factor: float) -> None:
        if self.picker.layer.value in moved:
            self.options.rescale(factor)

    @listener
    def _on_removed(self, event: Any) -> None:
        if self._running is not None and event.value is self._running.source.layer:
            self.cancel()


def _run(
    plan: Plan, view: Any, searches: list[Callable[[], object]], progress: Progress
) -> Outcome:
    outcome = plan.run(view, progress)
    for search in searches:  # Here, so that the window does not wait for the files.
        search()
    return outcome


def _capital(title: str) -> str:
    return title[0].upper() + title[1:]
