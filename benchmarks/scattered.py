"""The time to build the scattered operators, and their error on a smooth function."""

from functools import partial

import numpy as np
from timing import best_time, peak_memory, print_table

from spheremeans_core import scattered_gradient, scattered_laplacian


def clouds():
    rng = np.random.default_rng(0)
    for ndim in (2, 3):
        for count in (10_000, 100_000):
            yield f"{ndim}D, random", rng.random((count, ndim))
    planes = rng.integers(0, 20, 100_000) / 19
    yield "3D, on 20 planes", np.column_stack([planes, rng.random((100_000, 2))])


def relative_error(matrix, points, order):
    """Return the RMS relative error on sin(k·x), border points included."""
    k = np.array([2.0, -1.0, 1.5])[: points.shape[1]]
    ramp = points @ k
    if order == 1:
        quadratic, wave = (
            np.outer(k, 2 * ramp).ravel(),
            np.outer(k, np.cos(ramp)).ravel(),
        )
    else:
        quadratic, wave = 2 * k @ k, -(k @ k) * np.sin(ramp)
    np.testing.assert_allclose(matrix @ ramp**2, quadratic, atol=1e-6)
    return np.linalg.norm(matrix @ np.sin(ramp) - wave) / np.linalg.norm(wave)


def main():
    rows = []
    for name, points in clouds():
        for order, operator in enumerate((scattered_gradient, scattered_laplacian), 1):
            build = partial(operator, points)
            matrix = build()
            rows.append(
                [
                    f"`{operator.__name__}`",
                    name,
                    f"{len(points):,}",
                    f"{best_time(build, repeats=2):.2f}",
                    f"{peak_memory(build) / 1e6:.0f}",
                    f"{matrix.nnz / matrix.shape[0]:.0f}",
                    f"{100 * relative_error(matrix, points, order):#.2g}",
                ]
            )
    header = [
        "Operator",
        "Cloud",
        "Points",
        "Time (s)",
        "Memory (MB)",
        "Entries per row",
    ]
    print_table([*header, "RMS error (%)"], rows)


if __name__ == "__main__":
    main()
