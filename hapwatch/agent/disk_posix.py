"""Replacing a file on Linux, where a rename ignores whoever has the file open, Samba included."""

import errno
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from hapwatch.agent.drives import is_network_path
from hapwatch.errors import AccessError

# Tells mypy which system this file is for.
assert sys.platform != "win32"

# ruff: noqa: E402
import fcntl

LATE_OPENS = True
"""A program that has looked a name up may open the file just after it was replaced."""

_AT_FDCWD, _NO_REPLACE, _EXCHANGE = -100, 1, 2
_NOT_OFFERED = (errno.EINVAL, errno.ENOSYS, errno.EOPNOTSUPP)
_AS_OWNER = "Run hapwatch as the file's owner or as root, or let it write a copy instead."


def open_shared(path: str) -> BinaryIO:
    return open(path, "rb")


def owner_of(path: str, status: os.stat_result) -> str | None:
    import pwd

    try:
        return pwd.getpwuid(status.st_uid).pw_name
    except KeyError:
        return str(status.st_uid)


def copy_permissions(source: str, descriptor: int) -> None:
    """Owner, mode and extended attributes, in which Samba keeps Windows' permissions."""
    old, new = os.stat(source), os.fstat(descriptor)
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        try:
            os.fchown(descriptor, old.st_uid, old.st_gid)
        except PermissionError:
            raise AccessError("Could not be written: it would lose its owner.", _AS_OWNER) from None
    if old.st_mode != new.st_mode:
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode) | stat.S_IWUSR)
    if sys.platform == "linux":
        with suppress(OSError):  # Not every drive has them, and some are the system's own.
            for name in os.listxattr(source):
                with suppress(PermissionError):
                    os.setxattr(descriptor, name, os.getxattr(source, name))


class _Lease:
    """Fails while anyone else has the file open, and makes whoever opens it next wait."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.is_held = False
        if sys.platform == "linux":
            import signal

            try:
                # A broken lease sends a signal: choose one that is ignored.
                fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_WRLCK)
                self.is_held = True
            except OSError as error:
                # On a mounted share it is the server that guards open files.
                if error.errno in _NOT_OFFERED or is_network_path(Path(file.name)):
                    return
                if error.errno == errno.EACCES:
                    problem = "Could not be written: hapwatch cannot tell if somebody has it open."
                    raise AccessError(problem, _AS_OWNER) from None
                raise

    @property
    def is_wanted(self) -> bool:
        return self.is_held and fcntl.fcntl(self.file, fcntl.F_GETLEASE) != fcntl.F_WRLCK


@contextmanager
def _leased(path: str) -> Iterator[_Lease]:
    with open(path, "rb") as file:
        yield _Lease(file)


def read_unshared(path: str) -> bytes:
    """Raises while another program has the file open."""
    with _leased(path) as lease:
        return lease.file.read()


def replace(target: str, new: str, aside: str, confirm: Callable[[bytes], None]) -> None:
    """Put `new` at `target` and the file that was there at `aside`, if `confirm` accepts it."""
    with _leased(target) as theirs, _leased(new) as ours:
        confirm(theirs.file.read())
        os.rename(new, aside)
        if not _rename(aside, target, _EXCHANGE):
            os.rename(aside, new)
            os.rename(target, aside)
            move_to_free_name(new, target)
        elif theirs.is_wanted and not ours.is_wanted:
            # Somebody is waiting to open the old file: it must be the one with the name.
            _rename(aside, target, _EXCHANGE)
            raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))
    _flush_folder(target)


def move_to_free_name(source: str, target: str) -> None:
    """Never replaces a file."""
    if not _rename(source, target, _NO_REPLACE):
        try:
            os.link(source, target)
        except OSError:
            if os.path.lexists(target):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
            os.rename(source, target)
        else:
            os.unlink(source)
    _flush_folder(target)


def _rename(source: str, target: str, flag: int) -> bool:
    """False where the system or the drive does not offer this kind of rename."""
    import ctypes

    call = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if call is None:
        return False
    if call(_AT_FDCWD, os.fsencode(source), _AT_FDCWD, os.fsencode(target), flag) == 0:
        return True
    if (code := ctypes.get_errno()) in _NOT_OFFERED:
        return False
    raise OSError(code, os.strerror(code))


def _flush_folder(path: str) -> None:
    with suppress(OSError):  # Shares often refuse.
        descriptor = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
