import pytest

from hapwatch.web.host import SiteHost
from tests.web.histories import Bureau


@pytest.fixture
def bureau(tmp_path):
    made = Bureau(tmp_path / "bureau")
    with made.history:
        yield made


@pytest.fixture
def site():
    host = SiteHost()
    yield host
    host.stop()
