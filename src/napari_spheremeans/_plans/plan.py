"""What every widget hands to a background job, and what comes back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any

from napari.components import ViewerModel

from spheremeans_core.workflow.call import Call, Progress
from spheremeans_core.workflow.operations.entry import Entry, Values

from .._layers.calibration import file_notes
from .._layers.results import Output
from .._layers.source import Source
from .._layers.view import visible_frames


@dataclass(frozen=True)
class Outcome:
    """The layers that a call gave, and a `note` to show.

    `facts` join their metadata, and `chosen` tells controls what Auto came to.
    """

    call: Call
    outputs: list[Output]
    note: str = ""
    facts: Values = field(default_factory=dict)
    chosen: Values = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.call.entry.look.part:  # The outputs are the parts of one stack.
            self.outputs[:] = [replace(o, part=k) for k, o in enumerate(self.outputs)]


@dataclass(frozen=True)
class Request:
    """What a user asks for. `values` holds the options, with layers for arrays."""

    source: Source
    entry: Entry
    values: Values
    eager: bool = False  # Whether to compute all of a lazy layer's result now.
    # What was found in the same data before, for previews to reuse.
    known: dict[object, Any] = field(default_factory=dict)


class Plan(ABC):
    """A snapshot of a layer and of the settings. Making one reads no pixels.

    Only `view` may touch the viewer or a layer: the rest runs in another thread. A new
    run replaces the layers of the last one with the same source and `group`.
    """

    hides_source = False  # Because the result lies exactly where the source does.
    needs_3d = False
    previews_alike = True  # Whether those two also hold for the preview.
    lazy = False  # Whether napari computes the result as it shows it.

    def __init__(self, source: Source, group: str, call: Call) -> None:
        self.source, self.group, self.call = source, group, call
        self._assumed = file_notes(source.layer).get("assumed", [])

    def view(self, viewer: ViewerModel, cropped: bool) -> Any:
        """Return the slice on screen, perhaps `cropped` to the window, or None."""
        return visible_frames(viewer, self.source)

    def next_view(self, held: Any, view: Any) -> Any:
        """Return what to preview when the user goes from `held` to `view`."""
        return view

    def first_view(self, view: Any) -> Any:
        """Return a part of `view` to show first, if all of it would take long."""
        return None

    def caveat(self, view: Any) -> str:
        """Return what the user should know about a preview of `view`."""
        return ""

    def record(self, outcome: Outcome, python: str = "") -> dict[str, Any]:
        """Return the metadata of the outcome's layers. `python` is their script."""
        python = python or outcome.call.script()
        return outcome.call.record(python=python, assumed=self._assumed) | outcome.facts

    @abstractmethod
    def run(self, view: Any, progress: Progress) -> Outcome:
        """Return the whole result. If it is lazy, `view` is computed already."""

    @abstractmethod
    def preview(self, view: Any, progress: Progress) -> Outcome:
        """Return the part of the whole result that lies in `view`."""
