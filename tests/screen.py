"""Runs the program on a real terminal of a given width."""

import os
import re
import subprocess
import sys
from contextlib import suppress


def on_screen(columns, *arguments):
    """The lines that it printed, from both streams, without their styles."""
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, columns))
    command = [sys.executable, "-X", "utf8", "-m", "hapwatch", *map(str, arguments)]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # How Linux says that the other end is closed.
            while chunk := os.read(ours, 65536):
                shown += chunk
    os.close(ours)
    return re.sub(r"\x1b\[[\d;]*m", "", shown.decode()).splitlines()
