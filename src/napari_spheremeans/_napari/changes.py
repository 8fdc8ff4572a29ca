"""Going on, with one warning, when napari has renamed something private."""

import contextlib
import warnings
from collections.abc import Iterator

import napari

_losses: set[str] = set()


@contextlib.contextmanager
def private_interface(loss: str) -> Iterator[None]:
    """Skip the rest of a block that this napari breaks, and warn once of the `loss`."""
    try:
        yield
    except AttributeError as error:
        if loss not in _losses:
            _losses.add(loss)
            warnings.warn(
                f"napari {napari.__version__} has changed inside ({error}), so {loss}. "
                "Upgrade napari-spheremeans, or install an earlier napari.",
                RuntimeWarning,
                stacklevel=3,
            )
