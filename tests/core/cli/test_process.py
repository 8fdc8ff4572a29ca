"""What only a real process shows: signals, terminals, and missing libraries."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import tifffile
from PIL import Image
from support.image_files import noisy, write_ome_zarr, write_plain

import spheremeans_core as core
from spheremeans_core.cli.console import Console, Stopped

COMMAND = [sys.executable, "-m", "spheremeans_core.cli"]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX")
CORE_ALONE = """
import sys
sys.modules.update(dict.fromkeys(["dask", "distributed", "zarr", "napari", "qtpy"]))
from spheremeans_core.cli import main
from spheremeans_core.workflow import blocks
from spheremeans_core.io.tiff import reading as tiff_reading
blocks.BLOCK_BYTES = tiff_reading.LOADED_BYTES = 2**13
print([main(line.split()) for line in sys.argv[1:]])
"""


def run_script(folder, script, *arguments, **environment):
    return subprocess.run(
        [sys.executable, "-c", script, *arguments],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )


def test_the_core_alone_on_an_ascii_console(tmp_path):
    image = noisy((70, 90))
    write_plain(tmp_path / "a.tif", image, compression="lzw")
    Image.fromarray(image).save(tmp_path / "a.png")
    write_ome_zarr(tmp_path / "a.zarr", image, "yx")
    result = run_script(
        tmp_path,
        CORE_ALONE,
        "denoise a.tif b.tif --spacing 1 --unit um",
        "denoise a.png b.png",
        "laplace a.zarr c.tif",
        "laplace a.tif c.zarr",
        "laplace a.tif c.tif --scheduler tcp://127.0.0.1:8786",
        PYTHONIOENCODING="ascii",
    )
    assert result.stdout.splitlines()[-1] == "[0, 0, 1, 1, 1]", result.stderr
    lines = result.stderr.splitlines()
    assert len(lines) == 3
    assert all('pip install "napari-spheremeans[dask]"' in line for line in lines)
    found = tifffile.imread(tmp_path / "b.tif")
    np.testing.assert_allclose(found, core.perona_malik(image), atol=1e-3)


def test_many_damaged_chunks_get_one_line(tmp_path):
    write_ome_zarr(tmp_path / "a.zarr", noisy((200, 200)), "yx", chunks=(10, 10))
    for chunk in tmp_path.glob("a.zarr/s0/c/*/*"):
        chunk.write_text("no pixels")
    line = [*COMMAND, "laplace", "a.zarr", "b.zarr"]
    result = subprocess.run(line, cwd=tmp_path, capture_output=True, check=False)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)


def test_help_waits_for_no_library(tmp_path):
    script = (
        "import sys; sys.modules['numpy'] = None\n"
        "from spheremeans_core.cli import main; main(['denoise', '--help'])"
    )
    assert "--kappa" in run_script(tmp_path, script).stdout


@posix_only
@pytest.mark.parametrize(
    ("name", "output"), [("SIGINT", "b.tif"), ("SIGTERM", "b.zarr")]
)
def test_a_signal_leaves_nothing_behind(tmp_path, name, output):
    write_plain(tmp_path / "a.tif", noisy((500, 500)))
    line = f"denoise a.tif {output} --kappa 5 --num-iter 1000000".split()
    number = getattr(signal, name)
    with subprocess.Popen(
        COMMAND + line,
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        # A shell makes its background jobs ignore SIGINT, and they hand that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while process.poll() is None and not list(tmp_path.glob(f".*/{output}")):
                time.sleep(0.05)
            process.send_signal(number)
            message = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == 128 + number
    assert "stopped" in message.splitlines()[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]


@pytest.mark.parametrize(
    ("local", "then", "expected"),
    [
        (True, lambda report: report(1, 2), ["signalled"]),
        (True, lambda _: signal.raise_signal(signal.SIGTERM), ["signalled"]),
        (True, lambda _: None, ["signalled", "finished"]),
        (False, lambda _: None, []),
    ],
    ids=["next report", "second signal", "end of the work", "cluster"],
)
def test_a_signal_does_not_break_into_local_work(local, then, expected):
    console, reached = Console(True, ()), []

    def work():
        with console.catching_signals(), console.progress(local) as report:
            signal.raise_signal(signal.SIGTERM)
            reached.append("signalled")
            then(report)
            reached.append("finished")

    with pytest.raises(Stopped):
        work()
    assert reached == expected


@posix_only
def test_a_terminal_gets_a_progress_bar(tmp_path):
    import termios

    write_plain(tmp_path / "a.tif", noisy((50, 50)))
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    line = [*COMMAND, "laplace", "a.tif", "b.tif"]
    shown = b""
    with subprocess.Popen(line, cwd=tmp_path, stderr=terminal) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):  # Linux ends a terminal with an error.
            while text := os.read(screen, 1024):
                shown += text
    os.close(screen)
    assert process.returncode == 0
    assert b"% |" in shown


@posix_only
def test_a_reader_that_leaves_does_not_fail_the_job(tmp_path):
    write_plain(tmp_path / "a.tif", noisy((9, 9)))
    reader, writer = os.pipe()
    os.close(reader)
    line = [*COMMAND, "laplace", "a.tif", "b.tif"]
    subprocess.run(line, cwd=tmp_path, stdout=writer, check=True)
    os.close(writer)
    assert (tmp_path / "b.tif").exists()
