"""Whether curvature can be trusted where there is no truth: its invariants, and noise.

python curvature_real.py [--labels FILE Z Y X]... [--movie FILE Z Y X] [--mesh FILE]...

Labels are 3D TIFF files, and the movie holds one bright object, each with its voxel
size. Generated packed cells are always among the labels.
"""

import argparse
import warnings
from pathlib import Path

import curvature_shapes as shapes
import numpy as np
import tifffile
import trimesh
from scipy import ndimage
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation
from skimage.filters import threshold_otsu
from timing import print_table

from spheremeans_core import label_curvature, mesh_curvature, read_mesh


def change_of_map(one, other, vertices):
    """Return the RMS change of H over its RMS. `vertices` are `other`'s, moved back."""
    # A fourth coordinate keeps touching labels apart.
    tree = KDTree(np.column_stack([vertices, 1e3 * other.labels]))
    nearest = tree.query(np.column_stack([one.vertices, 1e3 * one.labels]))[1]
    before, after = one.curvature.mean, other.curvature.mean[nearest]
    return np.sqrt(np.nanmean((after - before) ** 2) / np.nanmean(before**2))


def asymmetry(image, spacing):
    """Return the largest change of the map and of the table, mirrored or transposed."""
    base, maps, tables = label_curvature(image, spacing=spacing), [], []
    mirrored = label_curvature(image[..., ::-1], spacing=spacing)
    width = (0, 0, (image.shape[2] - 1) * spacing[2])
    turned = label_curvature(image.T, spacing=spacing[::-1])
    for other, vertices in [
        (mirrored, mirrored.vertices * (1, 1, -1) + width),
        (turned, turned.vertices[:, ::-1]),
    ]:
        maps.append(change_of_map(base, other, vertices))
        for name, column in base.table.items():
            if name[-1].isdigit():
                continue  # A position moves with the image.
            change = abs(1.0 * other.table[name] - column) / (abs(1.0 * column) + 1e-6)
            tables.append(np.nanmax(change))
    return max(maps), max(tables)


def gauss_bonnet(image, spacing):
    """Return the worst miss of ∫K/4π over four radii, on labels without specks."""
    misses = []
    for radius in ("auto", *spacing[2] * np.array([4, 8, 30])):
        found = label_curvature(np.pad(image, 1), spacing=spacing, radius=radius)
        row = np.searchsorted(found.table["label"], found.labels)
        turns = np.bincount(row, found.curvature.gaussian * found.curvature.area)
        misses.append(np.nanmax(abs(turns / (4 * np.pi) - found.table["euler_number"])))
    return max(misses)


def mesh_gauss_bonnet(vertices, faces):
    mesh = trimesh.Trimesh(vertices, faces)
    found = [
        mesh_curvature(vertices, faces, radius=radius)
        for radius in ("auto", *mesh.scale * np.array([0.01, 0.1, 1]))
    ]
    turns = np.array([np.nansum(one.gaussian * one.area) for one in found])
    return abs(turns / (4 * np.pi) - mesh.euler_number / 2).max()


def least_on_polyhedra(dz, rng):
    points = shapes.sample(shapes.ellipsoid(33, 33, 33), (dz, 1, 1))
    grid = np.moveaxis(np.indices(points[0].shape), 0, -1) * (dz, 1, 1) + points[1]
    corners = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / 3**0.5
    cube, least = np.vstack([np.eye(3), -np.eye(3)]), np.inf
    for tilt in np.repeat([0, 0.04, 0.15, 1], 3):
        for sides in (cube, corners, np.vstack([corners, -corners])):
            turned = Rotation.from_rotvec(tilt * rng.normal(size=3)).apply(sides)
            mask = np.all(grid @ turned.T < rng.uniform(7, 12, len(sides)), axis=-1)
            mean = label_curvature(mask, spacing=(dz, 1, 1)).curvature.mean
            least = min(least, np.nanmin(mean))
    return least


def energy_with_specks(rng):
    field = shapes.sample(shapes.ellipsoid(15, 15, 15), (1, 1, 1))[0]
    flipped = (rng.random(field.shape) < 0.003) & (abs(field) > 2)
    clean, dirty = (
        label_curvature(m).table for m in (field < 0, (field < 0) ^ flipped)
    )
    return flipped.sum(), dirty["bending_energy"][0] / clean["bending_energy"][0] - 1


def threshold_change(movie, spacing):
    """Return the median and the worst change of the map, for Otsu's level ± 10 %."""

    def measure(frame, level):
        parts = ndimage.label(frame > level)[0]
        largest = np.bincount(parts.ravel())[1:].argmax() + 1
        return label_curvature(parts == largest, spacing=spacing)

    changes = []
    for frame in movie:
        level = threshold_otsu(frame.ravel())
        base = measure(frame, level)
        for other in (measure(frame, 0.9 * level), measure(frame, 1.1 * level)):
            changes.append(change_of_map(base, other, other.vertices))
    return np.median(changes), max(changes)


def read(path, *spacing):
    return Path(path).name, tifffile.imread(path), np.array(spacing, float)


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("--labels", nargs=4, action="append", default=[])
    parser.add_argument("--movie", nargs=4)
    parser.add_argument("--mesh", action="append", default=[])
    options, rng, rows = parser.parse_args(), np.random.default_rng(7), []
    packed = ("packed cells", shapes.packed_cells(30, rng), np.array([2.0, 1, 1]))
    for name, image, spacing in [packed, *(read(*given) for given in options.labels)]:
        changes = "{:.0e} / {:.0e}".format(*asymmetry(image, spacing))
        rows.append([f"{name}, mirrored or transposed: map / table", changes])
        rows.append([f"{name}: miss of ∫K/4π", f"{gauss_bonnet(image, spacing):.0e}"])
    for path in options.mesh:
        miss = mesh_gauss_bonnet(*read_mesh(path)[:2])
        rows.append([f"{Path(path).name}: miss of ∫K/4π", f"{miss:.0e}"])
    least = " / ".join(f"{least_on_polyhedra(dz, rng):.3f}" for dz in (1, 3, 5))
    rows.append(["least H on 36 convex polyhedra, z step 1 / 3 / 5", least])
    count, change = energy_with_specks(rng)
    rows.append([f"bending energy, with {count} specks and pinholes", f"{change:+.2%}"])
    if options.movie:
        name, movie, spacing = read(*options.movie)
        changes = "{:.1%} / {:.1%}".format(*threshold_change(movie, spacing))
        rows.append([f"{name}, threshold ± 10 %: map, median / worst", changes])
    print_table(["Measure", "Result"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
