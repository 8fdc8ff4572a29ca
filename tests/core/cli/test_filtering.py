"""The command gives the functions' numbers, whole or in blocks."""

import tracemalloc

import numpy as np
import pytest
import tifffile
import zarr
from hypothesis import given
from hypothesis import strategies as st
from support.image_files import (
    imagej_record,
    noisy,
    write_imagej,
    write_ome_zarr,
    write_plain,
)

import spheremeans_core as core
from spheremeans_core._engine.blocks import plan_blocks
from spheremeans_core.cli import streaming
from spheremeans_core.workflow import blocks

MOVIE = noisy((2, 20, 2, 30, 40))
GRID = {"spacing": (2, 0.5, 0.25), "axes": (1, 3, 4), "channel_axis": 2}
CASES = {
    "laplace": (core.laplace, {}),
    "laplace --order 4 --w inf --mode constant --cval 9": (
        core.laplace,
        {"order": 4, "w": np.inf, "mode": "constant", "cval": 9},
    ),
    "gradient --sigma 0.5 --mode wrap": (
        core.gradient_magnitude,
        {"sigma": 0.5, "mode": "wrap"},
    ),
    "gradient --method implicit": (core.gradient_magnitude, {"method": "implicit"}),
    "denoise --kappa 30 --num-iter 3 --step 0.01 --conductance tukey --mode wrap": (
        core.perona_malik,
        {
            "kappa": 30,
            "num_iter": 3,
            "step": 0.01,
            "conductance": "tukey",
            "mode": "wrap",
        },
    ),
}


def write_movie():
    write_imagej("in.tif", MOVIE, "TZCYX", (0.5, 0.25), spacing=2)


def assert_close(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
    np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("in_blocks", [False, True])
@pytest.mark.parametrize("line", CASES)
def test_each_flag_reaches_the_function(run, request, line, in_blocks):
    if in_blocks:
        request.getfixturevalue("small_blocks")
    write_movie()
    run(f"{line} in.tif out.tif")
    function, options = CASES[line]
    assert_close(tifffile.imread("out.tif"), function(MOVIE, **GRID, **options))


def test_a_physical_paraboloid_has_a_laplacian_of_six(run):
    z, y, x = np.mgrid[:7, :8, :9] * np.reshape((2, 0.5, 0.25), (3, 1, 1, 1))
    bowl = (z**2 + y**2 + x**2).astype(np.float32)
    write_imagej("in.tif", bowl, "ZYX", (0.5, 0.25), spacing=2000, zunit="nm")
    run("laplace in.tif out.tif")
    np.testing.assert_allclose(tifffile.imread("out.tif")[1:-1, 1:-1, 1:-1], 6, 1e-4)
    run("laplace in.tif flat.tif --per-plane")
    np.testing.assert_allclose(tifffile.imread("flat.tif")[:, 1:-1, 1:-1], 4, 1e-4)


@pytest.mark.usefixtures("small_blocks")
def test_automatic_parameters_hold_for_all_blocks_and_can_be_reused(run):
    image = noisy((120, 150))
    write_plain("in.tif", image, compression="zlib")
    printed = run("denoise in.tif out.tif").out
    assert_close(tifffile.imread("out.tif"), core.perona_malik(image))
    assert imagej_record("out.tif")["parameters"]["num_iter"] > 0
    flags = printed.partition("parameters")[2].splitlines()[0]
    run(f"denoise in.tif again.tif {flags}")
    assert (tifffile.imread("again.tif") == tifffile.imread("out.tif")).all()


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    "layout",
    [
        {"chunks": (7, 9, 11)},
        {"chunks": (1, 64, 64)},
        {"chunks": (8,) * 3, "shards": (16,) * 3},
    ],
    ids=str,
)
def test_a_long_diffusion_goes_in_passes(run, monkeypatch, layout):
    passes = []
    run_pass = streaming._run_pass
    monkeypatch.setattr(streaming, "_run_pass", lambda *a: passes.append(run_pass(*a)))
    image = noisy((16, 32, 48))
    write_ome_zarr("in.zarr", image, "zyx", **layout)
    run("denoise in.zarr out.zarr --kappa 5 --num-iter 5")
    assert len(passes) > 2
    assert_close(zarr.open("out.zarr/0")[:], core.perona_malik(image, 5, num_iter=5))


@pytest.mark.usefixtures("small_blocks")
def test_chunks_of_one_plane_are_decoded_once(run, monkeypatch):
    image = noisy((32, 96, 96))
    write_ome_zarr("in.zarr", image, "zyx", chunks=(1, 96, 96))
    keys = []
    get = zarr.storage.LocalStore.get

    def counted(store, key, *args, **kwargs):
        keys.append(key)
        return get(store, key, *args, **kwargs)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", counted)
    run("laplace in.zarr out.tif")
    assert sum(key.startswith("c/") for key in keys) == len(image)
    assert_close(tifffile.imread("out.tif"), core.laplace(image))


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("compression", [None, "zlib"])
def test_a_large_tiff_is_never_in_memory(run, monkeypatch, compression):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**19)
    image = noisy((96, 200, 200), np.float32)
    write_plain("in.tif", image, compression=compression, byteorder=">")
    expected = core.perona_malik(image, 9, num_iter=2)
    line = "denoise in.tif out.tif --kappa 9 --num-iter 2 --workers 1 --overwrite"
    run(line)  # Imports and compiles.
    tracemalloc.start()
    run(line)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < image.nbytes / 2
    assert_close(tifffile.imread("out.tif"), expected)


@pytest.mark.usefixtures("small_blocks")
def test_components_join_the_channels(run):
    write_imagej("in.tif", MOVIE, "TZCYX", (0.5, 0.25), spacing=2, Labels=["a", "b"])
    run("gradient in.tif out.ome.zarr --result components")
    expected = core.gradient(MOVIE, **GRID)
    group = zarr.open("out.ome.zarr")
    names = [channel["label"] for channel in group.attrs["ome"]["omero"]["channels"]]
    assert names == ["a d/dz", "a d/dy", "a d/dx", "b d/dz", "b d/dy", "b d/dx"]
    for index in range(6):
        assert_close(group["0"][:, index], expected[index % 3, :, :, index // 3])


def test_components_of_grey_and_of_colour(run):
    tifffile.imwrite("rgb.tif", rgb := noisy((9, 11, 3)))
    run("gradient rgb.tif out.tif --result components")
    expected = core.gradient(rgb, channel_axis=-1).transpose(3, 0, 1, 2)
    assert_close(tifffile.imread("out.tif"), expected.reshape(6, 9, 11))
    write_plain("grey.tif", grey := noisy((5, 9, 11)))
    run("gradient grey.tif out.tif --result components --overwrite")
    assert_close(tifffile.imread("out.tif"), core.gradient(grey))


def test_orientation_needs_a_plane(run, refused):
    write_plain("in.tif", image := noisy((5, 9, 11)))
    assert "--per-plane" in refused("gradient in.tif out.tif --result orientation")
    run("gradient in.tif out.tif --result orientation --per-plane")
    expected = core.gradient_orientation(image, axes=(1, 2))
    assert_close(tifffile.imread("out.tif"), expected)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint32"])
def test_keep_dtype_rounds(run, dtype):
    image = noisy((20, 30), dtype)
    image[:6], image[-6:] = np.iinfo(dtype).max, np.iinfo(dtype).min
    write_plain("in.tif", image)
    run("denoise in.tif out.tif --kappa 9 --num-iter 4 --keep-dtype")
    found = tifffile.imread("out.tif")
    assert found.dtype == dtype
    np.testing.assert_array_equal(
        found, np.rint(core.perona_malik(image, 9, num_iter=4))
    )


def test_errors_of_the_functions_name_the_flag(refused):
    write_movie()
    assert "--step is 9.0, which is unstable" in refused(
        "denoise in.tif o.tif --step 9"
    )
    write_plain("complex.tif", np.ones((5, 5), complex))
    assert "complex" in refused("laplace complex.tif out.tif")


@given(
    st.lists(
        st.tuples(st.integers(1, 3000), st.integers(1, 70)), min_size=1, max_size=4
    )
)
def test_blocks_fit_the_budget_and_never_share_a_chunk(axes):
    shape, grain = zip(*axes, strict=True)
    edges = plan_blocks(shape, grain, range(len(shape))[-3:], 2**25).edges
    assert all(
        e >= n or e % g == 0 for e, n, g in zip(edges, shape, grain, strict=True)
    )
    assert np.prod(edges) <= max(2**25, np.prod(grain))


def test_unlike_channels_get_their_own_parameters_which_reproduce_the_run(
    run, small_blocks
):
    squares = (np.indices((96, 96)) // 16).sum(0) % 2
    noise = np.random.default_rng(0).normal(size=(2, 96, 96))
    image = np.float32([900 * squares + 200 * noise[0], 5 * squares + noise[1]])
    write_imagej("in.tif", image, "CYX")
    report = run("denoise in.tif out.tif").out
    assert (
        "channel 1: level 1, correlation length" in report
        or "channel 1: level 0.9" in report
    )
    result = tifffile.imread("out.tif")
    assert np.std(result[1] - 5 * squares) < 0.5
    recorded = imagej_record("out.tif")["parameters"]
    np.testing.assert_allclose(core.perona_malik(image, **recorded), result, atol=1e-3)
    run("denoise in.tif again.tif" + report.split("parameters")[1].splitlines()[0])
    np.testing.assert_array_equal(tifffile.imread("again.tif"), result)


def test_a_kappa_on_a_clean_image_is_not_ignored_in_silence(run):
    write_imagej("in.tif", np.float32(np.indices((40, 40))[0] > 20), "YX")
    assert "No noise was found" in run("denoise in.tif out.tif --kappa 1 --quiet").err
