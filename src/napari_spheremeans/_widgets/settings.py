"""Keeping a closed widget's settings, for as long as its viewer lives."""

import weakref
from collections.abc import Mapping
from typing import Any

from napari.components import ViewerModel
from napari.layers import Layer

kept: "weakref.WeakKeyDictionary[ViewerModel, dict[str, dict[str, Any]]]"
kept = weakref.WeakKeyDictionary()


def keep(viewer: ViewerModel, widget: str, controls: Mapping[str, Any]) -> None:
    """Note the values of a widget's controls."""
    kept.setdefault(viewer, {})[widget] = {
        name: weakref.ref(value) if isinstance(value := one.value, Layer) else value
        for name, one in controls.items()
    }


def restore(viewer: ViewerModel, widget: str, controls: Mapping[str, Any]) -> None:
    """Set the noted values, except for choices that are gone."""
    for name, noted in kept.get(viewer, {}).get(widget, {}).items():
        value = noted() if isinstance(noted, weakref.ref) else noted
        if value in getattr(controls[name], "choices", [value]):
            controls[name].value = value
