import errno
import os
import signal
import subprocess
import sys
import threading

import pytest

from nkpc_engine import atomic
from nkpc_engine.atomic import write_file, write_folder
from nkpc_engine.errors import InputError

posix_only = pytest.mark.skipif(os.name != "posix", reason="only on POSIX")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "work.nkpc"
    path.write_bytes(b"old")
    return path


@pytest.fixture
def full_disk(monkeypatch):
    def refuse(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", refuse)


def child(code, path):
    prelude = (
        "import os, sys, time, pathlib; from nkpc_engine.atomic import write_file; path = pathlib.Path(sys.argv[1])\n"
    )
    return subprocess.Popen(
        [sys.executable, "-c", prelude + code, path], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )


def test_a_kill_in_mid_save_leaves_the_old_file_whole(old):
    stall = "os.fsync = lambda handle: (print('writing', flush=True), time.sleep(60))\nwrite_file(path, b'new' * 9999)"
    with child(stall, old) as saving:
        assert saving.stdout.readline().strip() == b"writing"
        saving.kill()
    assert old.read_bytes() == b"old"
    write_file(old, b"newer")
    assert old.read_bytes() == b"newer"


def test_a_full_disk_leaves_the_old_file_whole_and_no_litter(old, full_disk):
    with pytest.raises(InputError, match="the disk is full"):
        write_file(old, b"new")
    with pytest.raises(InputError, match="the disk is full"):
        write_folder(old.with_name("package"), {"data/a.csv": b"1"})
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.skipif(not hasattr(signal, "SIGXFSZ"), reason="only where file size can be limited")
def test_a_write_that_the_system_stops_halfway_leaves_the_old_file_whole(old):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)); write_file(path, bytes(99999))"
    with child(limited, old) as saving:
        assert b"Nothing on disk was changed" in saving.communicate()[1]
    assert old.read_bytes() == b"old"
    assert list(old.parent.iterdir()) == [old]


@posix_only
def test_links_and_permissions_are_kept(old):
    old.chmod(0o640)
    link = old.with_name("link.nkpc")
    link.symlink_to(old)
    write_file(link, b"new")
    assert (link.is_symlink(), old.read_bytes(), old.stat().st_mode & 0o777) == (True, b"new", 0o640)


def test_bad_places_are_explained(old):
    with pytest.raises(InputError, match="folder does not exist"):
        write_file(old.parent / "missing" / "a.csv", b"")
    with pytest.raises(InputError, match="is a folder"):
        write_file(old.parent, b"")
    with pytest.raises(InputError, match="not an empty folder"):
        write_folder(old.parent, {"a": b""})


@pytest.fixture
def hold(monkeypatch):
    """Has the system refuse, as Windows does while another program has a file open, for so many seconds of waiting."""

    def for_seconds(seconds):
        waited = []

        def refusing(step):
            def refuse(*arguments, **options):
                if sum(waited) < seconds:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return step(*arguments, **options)

            return refuse

        monkeypatch.setattr(atomic.time, "sleep", waited.append)
        monkeypatch.setattr(os, "replace", refusing(os.replace))
        return waited

    return for_seconds


def test_a_file_that_a_scanner_holds_for_a_moment_is_saved(old, hold):
    hold(1)
    write_file(old, b"new")
    hold(1)
    write_folder(old.with_name("package"), {"a.csv": b"1"})
    assert (old.read_bytes(), (old.parent / "package" / "a.csv").read_bytes()) == (b"new", b"1")


def test_a_file_that_stays_held_is_left_whole_and_the_cause_is_given(old, hold):
    waited = hold(60)
    with pytest.raises(InputError, match="another program is holding it"):
        write_file(old, b"new")
    assert (old.read_bytes(), list(old.parent.iterdir()), sum(waited) < 3) == (b"old", [old], True)


def test_a_file_that_is_really_open_for_a_moment_is_saved(old):
    closing = threading.Timer(0.3, old.open("rb").close)
    closing.start()
    write_file(old, b"new")
    closing.join()
    assert old.read_bytes() == b"new"
