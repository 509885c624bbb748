"""Writing a file without harming one that exists, even on a full disk."""

import errno
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import BinaryIO

_ABANDONED_AFTER = 3600  # seconds, where no lock can tell


def require_folder(path: Path) -> None:
    if not path.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {path.parent} to write {path.name} in.")


def write_bytes(content: bytes, path: str | PathLike[str], overwrite: bool) -> None:
    """Write a finished file. It takes its name only once it is whole and on the disk."""
    target = Path(path).expanduser()
    require_folder(target)
    try:
        with naming(path):
            if target.exists() and not overwrite:
                raise FileExistsError(errno.EEXIST, "File exists")
            if target.exists() and not target.is_file():  # a pipe or a device is not to be replaced
                target.write_bytes(content)
            else:
                _write_whole(content, Path(os.path.realpath(target)), overwrite)
    except FileExistsError:
        raise FileExistsError(f"{path} exists. Give overwrite=True to replace it.") from None


@contextmanager
def naming(path: str | PathLike[str]) -> Iterator[None]:
    """An OSError names the user's file, where it would name a temporary one or none."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None


def _write_whole(content: bytes, path: Path, overwrite: bool) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    _clear_abandoned(path)
    partial = path.with_name(f".{path.name[:40]}.bayestag-{secrets.token_hex(4)}.partial")
    try:
        with partial.open("xb") as file:
            with suppress(OSError):
                _lock(file)
            with suppress(OSError):  # there may be no old file
                shutil.copymode(path, partial)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            if sys.platform == "win32":  # which cannot rename an open file
                file.close()
            _rename(partial, path, overwrite)
    finally:
        with suppress(OSError):
            partial.unlink()


def _rename(partial: Path, path: Path, overwrite: bool) -> None:
    if overwrite:
        partial.replace(path)
        return
    try:
        os.link(partial, path)  # unlike a rename, it refuses a file that has just appeared
    except OSError:
        if path.exists():
            raise FileExistsError(errno.EEXIST, "File exists") from None
        partial.replace(path)  # some disks have no links


def _lock(file: BinaryIO) -> None:
    """Held until the file is closed or the process ends. BlockingIOError if another holds it."""
    if sys.platform == "win32":
        raise OSError("There are no such locks.")
    import fcntl

    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _clear_abandoned(path: Path) -> None:
    """Remove what killed saves left in the folder. Older versions did not put our name on it."""
    ours = re.compile(rf"\.(.+\.bayestag-|{re.escape(path.name)}\.)[0-9a-f]{{8}}\.partial")
    for partial in path.parent.glob(".*.partial"):
        with suppress(OSError):
            if ours.fullmatch(partial.name) and partial.is_file() and _is_abandoned(partial):
                partial.unlink()


def _is_abandoned(partial: Path) -> bool:
    status = partial.stat()
    is_old = time.time() - status.st_mtime > _ABANDONED_AFTER
    if not status.st_size:  # its writer may be about to lock it
        return is_old
    with partial.open("rb+") as file:
        try:
            _lock(file)
        except BlockingIOError:
            return False
        except OSError:
            return is_old
    return True
