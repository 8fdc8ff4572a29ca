"""Asking where to save a file, and saying how that went."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from .messages import notify


def ask_and_save(
    parent: Any, name: str, kinds: str, save: Callable[[Path], None]
) -> str:
    """Suggest `name`, and return a line for the status if the file was saved."""
    dialog = QFileDialog(parent, "Save", filter=kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix[1:])  # Before it asks about overwriting.
    dialog.selectFile(name)
    paths = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    try:
        for path in map(Path, paths):
            save(path)
            return f"Saved {path.name}."
    except (OSError, ValueError) as error:
        notify(error)
    return ""
