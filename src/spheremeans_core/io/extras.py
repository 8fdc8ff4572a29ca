"""Importing the libraries that only the `dask` extra installs."""

import importlib
from typing import Any


def import_extra(module: str, purpose: str) -> Any:
    """Return a module, or raise an ImportError that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}; install it with: "
            'pip install "napari-spheremeans[dask]"'
        ) from error
