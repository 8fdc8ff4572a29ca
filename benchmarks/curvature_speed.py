"""The time that curvature takes beside VTK and libigl, and how it grows with size."""

from functools import partial

import curvature_shapes as shapes
import numpy as np
from curvature_level_set import peer_curvature, peer_surface
from curvature_peers import igl_mean, vtk_mean
from scipy import ndimage
from timing import best_time, peak_memory, print_table

from spheremeans_core import label_curvature, mesh_curvature

AXES = np.array([20.0, 30.0, 40.0])


def check(mean, vertices, tolerance):
    truth = shapes.mean_curvature(shapes.ellipsoid(*AXES), vertices[::50])
    error = np.sqrt(np.mean((mean[::50] / truth - 1) ** 2))
    if not error < tolerance:
        raise SystemExit(f"Mean curvature is off by {error:.2%}.")


def print_peers():
    rays, faces = shapes.icosphere(8)
    vertices, rows = rays * AXES, []
    for method, name, peer, repeats in [
        ("ring", "VTK", vtk_mean, 3),
        ("patch", "libigl", igl_mean, 1),
    ]:
        ours = partial(mesh_curvature, vertices, faces, method=method)
        check(ours().mean, vertices, 0.005)
        seconds = best_time(ours, 3)
        theirs = best_time(partial(peer, vertices, faces), repeats)
        rows.append(
            [
                f'curvature "{method}", {len(vertices):,} vertices',
                f"{seconds:.2f} s",
                f"{peak_memory(ours) / 1e6:.0f} MB",
                f"{name} {theirs:.2f} s",
                f"{theirs / seconds:.1f}×",
            ]
        )
    print_table(["Work", "Time", "Peak memory", "Peer", "Speed-up"], rows)


def level_sets(image, spacing, sigma=2.5):
    """Run the Gaussian peer on each label's box, with a margin of two widths."""
    margins = np.ceil(2 * sigma / spacing).astype(int)
    for label, box in enumerate(ndimage.find_objects(image), 1):
        mask = np.pad(image[box] == label, margins[:, None])
        peer_curvature(mask, spacing, sigma, peer_surface(mask, spacing)[0])


def print_packed_cells(rng):
    image, spacing = shapes.packed_cells(150, rng), np.array([2.0, 1, 1])
    ours = best_time(partial(label_curvature, image, spacing=spacing, workers=1), 4)
    theirs = best_time(partial(level_sets, image, spacing), 4)
    row = [
        "150 packed cells",
        f"{ours:.2f} s",
        f"{theirs:.2f} s",
        f"{ours / theirs:.1f}×",
    ]
    print_table(["One thread", "Ours", "Gaussian level sets", "Our time"], [row])


def dense_mesh(count, rng):
    rays, faces = shapes.random_sphere(count, rng)
    # Meshes from images list neighbouring vertices and faces close together.
    order = np.lexsort((rays[:, 1], np.rint(rays[:, 0] * count**0.5 / 4)))
    faces = np.argsort(order)[faces]
    vertices, faces = rays[order] * AXES, faces[np.argsort(faces[:, 0])]
    work = partial(mesh_curvature, vertices, faces, radius=6)
    check(work().mean, vertices, 0.03)  # The blur itself changes it by about 1 %.
    return work


def many_nuclei(count, rng):
    nuclei = [shapes.posed(shapes.ellipsoid(6, 7, 9), rng) for _ in range(10)]
    masks = [shapes.sample(nucleus, (2, 1, 1))[0] < 0 for nucleus in nuclei]
    tiles = [np.uint16(k + 1) * masks[k % 10] for k in range(count)]
    image = np.block(
        [
            [tiles[k : k + 10] for k in range(j, j + 100, 10)]
            for j in range(0, count, 100)
        ]
    )
    work = partial(label_curvature, image, spacing=(2, 1, 1))
    means = work().table["mean_curvature_mean"]
    if len(means) != count or not np.allclose(means, means[0], rtol=0.05):
        raise SystemExit("The nuclei differ in mean curvature.")
    return work


def print_scaling(rng):
    rows = []
    for name, make, count in [
        ("vertices at a fixed radius", dense_mesh, 60_000),
        ("labelled nuclei", many_nuclei, 100),
    ]:
        jobs = [make(count, rng), make(10 * count, rng)]
        seconds = [
            best_time(job, repeats) for job, repeats in zip(jobs, (3, 1), strict=True)
        ]
        short, long = seconds
        memory = [peak_memory(job) / 1e6 for job in jobs]
        rows.append(
            [
                f"{count:,} → {10 * count:,} {name}",
                f"{short:.2f} → {long:.2f} s ({long / short:.1f}×)",
                f"{memory[0]:.0f} → {memory[1]:.0f} MB ({memory[1] / memory[0]:.1f}×)",
            ]
        )
    print_table(["Work", "Time", "Peak memory"], rows)


def main():
    print_peers()
    print_packed_cells(np.random.default_rng(0))
    print_scaling(np.random.default_rng(0))


if __name__ == "__main__":
    main()
