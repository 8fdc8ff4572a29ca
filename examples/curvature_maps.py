"""Mean curvature and curvedness of a ball with bumps and dents, from one ring."""

import numpy as np
import trimesh
from matplotlib.figure import Figure
from saving import save

from spheremeans_core import mesh_curvature

ball = trimesh.creation.icosphere(6)
centres = trimesh.creation.icosphere(2).vertices
heights, width = 0.03 * np.cos(np.arange(len(centres))), 0.06
angles = np.arccos(np.clip(ball.vertices @ centres.T, -1, 1))
radii = 1 + np.exp(-(angles**2) / (2 * width**2)) @ heights
vertices = radii[:, None] * ball.vertices

curvature = mesh_curvature(vertices, ball.faces, method="ring")

tips = angles.argmin(axis=0)
exact = (1 + heights + heights / width**2) / (1 + heights) ** 2
tip_error = np.abs(curvature.mean[tips] - exact).max() / np.abs(exact).max()
print(f"At the tips, mean curvature is right to {tip_error:.1%} of its largest value")

front = ball.faces[ball.triangles_center[:, 2] > 0]
front = front[np.argsort(vertices[front, 2].mean(axis=1))]
figure = Figure(figsize=(14, 4.2), layout="constrained")
panels = [
    ("mean curvature", curvature.mean, "RdBu_r", (-8, 8)),
    ("the model", curvature.normals @ [-0.5, 0.5, 0.7], "gray", (-0.2, 1.1)),
    ("curvedness", curvature.curvedness, "magma", (0, 8)),
]
for axes, (title, values, cmap, clim) in zip(
    figure.subplots(1, 3), panels, strict=True
):
    drawn = axes.tripcolor(
        *vertices.T[:2], values, triangles=front, cmap=cmap, clim=clim
    )
    axes.set(title=title, aspect="equal")
    axes.set_axis_off()
    if cmap != "gray":
        figure.colorbar(drawn, label="1 / length")
save(figure, "curvature_maps")
