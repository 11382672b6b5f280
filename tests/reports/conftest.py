from tests.web.conftest import bureau  # noqa: F401
