"""The spellings of a path. Only Windows has several: its ordinary one ends at 260 characters."""

import os
import sys

_LONG = "\\\\?\\"
_LONG_UNC = "\\\\?\\UNC\\"
DEVICE_PREFIXES = (_LONG, "\\\\.\\")


def plain_path(path: str | os.PathLike[str]) -> str:
    """Absolute, and as people write it."""
    return without_prefix(os.path.abspath(path))


def without_prefix(path: str | os.PathLike[str]) -> str:
    """Undoes `os_path`."""
    text = os.fspath(path)
    if text.upper().startswith(_LONG_UNC):
        return "\\\\" + text[len(_LONG_UNC) :]
    return text[len(_LONG) :] if text.startswith(_LONG) and text[5:6] == ":" else text


if sys.platform == "win32":
    _ERROR_MORE_DATA = 234

    def os_path(path: str | os.PathLike[str]) -> str:
        """The spelling to hand to the system, in which a path may pass 260 characters."""
        text = os.fspath(path)
        if not text.startswith(_LONG):
            text = os.path.abspath(text)
        if text.startswith(DEVICE_PREFIXES):
            return text
        return _LONG_UNC + text[2:] if text.startswith("\\\\") else _LONG + text

    def real_path(path: str | os.PathLike[str]) -> str:
        """Links followed, a mapped drive as its share, and never the long prefix."""
        try:
            return plain_path(os.path.realpath(os_path(path)))
        except OSError as error:
            folder, name = os.path.split(plain_path(path))
            if error.winerror != _ERROR_MORE_DATA or not name:
                raise
            # Too long for this system to resolve: resolve as much of its start as it can.
            return os.path.join(real_path(folder), name)

else:

    def os_path(path: str | os.PathLike[str]) -> str:
        """The spelling to hand to the system."""
        return os.fspath(path)

    def real_path(path: str | os.PathLike[str]) -> str:
        """Links followed."""
        return os.path.realpath(path)
