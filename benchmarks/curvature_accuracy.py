"""The error of mean curvature at default settings, beside VTK and libigl."""

import curvature_shapes as shapes
import numpy as np
import trimesh
from curvature_peers import igl_mean, vtk_mean
from scipy import ndimage
from timing import print_table

from spheremeans_core import label_curvature, mesh_curvature

AXES = np.array([20.0, 30.0, 40.0])
SPACINGS = [(1, 1, 1), (3, 1, 1), (5, 1, 1)]


def relative_error(mean, truth):
    return np.sqrt(np.mean((mean / truth - 1) ** 2))


def scaled_error(mean, truth):
    """The RMS error over the RMS curvature, for shapes whose curvature crosses zero."""
    return np.sqrt(np.mean((mean - truth) ** 2) / np.mean(truth**2))


def percent(error):
    return f"{100 * error:,.{3 if error < 0.001 else 1 if error < 1 else 0}f} %"


def mask_mesh(shape, spacing):
    field, origin = shapes.sample(shape, spacing)
    return shapes.contour(field < 0, origin, spacing)


def mesh_error(shape, mesh, measure=relative_error):
    return measure(mesh_curvature(*mesh).mean, shapes.mean_curvature(shape, mesh[0]))


def label_error(shape, spacing, measure=relative_error):
    field, origin = shapes.sample(shape, spacing)
    result = label_curvature(field < 0, spacing=spacing)
    truth = shapes.mean_curvature(shape, result.vertices + origin)
    return measure(result.curvature.mean, truth)


def peer_errors(shape, vertices, faces):
    """The peers get the winding that they need."""
    mesh = trimesh.Trimesh(vertices, faces, process=False)
    mesh.fix_normals()
    truth = shapes.mean_curvature(shape, vertices)
    means = (peer(vertices, mesh.faces) for peer in (vtk_mean, igl_mean))
    return [percent(relative_error(mean, truth)) for mean in means]


def print_targets(rng):
    """Each row also has the worst of six shapes, turned and resized 0.5 to 1.4×."""
    sizes = [0.5, 0.5, 0.7, 0.7, 1, 1.4]
    ellipsoid, torus = shapes.ellipsoid(*AXES), shapes.torus(30, 7)
    others = [shapes.posed(shapes.ellipsoid(*AXES * size), rng) for size in sizes]
    tori = [shapes.posed(shapes.torus(30 * size, 7 * size), rng) for size in sizes]
    rows = []

    def add(name, target, errors, shape, mesh):
        ours = [percent(errors[0]), percent(max(errors[1:]))]
        rows.append([name, f"{target} %", *ours, *peer_errors(shape, *mesh)])

    for name, target, (rays, faces) in [
        ("stretched icosphere", 0.1, shapes.icosphere(5)),
        ("random triangulation", 0.3, shapes.random_sphere(10_000, rng)),
    ]:
        truth = shapes.mean_curvature(ellipsoid, rays * AXES)
        errors = [mesh_error(ellipsoid, (rays * AXES, faces))]
        for size in sizes:
            turn = np.linalg.qr(rng.normal(size=(3, 3)))[0]
            mean = mesh_curvature(size * rays * AXES @ turn, faces).mean
            errors.append(relative_error(mean * size, truth))
        add(name, target, errors, ellipsoid, (rays * AXES, faces))
    for spacing, targets in zip(SPACINGS, [(8, 5), (20, 12)], strict=False):
        family, mesh = [ellipsoid, *others], mask_mesh(ellipsoid, spacing)
        errors = [mesh_error(shape, mask_mesh(shape, spacing)) for shape in family]
        add(f"marching cubes, spacing {spacing}", targets[0], errors, ellipsoid, mesh)
        errors = [label_error(shape, spacing) for shape in family]
        add(f"labels, spacing {spacing}", targets[1], errors, ellipsoid, mesh)
    errors = [label_error(shape, (1, 1, 1)) for shape in [torus, *tori]]
    add("labels, torus", 15, errors, torus, mask_mesh(torus, (1, 1, 1)))
    print("RMS relative error, on an ellipsoid (20, 30, 40) and a torus (30, 7)\n")
    header = ["Input", "Target", "Ours", "Worst turned and resized", "VTK", "libigl"]
    print_table(header, rows)


def print_family(rng):
    family = {
        "ball, radius 6": shapes.ellipsoid(6, 6, 6),
        "nucleus (6, 8, 10)": shapes.ellipsoid(6, 8, 10),
        "lumpy nucleus, radius 10": shapes.wavy_ball(10, 0.6, 18, rng),
        "ellipsoid (14, 21, 28)": shapes.ellipsoid(14, 21, 28),
        "torus (20, 6)": shapes.torus(20, 6),
        "tube, radius 5": shapes.tube(5, 20),
        "dividing cell, radius 12": shapes.peanut(12, 11),
        "ball with bumps, width 5": shapes.bumpy_ball(
            24, 4, 5, rng.normal(size=(9, 3))
        ),
    }
    rows = []
    for name, shape in family.items():
        shape = shapes.posed(shape, rng)
        errors = [label_error(shape, spacing, scaled_error) for spacing in SPACINGS]
        field, origin = shapes.sample(shape, (1, 1, 1))
        noise = ndimage.gaussian_filter(rng.normal(size=field.shape), 1)
        blurred = ndimage.gaussian_filter(np.float64(field < 0), 1)
        volumes = [field < 0.2 * noise / noise.std(), blurred, 0.5 - field]
        meshes = [shapes.contour(volume, origin, (1, 1, 1)) for volume in volumes]
        vertices, faces = meshes[-1]
        meshes.append((vertices + 0.1 * rng.normal(size=vertices.shape), faces))
        errors += [mesh_error(shape, mesh, scaled_error) for mesh in meshes]
        rows.append([name, *map(percent, errors)])
    print("RMS error over RMS curvature, on turned shapes\n")
    meshes = ["rough mask", "blurred mask", "grey levels", "grey levels, jitter 0.1"]
    print_table(
        ["Shape", *(f"labels {spacing}" for spacing in SPACINGS), *meshes], rows
    )


def print_bumps(rng):
    """A bump survives if its top keeps half of the curvature that it adds."""
    radius, rows = 24, []
    tops = shapes.icosphere(0)[0] @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    smallest = ["none"] * len(SPACINGS)
    for width in (5, 4, 3, 2.5, 2, 1.5, 1):
        shape = shapes.bumpy_ball(radius, width, width, tops)
        points = tops * (radius + width)
        added = shapes.mean_curvature(shape, points) - 1 / radius
        rows.append([width])
        for column, spacing in enumerate(SPACINGS):
            field, origin = shapes.sample(shape, spacing)
            result = label_curvature(field < 0, spacing=spacing)
            nearest = shapes.length(result.vertices + origin - points[:, None]).argmin(
                1
            )
            kept = np.median((result.curvature.mean[nearest] - 1 / radius) / added)
            rows[-1].append(f"{kept:.0%}")
            smallest[column] = width if kept >= 0.5 else smallest[column]
    print("Curvature kept at the tops of Gaussian bumps on a ball of radius 24\n")
    header = ["Height and standard deviation", *(f"labels {s}" for s in SPACINGS)]
    print_table(header, [*rows, ["smallest that keeps half", *smallest]])


def main():
    for table in (print_targets, print_family, print_bumps):
        table(np.random.default_rng(1))


if __name__ == "__main__":
    main()
