"""Drawn images whose direction is known."""

import numpy as np


def stripes(degrees, shape=(64, 80)):
    """Return noisy stripes that run at this angle from x towards y."""
    y, x = np.indices(shape)
    turn = np.radians(degrees)
    waves = np.sin(0.6 * (y * np.cos(turn) - x * np.sin(turn)))
    noise = np.random.default_rng(0).normal(0, 4, shape)
    return (100 + 60 * waves + noise).astype(np.float32)


def rods(azimuth, elevation, shape=(24, 48, 48), spacing=(1, 0.5, 0.5)):
    """Return a lattice of rods along the direction with these angles in degrees."""
    around, rise = np.radians([azimuth, elevation])
    along = [np.sin(rise), np.cos(rise) * np.sin(around), np.cos(rise) * np.cos(around)]
    across = np.linalg.svd([along])[2][1:]
    places = np.moveaxis(np.indices(shape), 0, -1) * spacing @ across.T
    return (100 + 30 * np.cos(0.8 * places).sum(axis=-1)).astype(np.float32)
