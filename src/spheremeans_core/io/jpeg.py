"""JPEG files, which are only read."""

from pathlib import Path

import numpy as np
from PIL import Image

from .header import StoredImage, choose_series


def read_jpeg(path: Path, series: int | None) -> StoredImage:
    """Read the pixels as they are stored. A resolution is that of a print."""
    with Image.open(path) as file:
        data = np.asarray(file if file.mode == "L" else file.convert("RGB"))
    return StoredImage(choose_series([data], series), "YXS"[: data.ndim])
