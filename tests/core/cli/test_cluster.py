"""--scheduler, on a cluster that these tests start on loopback."""

import socket
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client, LocalCluster, get_task_stream
from support.image_files import noisy, write_ome_zarr, write_plain

import spheremeans_core as core
from spheremeans_core.cli import cluster

STACK = noisy((16, 32, 48))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            local_directory=str(tmp_path_factory.mktemp("workers")),
        ) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(
    ("source", "output"),
    [("a.zarr", "b.zarr"), ("a.zarr", "b.tif"), ("a.tif", "b.zarr")],
)
def test_workers_give_the_local_result(run, client, source, output):
    write_ome_zarr("a.zarr", STACK, "zyx", chunks=(5, 7, 9))
    write_plain("a.tif", STACK, compression="zlib")
    line = f"denoise {source} {output} --kappa 5 --num-iter 30"
    with get_task_stream(client) as tasks:
        assert not run(line, "--scheduler", client.scheduler.address).err
    assert any("spheremeans" in str(task["key"]) for task in tasks.data)
    found = tifffile.imread(output) if "tif" in output else zarr.open(output)["0"][:]
    np.testing.assert_allclose(
        found, core.perona_malik(STACK, 5, num_iter=30), atol=1e-3
    )


@pytest.mark.usefixtures("small_blocks")
def test_workers_give_the_local_orientation(run, refused, client):
    write_plain("a.tif", STACK)
    remote = "--scheduler", client.scheduler.address
    run("orientation a.tif local.tif --threshold 0")
    run("orientation a.tif remote.tif --threshold 0", *remote)
    np.testing.assert_array_equal(*map(tifffile.imread, ("local.tif", "remote.tif")))
    assert "leave out --scheduler" in refused("orientation a.tif b.csv", *remote)


def test_a_folder_of_small_files(run, client):
    Path("in").mkdir()
    write_plain("in/a.tif", STACK)
    write_ome_zarr("in/b.zarr", STACK, "zyx", chunks=STACK.shape)
    Path("in/b.zarr/s0/c/0/0/0").write_text("no pixels")
    write_plain("in/c.tif", STACK[0])
    line = "gradient in out --result components --scheduler"
    (message,) = run(line, client.scheduler.address, code=1).err.splitlines()
    assert "cannot be decoded" in message
    for name, image in (("a", STACK), ("c", STACK[0])):
        found = tifffile.imread(f"out/{name}.tif")
        np.testing.assert_allclose(found, core.gradient(image), atol=1e-4)


def test_a_path_that_workers_lack_is_refused(client, tmp_path):
    with pytest.raises(OSError, match=r"cannot see .*elsewhere"):
        cluster.check_workers(client, [tmp_path, tmp_path / "elsewhere"])


def test_no_scheduler(refused, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    write_plain("a.tif", STACK)
    with socket.socket() as ours:  # Bound, so that nothing else can listen there.
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "No dask scheduler" in refused(
            "laplace a.tif b.tif --scheduler", address
        )
