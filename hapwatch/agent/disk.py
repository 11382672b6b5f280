"""Reading users' files without getting in their way."""

import os
import stat
import sys

from hapwatch.errors import BusyError, FormatError, HapwatchError, access_error
from hapwatch.formats import format_for
from hapwatch.paths import os_path, real_path

_READ_WITHOUT_A_LOOK = 50_000_000
_END_BYTES = 70_000

if sys.platform == "win32":
    from hapwatch.agent import disk_windows as system

    def signature(status: os.stat_result) -> str:
        return f"{status.st_size} {status.st_mtime_ns}"

else:
    from hapwatch.agent import disk_posix as system

    def signature(status: os.stat_result) -> str:
        """Changes with every write. Inode numbers are left out: shares make them up."""
        return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


__all__ = ["canonical", "read_file", "signature", "size_and_time", "status_of", "system"]


def size_and_time(signature: str) -> str:
    """The part of a signature that survives a rename."""
    return " ".join(signature.split(" ")[:2])


def canonical(path: str | os.PathLike[str]) -> str:
    """The one spelling of a path: links followed, and a mapped drive as its share."""
    real = real_path(path)
    if not is_storable(real):
        shown = os.fsencode(real).decode(errors="replace")
        raise FormatError("The name is not valid Unicode text.", "Rename it.", shown)
    return real


def is_storable(path: str) -> bool:
    return path.isascii() or not any("\ud800" <= each <= "\udfff" for each in path)


def status_of(path: str) -> os.stat_result | None:
    """None only if the system says that there is no such file."""
    try:
        return os.lstat(os_path(path))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise access_error(error, path) from None


def read_file(path: str) -> tuple[bytes, os.stat_result]:
    kind = format_for(path)
    try:
        if not stat.S_ISREG(mode := os.stat(os_path(path)).st_mode):
            what = "a folder" if stat.S_ISDIR(mode) else "not an ordinary file"
            raise FormatError(f"This is {what}.", "Name an archive.")
        with system.open_shared(path) as file:
            before = os.fstat(file.fileno())
            if before.st_size > kind.most_bytes:
                limit = f"{kind.most_bytes // 1_000_000:,} MB"
                raise FormatError(f"It is larger than hapwatch's limit of {limit}.", "Split it.")
            if before.st_size > _READ_WITHOUT_A_LOOK:
                start = file.read(_END_BYTES)
                file.seek(-_END_BYTES, os.SEEK_END)
                kind.refuse_by_ends(start, file.read(_END_BYTES))
                file.seek(0)
            data = file.read(before.st_size + 1)
            after = os.fstat(file.fileno())
    except OSError as error:
        raise access_error(error, path) from None
    except HapwatchError as error:
        raise error.at(path) from None
    if signature(before) != signature(after) or len(data) != after.st_size:
        raise BusyError("It is being saved right now.", "Try again in a moment.", path)
    return data, after
