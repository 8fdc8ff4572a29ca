"""What replacing a file keeps."""

import errno
import os
import stat

import pytest

from spheremeans_core.io.atomic import atomic_output

pytestmark = pytest.mark.skipif(
    os.name == "nt", reason="It has no such modes or links."
)


def write(path, folder=False):
    with atomic_output(path) as draft:
        if folder:
            draft.mkdir()
        (draft / "part" if folder else draft).write_text("new")


@pytest.mark.parametrize("folder", [False, True])
def test_a_link_and_the_mode_of_its_target_stay(tmp_path, folder):
    (tmp_path / "store").mkdir()
    real, link = tmp_path / "store" / "real", tmp_path / "link.csv"
    real.mkdir() if folder else real.write_text("old")
    real.chmod(0o750)
    link.symlink_to(real)
    write(link, folder)
    assert link.readlink() == real
    assert (real / "part" if folder else real).read_text() == "new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o750
    assert list(real.parent.iterdir()) == [real]


def test_a_new_file_has_the_usual_mode(tmp_path):
    write(tmp_path / "ours")
    (tmp_path / "plain").touch()
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="no ordinary file"):
        write(tmp_path / "pipe")
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("folder", [False, True])
def test_data_reaches_the_disk_before_its_name(tmp_path, monkeypatch, folder):
    path, synced = tmp_path / "out", {}
    monkeypatch.setattr(
        os, "fsync", lambda file: synced.update({os.fstat(file).st_ino: path.exists()})
    )
    write(path, folder)
    expected = {part.stat().st_ino: False for part in (path, *path.glob("*"))}
    assert synced == expected | {tmp_path.stat().st_ino: True}


def test_a_disk_that_is_found_full_late_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        write(tmp_path / "out")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
