"""The napari plugin: layers in, layers out.

The catalog's functions are here too, on layers, as in ``magicgui(laplace)``.
"""

import functools
from typing import Any

from spheremeans_core.workflow.catalog import ENTRIES

__all__ = list(ENTRIES)


@functools.cache
def __getattr__(name: str) -> Any:
    if name not in ENTRIES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._functions import on_layers  # Only now, as it imports napari.

    return on_layers(ENTRIES[name])
