from types import SimpleNamespace

import pytest

from spheremeans_core.cli import main
from spheremeans_core.io import raw
from spheremeans_core.io.tiff import reading as tiff_reading
from spheremeans_core.io.zarr import writing as zarr_writing
from spheremeans_core.workflow import blocks


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, and check its exit code and clean-up."""
    monkeypatch.chdir(tmp_path)

    def run_command(line, *more, code=0):
        capsys.readouterr()
        try:
            found = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            found = stop.code
        out, err = capsys.readouterr()
        assert found == code, err
        assert not list(tmp_path.rglob(".spheremeans-*"))
        return SimpleNamespace(out=out, err=err)

    return run_command


@pytest.fixture
def refused(run, tmp_path):
    """Return the one line with which a command fails, having changed no file."""

    def contents():
        return {p: p.is_file() and p.read_bytes() for p in tmp_path.rglob("*")}

    def run_refused(line, *more):
        before = contents()
        (message,) = run(line, *more, code=1).err.splitlines()
        assert contents() == before
        assert "--traceback" not in message  # which marks an unforeseen error
        return message

    return run_refused


@pytest.fixture
def small_blocks(monkeypatch):
    """Make a small image take the path of one that is larger than memory."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2**15)
    monkeypatch.setattr(tiff_reading, "LOADED_BYTES", 2**12)
    monkeypatch.setattr(raw, "MAPPED_BYTES", 2**16)
    monkeypatch.setattr(zarr_writing, "CHUNK_EDGES", {2: 16, 3: 8})
