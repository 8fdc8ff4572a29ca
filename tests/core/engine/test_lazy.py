import os
import time

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.operators import MODES, OPERATORS, noise

import spheremeans_core as sm
from spheremeans_core._checks.grid import Region
from spheremeans_core._engine import lazy
from spheremeans_core._system import threads


def chunkings(length):
    cuts = st.lists(st.integers(0, length), max_size=4)
    return cuts.map(lambda c: tuple(np.diff([0, *sorted(c), length]).tolist()))


@pytest.mark.parametrize("name", OPERATORS)
@settings(max_examples=12)
@given(st.data())
def test_any_chunking_gives_the_in_memory_result(name, data):
    image = noise(3, 150, 21)
    chunks = tuple(data.draw(chunkings(length)) for length in image.shape)
    options = {
        "axes": (1, 2),
        "channel_axis": data.draw(st.sampled_from([None, 0])),
        "mode": data.draw(st.sampled_from(MODES[:: 4 if name == "diffusion" else 1])),
        "sigma": data.draw(st.sampled_from([0, 0.7])),
        "mask": data.draw(st.sampled_from([None, image[0] > 1])),
    }
    result = OPERATORS[name](da.from_array(image, chunks), **options)
    assert result.chunks[-3:] == chunks
    assert_allclose(result.compute(), OPERATORS[name](image, **options), atol=1e-10)


@pytest.mark.parametrize("mode", ["reflect", "wrap"])
@pytest.mark.parametrize("chunks", [(2, 5, 33), (12, 64, 4)])
@pytest.mark.parametrize("store", [da.from_array, zarr.array])
def test_diffusion_in_several_rounds(store, chunks, mode):
    image, options = noise(6, 900, 8).astype("u1"), {"num_iter": 30, "mode": mode}
    result = sm.perona_malik(store(image, chunks=chunks), 20, **options)
    assert_array_equal(result.compute(), sm.perona_malik(image, 20, **options))


def test_a_stack_of_whole_planes_is_cut_into_blocks_that_fit(monkeypatch):
    sizes, load = [], lazy.load_window
    monkeypatch.setattr(lazy, "load_window", lambda *a: sizes.append(a[1]) or load(*a))
    monkeypatch.setattr(lazy, "BLOCK_PIXELS", 4000)
    stack = zarr.array(noise(20, 50, 60), chunks=(1, 50, 60))
    assert_array_equal(sm.laplace(stack).compute(), sm.laplace(stack[:]))
    assert max(np.diff(box).prod() for box in sizes) < 2 * 4000 and len(sizes) < 40
    image = noise(20, 50, 60)
    result = OPERATORS["diffusion"](da.from_array(image, (1, 50, 60)))
    assert_array_equal(result.compute(), OPERATORS["diffusion"](image))


def test_automatic_parameters_are_chosen_once():
    image = noise(600, 600) * np.linspace(0.1, 1, 600) + 50 * np.sin(np.arange(600))
    lazy = da.from_array(image, chunks=170)
    assert sm.estimate_diffusion(lazy) == sm.estimate_diffusion(image)
    assert_array_equal(sm.perona_malik(lazy).compute(), sm.perona_malik(image))


def test_lazy_companions():
    image, a = noise(4, 40, 50), noise(40, 50, seed=1)
    expected = sm.quasi_laplace(image, a, mask=a > 1, axes=(1, 2))
    lazy = {
        "conductivity": da.from_array(a, 9),
        "mask": zarr.array(a > 1, chunks=(7, 7)),
    }
    for values in (image, da.from_array(image, 16)):
        assert_array_equal(sm.quasi_laplace(values, **lazy, axes=(1, 2)), expected)


def test_a_terabyte_is_read_only_where_needed(tmp_path):
    store = zarr.create_array(
        tmp_path, shape=(10**4,) * 3, chunks=(250,) * 3, dtype="u1"
    )
    store[:20, :20, :20] = corner = noise(20, 20, 20)
    expected = sm.laplace(corner.astype("u1"))[:9, :9, :9]
    assert_array_equal(sm.laplace(Region(store, (slice(9),) * 3)), expected)
    assert_array_equal(sm.laplace(store)[:9, :9, :9].compute(), expected)


def test_halos_come_from_the_store_only_if_it_holds_the_same_values():
    image = noise(40, 40)
    store = zarr.array(image, chunks=(20, 20))
    lazy = da.from_zarr(store)
    assert len(sm.laplace(lazy).dask) < len(sm.laplace(lazy + 0).dask) / 3
    doubled = da.from_array(store, getitem=lambda array, index: 2 * array[index])
    assert_array_equal(sm.laplace(doubled).compute(), sm.laplace(2 * image))
    lazy[3, 3] = image[3, 3] = 1000
    assert_array_equal(sm.laplace(lazy).compute(), sm.laplace(image))


@pytest.mark.parametrize("name", ["gradient", "diffusion"])
def test_memory_maps_in_and_out(name, tmp_path):
    image = noise(20, 30, 40).astype(">u2")
    expected = OPERATORS[name](image)
    np.save(tmp_path / "in.npy", image)
    for source in (
        np.load(tmp_path / "in.npy", mmap_mode="r"),
        da.from_array(image, 9),
    ):
        out = np.lib.format.open_memmap(
            tmp_path / "out.npy", "w+", "f4", expected.shape
        )
        assert_array_equal(OPERATORS[name](source, out=out), expected)
        del out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.npy", "out.npy"]


def test_threads_do_not_multiply(monkeypatch):
    asked, pool, lazy = [], threads._pool(), da.from_array(noise(900, 900), 450)
    monkeypatch.setattr(threads, "_pool", lambda: asked.append(1) or pool)
    sm.laplace(lazy).compute()
    assert not asked
    sm.laplace(lazy, workers=2).compute()
    assert asked


def test_progress_is_refused_for_a_lazy_result():
    with pytest.raises(ValueError, match="`progress`"):
        sm.perona_malik(da.ones((9, 9)), progress=print)


def test_a_cluster_survives_losing_a_worker(tmp_path):
    image, marker = noise(1200, 16, 16).astype("f4"), tmp_path / "ended"

    def end_one_worker(block, block_id=None):
        if block_id[0] == 6 and not marker.exists():
            marker.touch()
            time.sleep(0.2)
            os._exit(1)
        return block

    first = sm.perona_malik(da.from_array(image, (100, 16, 16)), 20, num_iter=2)
    first = first.map_blocks(end_one_worker, meta=first._meta)
    result = sm.perona_malik(first, 20, num_iter=30)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster),
    ):
        computed = result.compute()
    assert marker.exists()
    assert_array_equal(computed, sm.perona_malik(image, 20, num_iter=32))


@pytest.mark.parametrize("mode", ["reflect", "wrap"])
def test_a_store_that_grows_or_shrinks(mode):
    image, options = noise(4, 30, 30), {"axes": (1, 2), "mode": mode}
    store = zarr.array(image, chunks=(1, 9, 9))
    opened, planned = da.from_zarr(store), sm.laplace(store, **options)
    store.append(noise(2, 30, 30, seed=1))
    store.append(noise(6, 5, 30, seed=2), axis=1)
    for result in (planned, sm.laplace(opened, **options)):
        assert_array_equal(result.compute(), sm.laplace(image, **options))
    store.resize((4, 28, 30))
    with pytest.raises(ValueError, match="no longer has the shape"):
        planned.compute()


def test_a_lock_is_held_while_reading():
    class Lock:
        uses = 0

        def acquire(self):
            Lock.uses += 1

        def release(self):
            pass

    store = zarr.array(noise(20, 20), chunks=(10, 10))
    sm.laplace(da.from_array(store, 10, name=False, lock=Lock())).compute()
    assert Lock.uses == 4


def test_a_mask_is_never_lost():
    image = noise(30, 30)
    image[20, 20] = -9999
    masked = da.ma.masked_equal(da.from_array(image, 9), -9999)
    with pytest.raises(TypeError, match="`image` is a masked array"):
        sm.laplace(masked)
    hidden = masked.map_blocks(lambda block: block, meta=image[:0, :0])
    for call in (
        lambda: sm.laplace(hidden).compute(),
        lambda: sm.quasi_laplace(image, hidden),
        lambda: sm.estimate_diffusion(hidden),
    ):
        with pytest.raises(TypeError, match="masked array"):
            call()
    assert_array_equal(sm.laplace(masked[:9]).compute(), sm.laplace(image[:9]))
