from tests.server.conftest import serve, start, transport  # noqa: F401
