"""Random directions and harmonics, made without the code under test."""

import numpy as np


def unit_vectors(count, ndim, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, ndim))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def on_circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def rotation(ndim, seed=0):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(ndim, ndim)))[0]


def harmonics(points, degree, count=150):
    """Return Re (a·x + i b·x)ᵏ for orthonormal a, b. These span all the harmonics."""
    frames = np.array([rotation(points.shape[1], seed)[:2] for seed in range(count)])
    return ((points @ (frames[:, 0] + 1j * frames[:, 1]).T) ** degree).real
