import sys

import pytest

from tests.rigs.wine import wine  # noqa: F401

# Windows Python runs these, as a part of test_core_suite.py.
collect_ignore = [] if sys.platform == "win32" else ["native"]


@pytest.fixture
def service(wine):  # noqa: F811
    """Run `hapwatch service …` under Wine. No service outlives the test."""
    yield lambda *arguments, **options: wine.hapwatch("service", *arguments, **options)
    wine.hapwatch("service", "uninstall")


@pytest.fixture
def mapped_drive(wine):  # noqa: F811
    """P: as an elevated prompt sees it: remembered in the registry, but not connected."""
    key = r"HKCU\Network\P"
    added = wine.run("reg", "add", key, "/v", "RemotePath", "/d", r"\\server\projects", "/f")
    assert added.code == 0, added
    yield
    wine.run("reg", "delete", key, "/f")
