from tests.rigs.samba import samba  # noqa: F401
from tests.rigs.wine import wine  # noqa: F401
