"""Puts NAME.hapwatch.html beside an archive."""

import os
import re
import zlib
from contextlib import suppress

from hapwatch.agent.drives import os_path
from hapwatch.errors import access_error
from hapwatch.history.model import Version
from hapwatch.history.store import History
from hapwatch.units import Units

_CORRECTED = ".corrected"


def corrected_path(archive: str) -> str:
    stem, suffix = os.path.splitext(archive)
    return stem + _CORRECTED + suffix


def is_corrected_copy(path: str) -> bool:
    return os.path.splitext(path)[0].lower().endswith(_CORRECTED)


def note_path(archive: str) -> str:
    return re.sub(r"(?i)\.corrected$", "", os.path.splitext(archive)[0]) + ".hapwatch.html"


def write_note(history: History, version: Version, units: Units) -> None:
    from hapwatch.reports.note import note_page

    path = note_path(version.file)
    page = note_page(history, version, units).encode()
    # The name is always the same, so a second try removes what a killed one left.
    name = f"~hapwatch-note-{zlib.crc32(path.encode()):08x}.tmp"
    temporary = os_path(os.path.join(os.path.dirname(path), name))
    try:
        with suppress(FileNotFoundError):
            os.unlink(temporary)
        with open(temporary, "xb") as file:
            file.write(page)
        os.replace(temporary, os_path(path))
    except OSError as error:
        with suppress(OSError):
            os.unlink(temporary)
        refusal = access_error(error, path, "written")
        refusal.remedy += f" It is the note on {version.label}, which is in the history."
        raise refusal from None
