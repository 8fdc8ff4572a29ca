"""Solve u_t + v·∇u = εΔu for a blob that a vortex carries once around.

In a rigid rotation a Gaussian stays one, so the exact solution is known.
"""

import numpy as np
from matplotlib.figure import Figure
from saving import save

from spheremeans_core import gradient, laplace

epsilon, steps = 2e-4, 500
line, h = np.linspace(-1, 1, 81, retstep=True)
y, x = np.meshgrid(line, line, indexing="ij")
velocity = np.array([x, -y])  # Along (y, x), as the gradient's components are.


def blob(time):
    variance = 0.08**2 + 2 * epsilon * time
    squares = (x - 0.5 * np.cos(time)) ** 2 + (y - 0.5 * np.sin(time)) ** 2
    return 0.08**2 / variance * np.exp(-squares / (2 * variance))


def solve(method, order, w):
    options = {"spacing": h, "w": w, "mode": "constant"}

    def rate(u):
        convection = np.sum(velocity * gradient(u, method=method, **options), axis=0)
        return epsilon * laplace(u, order=order, **options) - convection

    u, dt = blob(0), 2 * np.pi / steps
    for _ in range(steps):  # The classical Runge–Kutta method.
        k1 = rate(u)
        k2 = rate(u + dt / 2 * k1)
        k3 = rate(u + dt / 2 * k2)
        u = u + dt / 6 * (k1 + 2 * k2 + 2 * k3 + rate(u + dt * k3))
    return u


exact = blob(2 * np.pi)
results = {
    "exact": exact,
    "central differences": solve("explicit", 2, np.inf),
    "corrected": solve("corrected", 4, 4),
    "implicit": solve("implicit", 4, 4),
}

figure = Figure(figsize=(14, 3.6), layout="constrained")
errors = {}
for axes, (name, u) in zip(figure.subplots(1, 4), results.items(), strict=True):
    errors[name] = np.abs(u - exact).max() / exact.max()
    print(f"{name}: the largest error is {errors[name]:.2%} of the peak")
    drawn = axes.pcolormesh(x, y, u, cmap="RdBu_r", vmin=-0.75, vmax=0.75)
    axes.set(title=f"{name}: error {errors[name]:.1%}", aspect="equal")
figure.colorbar(drawn)
save(figure, "convection_diffusion")
