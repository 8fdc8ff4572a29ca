"""Perona–Malik diffusion removes the texture of the grass, and keeps the edges."""

import numpy as np
from matplotlib.figure import Figure
from saving import save
from skimage import data

from spheremeans_core import perona_malik

image = data.camera().astype(float)
smooth = perona_malik(image, kappa=6, num_iter=100)

grass, row = np.s_[340:400, 420:500], 380
texture_kept = np.diff(smooth[grass]).std() / np.diff(image[grass]).std()
edge_kept = np.abs(np.diff(smooth[row])).max() / np.abs(np.diff(image[row])).max()
print(f"Kept: {texture_kept:.0%} of the texture, {edge_kept:.0%} of the steepest edge")

figure = Figure(figsize=(14, 4.6), layout="constrained")
left, profile, right = figure.subplots(1, 3)
for axes, name, values in ((left, "original", image), (right, "diffused", smooth)):
    axes.imshow(values, cmap="gray", vmin=0, vmax=255)
    axes.axhline(row, color="tab:red", linewidth=0.7)
    axes.set(title=name)
    profile.plot(values[row], label=name, linewidth=1)
profile.set(title=f"row {row}", xlabel="column", ylabel="intensity")
profile.legend()
save(figure, "texture_removal")
