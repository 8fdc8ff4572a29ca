"""Importing the libraries that only an extra installs."""

import importlib
from typing import Any


def import_extra(module: str, purpose: str, extra: str = "dask") -> Any:
    """Return a module, or raise an ImportError that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}; install it with: "
            f'pip install "napari-spheremeans[{extra}]"'
        ) from error
