"""Run the main job on an installed copy: `use_install.py core` or `all`."""

import subprocess
import sys
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import tifffile

import spheremeans_core as sm

BALL = np.linalg.norm(np.indices((32, 32, 32)) - 15.5, axis=0) < 12
NOISY = BALL + np.random.default_rng(0).normal(0, 0.1, BALL.shape)


def command(*arguments):
    program = Path(sys.executable).with_name("spheremeans")
    subprocess.run([program, *arguments], check=True, stdout=subprocess.DEVNULL)


def use_core(folder):
    assert np.std(sm.perona_malik(NOISY) - BALL) < 0.07
    y, x = np.mgrid[:5, :5]
    assert np.isclose(sm.laplace(x**2 + y**2)[2, 2], 4)
    assert np.isclose(sm.gradient_magnitude(3 * x + 4 * y)[2, 2], 5)
    points = np.random.default_rng(0).random((200, 2))
    assert np.allclose(sm.scattered_laplacian(points) @ (points**2).sum(1), 4)
    assert np.allclose(sm.inpaint_pseudoharmonic(x, (x == 2) & (y == 2)), x)
    ball = sm.label_curvature(BALL)
    sm.write_mesh(folder / "ball.ply", ball.vertices, ball.faces)
    curvature = sm.mesh_curvature(*sm.read_mesh(folder / "ball.ply")[:2])
    assert np.isclose(np.median(curvature.mean), 1 / 12, rtol=0.05)
    tifffile.imwrite(
        folder / "in.tif", NOISY, compression="lzw", metadata={"axes": "ZYX"}
    )
    command("laplace", folder / "in.tif", folder / "out.tif")
    assert np.allclose(tifffile.imread(folder / "out.tif"), sm.laplace(NOISY))


def use_extras(folder):
    import dask.array as da
    import napari
    from npe2 import PluginManifest
    from qtpy.QtWidgets import QApplication

    lazy = sm.perona_malik(da.from_array(NOISY, 9), 0.1, num_iter=30)
    assert np.allclose(lazy.compute(), sm.perona_malik(NOISY, 0.1, num_iter=30))
    command("gradient", folder / "in.tif", folder / "out.ome.zarr")
    stored = da.from_zarr(folder / "out.ome.zarr" / "0")
    assert np.allclose(sm.laplace(stored).compute(), sm.laplace(stored.compute()))
    viewer = napari.Viewer()
    manifest = PluginManifest.from_distribution("napari-spheremeans")
    for sample in manifest.contributions.sample_data:
        assert viewer.open_sample(manifest.name, sample.key)
    for widget in manifest.contributions.widgets:
        dock, _ = viewer.window.add_plugin_dock_widget(
            manifest.name, widget.display_name
        )
        QApplication.processEvents()  # Qt shows a new dock from its event loop.
        assert dock.isVisible()
    viewer.close()


if __name__ == "__main__":
    assert "site-packages" in sm.__file__
    with tempfile.TemporaryDirectory() as folder:
        use_core(Path(folder))
        if sys.argv[1] == "all":
            use_extras(Path(folder))
        else:
            # magicgui brings qtpy, which holds no Qt itself.
            bindings = "PyQt5", "PyQt6", "PySide2", "PySide6"
            assert not any(map(find_spec, ("napari", "dask", "zarr", *bindings)))
    names = ("numpy", "scipy", "scikit-image", "numba", "trimesh", "tifffile")
    print("works with", ", ".join(f"{name} {version(name)}" for name in names))
