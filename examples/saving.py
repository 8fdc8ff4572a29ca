"""Where the examples put their figures."""

import sys
from pathlib import Path


def save(figure, name):
    """Write `figure` to the folder named on the command line, or to figures/."""
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "figures"
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=110)
    print(f"Wrote {folder / name}.png")
