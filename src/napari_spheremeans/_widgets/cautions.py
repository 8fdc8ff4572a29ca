"""What the user should know about a layer's axes and scale, shown beside Run."""

from collections.abc import Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer

from .._controls.forms import Form, button, note
from .._controls.listening import listener
from .._layers.calibration import (
    calibrate_from_file,
    copy_calibration,
    donor_for,
    file_notes,
    without_flags,
)
from .._layers.rescaling import rescaling
from .._layers.source import Source
from .._layers.view import keeping_the_slice


class Cautions(Form):
    """Calibrates layers from their files, and offers a mask its image's scale."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__()
        self._viewer = viewer
        self._offered: Any = None
        self.text = self.add(note())
        self.offer = self.add(
            button("Use the image's voxel size", "Copy the scale, units and axes.")
        )
        self.offer.clicked.connect(self._accept)
        self._calibrate()
        viewer.layers.events.inserted.connect(self._calibrate)

    def show_for(
        self, source: Source | None, masks: Sequence[Layer], ticked: bool
    ) -> None:
        """Describe `source`. `ticked` tells whether the user chose its axes."""
        lines, self._offered = [], None
        if source is not None and isinstance(source.layer, Image | Labels):
            lines = _lines(source, ticked)
            for layer in (source.layer, *masks):
                if (donor := donor_for(layer, self._viewer.layers)) is not None:
                    self._offered = donor, layer
            if self._offered:
                names = (layer.name for layer in self._offered)
                lines.append(
                    "'{1}' has no scale, but the shape of '{0}'.".format(*names)
                )
        with self.changed.blocked():
            self.text.value = " ".join(lines)
        self.show_row(self.text, bool(lines))
        self.show_row(self.offer, self._offered is not None)

    def _accept(self) -> None:
        donor, layer = self._offered
        with rescaling(self._viewer, [layer]):
            copy_calibration(donor, layer)

    @listener
    def _calibrate(self) -> None:
        # All layers, because a single one in pixels turns units off in the viewer.
        with keeping_the_slice(self._viewer):
            for layer in list(self._viewer.layers):
                calibrate_from_file(layer)


def _lines(source: Source, ticked: bool) -> list[str]:
    notes, lines = file_notes(source.layer), []
    if notes:
        lines = [notes["read"], *map(without_flags, notes["assumed"])]
    if len(source.axes) > 2 and source.space.unit == "px":
        lines.append(
            "The voxel size is unknown, so voxels count as cubes; see Set… above."
        )
    if source.depth_is_guessed and not ticked:
        name = source.names[source.axes[0]]
        lines.append(f"Axis {name} is taken for depth; untick it if it is time.")
    elif source.may_hide_depth and not ticked:
        name = source.names[source.other_axes[-1]]
        lines.append(f"Axis {name} is not taken for depth; tick it if it is.")
    return lines
