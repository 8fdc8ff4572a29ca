"""A Gaussian bump stays round under our diffusion, but not under five-point schemes.

Its steepest slope is 0.86. With kappa above that it stays smooth; below, edges form.
"""

import numpy as np
from matplotlib.figure import Figure
from saving import save

from spheremeans_core import perona_malik

h, num_iter = 0.04, 800
step = 0.2 * h**2
rows, columns = np.mgrid[-90:91, -90:91]
bump = np.exp(-(h**2) * (rows**2 + columns**2))
circle = rows**2 + columns**2 == 25**2


def classic(u, kappa):
    """Run Perona and Malik's scheme, in which each flux sees only its own slope."""
    for _ in range(num_iter):
        change = 0
        for axis in (0, 1):
            slope = (np.roll(u, -1, axis) - u) / h
            flux = np.exp(-np.abs(slope) / kappa) * slope
            change += (flux - np.roll(flux, 1, axis)) / h
        u = u + step * change
    return u


figure = Figure(figsize=(13, 7.2), layout="constrained")
options = {"num_iter": num_iter, "step": step, "spacing": h}
spread = {}
for panels, kappa in zip(figure.subplots(2, 4), (1.0, 0.5), strict=True):
    results = {
        "Gaussian": bump,
        "ours": perona_malik(bump, kappa, **options),
        "w = inf": perona_malik(bump, kappa, w=np.inf, **options),
        "classic": classic(bump, kappa),
    }
    panels[0].set(ylabel=f"kappa = {kappa}")
    for axes, (name, u) in zip(panels, results.items(), strict=True):
        spread[kappa, name] = np.ptp(u[circle])
        finding = f"varies by {spread[kappa, name]:.1e} at r = 1"
        print(f"kappa = {kappa}, {name}: {finding}")
        axes.contour(h * columns, h * rows, u, levels=np.linspace(0.05, 0.95, 10))
        axes.set(
            title=f"{name}\n{finding}", aspect=1, xlim=(-2.5, 2.5), ylim=(-2.5, 2.5)
        )
save(figure, "diffused_gaussian")
