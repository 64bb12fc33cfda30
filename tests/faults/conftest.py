from tests.server.conftest import door, serve, start  # noqa: F401
