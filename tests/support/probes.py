"""Reading an operator's stencil, its value at one point, and its order of accuracy."""

import numpy as np


def stencil_of(operator, ndim, width=3):
    """Return the weights with which a linear `operator` reads its neighbours."""
    impulse = np.pad(np.ones((1,) * ndim), width)
    middle = (slice(width - width // 2, width + width // 2 + 1),) * ndim
    return np.flip(operator(impulse)[middle])


def patch(centre, spacing, radius=3):
    """Return the coordinates of a small grid around `centre`, axis first."""
    steps = np.broadcast_to(spacing, len(centre))
    offsets = np.arange(-radius, radius + 1)
    lines = [c + h * offsets for c, h in zip(centre, steps, strict=True)]
    return np.array(np.meshgrid(*lines, indexing="ij"))


def middle(values, ndim=None):
    """Return the centre of the last `ndim` axes, by default all."""
    lengths = values.shape[-(ndim or values.ndim) :]
    return values[(..., *(length // 2 for length in lengths))]


def order_of(error, step=0.1):
    """Return the power of h with which ``error(h)`` falls."""
    coarse, fine = (np.linalg.norm(error(h)) for h in (step, step / 2))
    return np.log2(coarse / fine)


class Wave:
    """sin(k·x + 0.7), whose derivatives are known."""

    def __init__(self, ndim):
        self.k = np.array([1.3, -0.8, 0.6, 1.1][:ndim])
        self.origin = np.zeros(ndim)
        self.gradient = self.k * np.cos(0.7)
        self.value = np.sin(0.7)
        self.laplacian = -(self.k @ self.k) * self.value

    def sampled(self, spacing, radius=3):
        """Return its values on a small grid around the origin."""
        return np.sin(
            np.tensordot(self.k, patch(self.origin, spacing, radius), 1) + 0.7
        )
