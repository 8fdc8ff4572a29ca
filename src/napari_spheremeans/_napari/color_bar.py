"""Titles for napari's colour bars, which have none: a text overlay under them."""

import weakref
from typing import Any

from napari.components import ViewerModel
from napari.components.overlays import TextOverlay
from napari.layers import Surface

from .changes import private_interface

OVERLAY = "spheremeans_color_bar"
_CORNER: Any = "bottom_right"  # Here napari stacks overlays, and elsewhere not always.


def title_color_bar(viewer: ViewerModel, layer: Surface, title: str) -> None:
    """Name the layer's colour bar, and show it if this is its first title."""
    if viewer not in _captions:
        _captions[viewer] = _Caption(viewer)
    _captions[viewer].set_title(layer, title)


def canvas_overlays(viewer: Any) -> Any:
    """Return the overlays of the canvas by name, which napari 0.9 made public."""
    with private_interface("colour bars have no title"):
        return viewer.canvas.overlays if hasattr(viewer, "scene") else viewer._overlays
    return {}


class _Caption:
    """Names the bars that are on show. It goes on while no widget is open."""

    def __init__(self, viewer: ViewerModel) -> None:
        self._viewer = weakref.ref(viewer)
        self._titles = weakref.WeakKeyDictionary[Surface, str]()
        # Our own, so that the viewer's text overlay stays the user's.
        self._overlay = TextOverlay(position=_CORNER)
        canvas_overlays(viewer)[OVERLAY] = self._overlay
        for name in ("inserted", "removed", "reordered"):
            viewer.layers.events[name].connect(self._write)

    def set_title(self, layer: Surface, title: str) -> None:
        if layer not in self._titles:
            bar = layer.colorbar
            if not bar.visible:
                bar.position, bar.visible = _CORNER, True
            own = (layer.events.visible, layer.events.name)
            for event in (*own, bar.events.visible, bar.events.position):
                event.connect(self._write)
            layer.events.data.connect(self._on_new_values)
        self._titles[layer] = title
        self._write()

    def _on_new_values(self, event: Any) -> None:
        self.set_title(event.source, "")  # They may be of another measure.

    def _write(self) -> None:
        if (viewer := self._viewer()) is None:
            return
        shown = [
            layer
            for layer in reversed(viewer.layers)
            if self._titles.get(layer) and layer.visible and layer.colorbar.visible
        ]
        if shown:
            self._overlay.position = shown[0].colorbar.position
            self._overlay.text = "\n".join(
                f"{layer.name}: " * (len(shown) > 1) + self._titles[layer]
                for layer in shown
            )
        self._overlay.visible = bool(shown)


_captions = weakref.WeakKeyDictionary[ViewerModel, _Caption]()
