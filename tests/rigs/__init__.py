"""Real parts to test against: Windows CPython under Wine, and a Samba server."""

import shutil
from contextlib import contextmanager

import pytest


class Unavailable(Exception):
    """This machine cannot run the rig."""


def program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        raise Unavailable(f"needs the program {name}")
    return path


@contextmanager
def as_fixture(rig):
    """Skip the test where the rig cannot run."""
    try:
        with rig as running:
            yield running
    except Unavailable as reason:
        pytest.skip(str(reason))
