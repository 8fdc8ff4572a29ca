"""Memory, cores and disks that are smaller than they look."""

import errno
import mmap
import os
import sys
import tracemalloc

import dask.array as da
import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support.operators import OPERATORS, noise

import spheremeans_core as sm
from spheremeans_core._system import cgroups, mapped, memory, threads

GB = 10**9
GROUPS = {
    "0::/slurm/job/step": {
        "slurm/job/memory.max": GB,
        "slurm/job/memory.current": 0.9 * GB,
        "slurm/job/memory.stat": f"active_file {GB // 10}\ninactive_file {GB // 2}",
        "slurm/job/step/memory.max": "max",
        "slurm/cpu.max": "50000 100000",
        "slurm/job/cpu.max": "max 100000",
    },
    "3:cpu,cpuacct:/docker/a\n2:memory:/slurm/job\n0::/": {
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "memory/slurm/job/memory.limit_in_bytes": GB,
        "memory/slurm/job/memory.usage_in_bytes": 0.4 * GB,
        "memory/slurm/job/memory.stat": "total_active_file 0\n"
        f"total_inactive_file {GB // 10}",
        "cpu,cpuacct/cpu.cfs_quota_us": 50000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
    },
}


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="Linux has cgroups.")
@pytest.mark.parametrize("membership", GROUPS)
def test_a_job_s_own_limits_count(membership, tmp_path, monkeypatch):
    for name, value in {"own": membership, **GROUPS[membership]}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(
            value if isinstance(value, str) else str(int(value))
        )
    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "own")
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr(threads, "_quota", cgroups.cpu_quota)
    assert memory.available_memory() == 0.7 * GB
    assert threads.resolve_workers(None) == 1
    with pytest.raises(MemoryError, match="0.7 GB is available"):
        sm.laplace(np.broadcast_to(np.float32(1), (20000, 20000)))


@pytest.mark.parametrize("name", ["laplace", "diffusion"])
@pytest.mark.parametrize("route", ["asarray", "link", "renamed", "mmap"])
def test_in_place_through_two_maps_of_one_file(name, route, tmp_path):
    image, path = noise(900, 900).astype("f4"), tmp_path / "a"
    image.tofile(path)
    source = np.asarray(np.memmap(path, "f4", "r", shape=image.shape))[:]
    if route == "link":
        os.link(path, path := tmp_path / "b")
    elif route == "renamed":
        path = path.rename(tmp_path / "b")
    elif route == "mmap":
        with path.open("r+b") as file:
            source = np.frombuffer(mmap.mmap(file.fileno(), 0), "f4").reshape(900, 900)
    out = np.asarray(np.memmap(path, "f4", "r+", shape=image.shape))
    assert_array_equal(OPERATORS[name](source, out=out), OPERATORS[name](image))


@pytest.mark.parametrize(("room", "cause"), [(0, "`out`, in"), (1, "temporary file")])
def test_a_full_disk_is_an_error(room, cause, tmp_path, monkeypatch):
    calls = []

    def allocate(*arguments):
        calls.append(arguments[1:])
        if len(calls) > room:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "posix_fallocate", allocate, raising=False)
    out = np.memmap(tmp_path / "a", "f4", "w+", 16, (2, 9, 9, 9))[1]
    with pytest.raises(OSError, match=f"{cause}.*larger disk"):
        sm.perona_malik(noise(9, 9, 9).astype("f4"), 1, num_iter=5, out=out)
    assert calls[0] == (16 + out.nbytes, out.nbytes)


def test_space_is_claimed_by_writing_where_there_is_no_call(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "posix_fallocate", raising=False)
    with (path := tmp_path / "a").open("w+b") as file:
        file.write(b"header")
        file.truncate(2**20)
        mapped.reserve(file, "It")
    assert path.read_bytes() == b"header".ljust(2**20, b"\0")
    assert getattr(path.stat(), "st_blocks", 2**11) >= 2**11


@pytest.mark.parametrize("steps", [10**5, 10**9])
def test_endless_diffusion_is_refused(steps):
    with pytest.raises(ValueError, match="`num_iter`"):
        sm.perona_malik(da.ones((900, 900, 900), chunks=100), 1, num_iter=steps)


@pytest.mark.parametrize("name", ["laplace", "diffusion"])
def test_a_wide_gaussian_takes_little_memory(name):
    image = noise(8, 200, 210).astype("f4")
    OPERATORS[name](image[:, :40, :40], sigma=30)
    tracemalloc.start()
    OPERATORS[name](image, sigma=50, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * image.nbytes


@pytest.mark.parametrize("mode", ["reflect", "constant", "nearest", "mirror", "wrap"])
def test_a_wide_gaussian_is_scipy_s(mode):
    image = noise(5, 70, 90)
    expected = sm.laplace(ndimage.gaussian_filter(image, 20, mode=mode), mode=mode)
    assert_allclose(sm.laplace(image, sigma=20, mode=mode), expected, atol=1e-11)


@pytest.mark.skipif(sys.platform != "linux", reason="Others do not enforce it.")
@pytest.mark.parametrize(("kind", "used"), [("AS", "vms"), ("DATA", "data")])
def test_ulimit_counts(kind, used):
    import resource

    before = resource.getrlimit(kind := getattr(resource, f"RLIMIT_{kind}"))
    limit = getattr(psutil.Process().memory_info(), used) + GB // 2
    resource.setrlimit(kind, (limit, before[1]))
    try:
        with pytest.raises(MemoryError, match="needs 1.6 GB of memory"):
            sm.laplace(np.broadcast_to(np.float32(1), (20000, 20000)))
        assert memory.available_memory() < 0.6 * GB
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize(
    ("sizes", "texts"),
    [
        ((40_000_000, 12_000), ("40.0 MB", "12.0 kB")),
        ((2_004_000_000, 2_001_000_000), ("2.004 GB", "2.001 GB")),
        ((4 * 10**16, 0), ("40.0 PB", "0 bytes")),
    ],
)
def test_sizes_in_a_message_differ(sizes, texts):
    assert memory.sizes_apart(*sizes) == texts


@pytest.mark.parametrize(
    "name", sorted(set(OPERATORS) - {"orientation", "directional"})
)
def test_too_many_axes_are_refused(name):
    with pytest.raises(ValueError, match="`axes` has 14 entries"):
        OPERATORS[name](np.zeros((2,) * 14))


def test_a_million_labels_are_refused():
    for measure, shape in (
        (sm.outline_curvature, 1000),
        (sm.label_curvature, (100, 100)),
    ):
        with pytest.raises(ValueError, match="different values.*grey image"):
            measure(np.arange(10**6).reshape(np.append(-1, shape)))
