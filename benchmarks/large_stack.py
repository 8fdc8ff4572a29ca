"""Denoise an OME-Zarr stack of any size: peak memory, and speed beside NumPy's path.

python benchmarks/large_stack.py [--gigabytes 8] [--folder DIR] [--dask]

The folder needs up to seven times the stack's size free. The default size takes about
eight minutes on two cores. Times include starting Python.
"""

import argparse
import itertools
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import zarr
from timing import best_time, print_table

from spheremeans_core import perona_malik

SPACING = (1.0, 0.4, 0.4)
CHUNK = (64, 256, 256)
IN_MEMORY_SHAPE = (128, 512, 512)
PROBE_SHAPE = (48, 96, 96)
MEMORY_LIMIT, LEAST_SPEED = 2e9, 0.5

WITH_DASK = """
import json, sys
import dask.array as da
from spheremeans_core import perona_malik
image = da.from_zarr(sys.argv[1])
perona_malik(image, **json.loads(sys.argv[3])).to_zarr(sys.argv[2])
"""


def stack_shape(gigabytes: float) -> tuple[int, int, int]:
    """Return the shape of that much uint16, four times as wide as deep."""
    voxels = gigabytes * 1e9 / 2
    width = round((4 * voxels) ** (1 / 3))
    return math.ceil(voxels / width**2), width, width


def make_stack(path: Path, shape: tuple[int, ...]) -> zarr.Array:
    """Write bright blobs with Gaussian noise, a chunk at a time."""
    axes = [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    scale = [{"type": "scale", "scale": SPACING}]
    levels = [{"path": "0", "coordinateTransformations": scale}]
    ome = {"version": "0.5", "multiscales": [{"axes": axes, "datasets": levels}]}
    array = zarr.create_group(path, attributes={"ome": ome}).create_array(
        "0",
        shape=shape,
        dtype="uint16",
        chunks=CHUNK,
        compressors=zarr.codecs.BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        dimension_names=list("zyx"),
    )
    rng = np.random.default_rng(0)
    for box in boxes(shape, CHUNK):
        waves = [
            np.sin(index * step / 3, dtype=np.float32)
            for index, step in zip(np.ogrid[box], SPACING, strict=True)
        ]
        clean = np.float32(1000) + np.float32(800) * (math.prod(waves) > 0.15)
        array[box] = clean + 100 * rng.standard_normal(clean.shape, np.float32)
    return array


def boxes(shape: tuple[int, ...], edges: tuple[int, ...]) -> list[tuple[slice, ...]]:
    cuts = [
        [slice(start, min(start + edge, n)) for start in range(0, n, edge)]
        for n, edge in zip(shape, edges, strict=True)
    ]
    return list(itertools.product(*cuts))


def run_child(*arguments: object) -> tuple[float, int]:
    """Run Python with these arguments; return its seconds and peak resident bytes."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen([sys.executable, *map(str, arguments)]) as child:
        status = Path(f"/proc/{child.pid}/status")
        while child.poll() is None:
            try:
                peak = max(peak, child.memory_info().rss)
                # Linux keeps the exact peak, which sampling could miss.
                for line in status.read_text().splitlines():
                    if line.startswith("VmHWM"):
                        peak = max(peak, 1024 * int(line.split()[1]))
            except (OSError, psutil.Error):
                pass
            time.sleep(0.05)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    return time.perf_counter() - start, peak


def largest_error(image: zarr.Array, result: zarr.Array, parameters: dict) -> float:
    """Compare with the in-memory result at two corners and at the middle."""
    halo, errors = 2 * parameters["num_iter"], []
    for share in (0, 0.5, 1):
        inner, outer, kept = [], [], []
        for n, length in zip(image.shape, PROBE_SHAPE, strict=True):
            start = int(share * max(n - length, 0))
            low = max(start - halo, 0)
            inner.append(slice(start, start + length))
            outer.append(slice(low, start + length + halo))
            kept.append(slice(start - low, start - low + length))
        expected = perona_malik(image[tuple(outer)], **parameters)[tuple(kept)]
        errors.append(np.abs(result[tuple(inner)] - expected).max() / np.ptp(expected))
        assert expected.std() < image[tuple(inner)].std(), "nothing was denoised"
    return float(max(errors))


def io_seconds(image: zarr.Array, result: zarr.Array, scratch: Path) -> float:
    """Time reading every voxel of the input once, and writing the result once."""
    copy = zarr.from_array(scratch, data=result, write_data=False)
    seconds = 0.0
    for box in boxes(image.shape, (128, 512, 512)):
        values = result[box]
        start = time.perf_counter()
        image[box]
        copy[box] = values
        seconds += time.perf_counter() - start
    shutil.rmtree(scratch)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=8, help="size of the stack")
    parser.add_argument("--folder", help="where to work (default: the temporary one)")
    parser.add_argument("--num-iter", help="steps (default: the command's choice)")
    parser.add_argument("--dask", action="store_true", help="also run a dask array")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name)
        source, target = folder / "stack.ome.zarr", folder / "denoised.ome.zarr"
        image = make_stack(source, stack_shape(options.gigabytes))
        perona_malik(image[:16, :64, :64], spacing=SPACING)  # Compiles the kernels.
        steps = ["--num-iter", options.num_iter] if options.num_iter else []
        command = ["-m", "spheremeans_core.cli", "denoise", source, target, "--quiet"]
        runs = {"spheremeans denoise": (target / "0", *run_child(*command, *steps))}
        parameters = zarr.open_group(target).attrs["spheremeans"]["parameters"]
        io = io_seconds(image, zarr.open_array(target / "0"), folder / "copy.zarr")
        if options.dask:
            lazy = folder / "lazy.zarr"
            measured = run_child(
                "-c", WITH_DASK, source / "0", lazy, json.dumps(parameters)
            )
            runs["perona_malik on a dask array"] = (lazy, *measured)
        errors = [
            largest_error(image, zarr.open_array(path), parameters)
            for path, _, _ in runs.values()
        ]
        assert max(errors) < 1e-5, f"the result is off by {errors} of its range"
        part = image[tuple(map(slice, IN_MEMORY_SHAPE))]
    # The mean and not the best of several runs, as the long run is a mean too.
    times = [best_time(lambda: perona_malik(part, **parameters), 1) for _ in range(5)]
    in_memory = part.size / np.mean(times)

    print(
        f"{image.nbytes / 1e9:.2f} GB of uint16, shape {image.shape}, "
        f"{parameters['num_iter']} steps. Reading the input and writing the result "
        f"alone (I/O) takes {io:.1f} s.\n"
    )
    rows = [[f"in memory, {part.shape}", *[""] * 2, f"{in_memory / 1e6:.1f}", 1, 1, ""]]
    for (label, (_, seconds, peak)), error in zip(runs.items(), errors, strict=True):
        speed, net = image.size / seconds, image.size / (seconds - io)
        figures = [f"{peak / 1e9:.2f}", f"{seconds:.1f}", f"{speed / 1e6:.1f}"]
        shares = [f"{speed / in_memory:.2f}", f"{net / in_memory:.2f}"]
        rows.append([label, *figures, *shares, f"{error:.1e}"])
    header = ["Path", "Peak memory, GB", "Time, s", "Million voxels/s"]
    shares = ["Share of in-memory speed", "The same, I/O aside", "Error / range"]
    print_table(header + shares, rows)
    print(
        f"The command's aims: under {MEMORY_LIMIT / 1e9:g} GB, and a share of at least "
        f"{LEAST_SPEED}, I/O aside."
    )


if __name__ == "__main__":
    main()
