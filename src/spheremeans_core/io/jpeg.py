"""JPEG files, which are only read."""

from pathlib import Path

import numpy as np
from PIL import Image

from .header import StoredImage


def read_jpeg(path: Path) -> StoredImage:
    """Read the pixels as they are stored. A resolution is that of a print."""
    with Image.open(path) as file:
        data = np.asarray(file if file.mode == "L" else file.convert("RGB"))
    return StoredImage(data, "YXS"[: data.ndim])
