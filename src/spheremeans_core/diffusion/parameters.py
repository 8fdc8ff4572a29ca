"""The three numbers that set a diffusion."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    """Parameters of `perona_malik`, as `estimate_diffusion` returns them.

    Attributes
    ----------
    kappa : float
        The slope above which an edge is kept, in intensity per unit of length.
    num_iter : int
        Number of steps. 0 means that there is no noise to remove.
    step : float
        Time per step, in units of length squared.
    """

    kappa: float
    num_iter: int
    step: float
