"""No failure in writing may harm an old file, or end the process."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayestag as bt
from bayestag.common.files import write_bytes

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limits")
ROOT = Path(__file__).parents[2]


def python(*arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_every_writer_out_of_room(tmp_path):
    done = python(ROOT / "tests" / "support" / "out_of_room.py", folder=tmp_path)
    assert done.returncode == 0 and "Exception ignored" not in done.stderr, done.stderr
    outcome = json.loads(done.stdout)
    assert len(outcome["errors"]) == 8
    for name, error in outcome["errors"].items():
        assert name in error and os.strerror(errno.EFBIG) in error and "partial" not in error
        assert (tmp_path / name).read_text() == "old"
    for cache in ("fits", "studies"):
        kept, (warning,) = outcome[cache]
        assert kept == 2 and "2 of 2" in warning and f"'{cache}/" in warning
    assert not list(tmp_path.rglob(".*"))
    assert bt.load_fit(tmp_path / "elsewhere.nc").seed == 1


def test_a_later_save_clears_what_a_killed_one_left(tmp_path):
    killed = (
        "import os; from bayestag.common.files import write_bytes\n"
        "os.fsync = lambda _: os.kill(os.getpid(), 9)\n"
        "write_bytes(b'new', 'a.nc', True)"
    )
    (tmp_path / "a.nc").write_text("old")
    python("-c", killed, folder=tmp_path)
    assert len(list(tmp_path.glob(".*.partial"))) == 1
    (tmp_path / ".b.nc.0123abcd.partial").write_text("of an older version")
    (tmp_path / ".film.0123abcd.partial").write_text("of another program")
    write_bytes(b"new", tmp_path / "b.nc", True)
    assert sorted(os.listdir(tmp_path)) == [".film.0123abcd.partial", "a.nc", "b.nc"]
    assert (tmp_path / "a.nc").read_text() == "old"


def meanwhile(monkeypatch, action):
    """Do something in the middle of the next save."""

    def interrupted(_):
        monkeypatch.undo()
        action()

    monkeypatch.setattr(os, "fsync", interrupted)


def test_a_save_under_way_is_not_harmed(tmp_path, monkeypatch):
    path = tmp_path / "a.nc"
    meanwhile(monkeypatch, lambda: write_bytes(b"quick", path, True))
    write_bytes(b"slow", path, True)
    assert path.read_text() == "slow"


def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "a.csv"
    meanwhile(monkeypatch, lambda: path.write_text("theirs"))
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_bytes(b"ours", path, False)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["theirs"]


def test_a_link_and_permissions_and_the_longest_name_are_kept(tmp_path):
    path, link = tmp_path / ("a" * 255), tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    write_bytes(b"new", link, True)
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
