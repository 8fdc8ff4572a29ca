"""The Laplacian's error on a Gaussian bump: only at w = 4 are its contours circles."""

import numpy as np
from matplotlib.figure import Figure
from saving import save

from spheremeans_core import laplace

h = 0.04
rows, columns = np.mgrid[-70:71, -70:71]
squares = h**2 * (rows**2 + columns**2)
bump = np.exp(-squares)
exact = 4 * (squares - 1) * bump
circle = rows**2 + columns**2 == 25**2
inner = np.s_[1:-1, 1:-1]

figure = Figure(figsize=(13, 3.6), layout="constrained")
spread = {}
for axes, w in zip(figure.subplots(1, 4), (np.inf, 0, 2, 4), strict=True):
    error = exact - laplace(bump, spacing=h, w=w)
    spread[w] = np.ptp(error[circle])
    print(f"w = {w}: around the unit circle the error varies by {spread[w]:.1e}")
    axes.contour(h * columns[inner], h * rows[inner], error[inner], levels=24)
    axes.set(title=f"w = {w}", aspect="equal")
save(figure, "error_contours")
