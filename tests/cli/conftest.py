from tests.agent.conftest import office

__all__ = ["office"]
