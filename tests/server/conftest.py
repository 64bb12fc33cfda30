from contextlib import ExitStack
from itertools import count

import pytest

from lookleap.server import Config, started
from tests.server.transports import stub_of


@pytest.fixture
def transport():
    """For a test that is not marked `both_transports`."""
    return "grpc"


@pytest.fixture
def stub(addresses, transport):
    with stub_of(addresses, transport) as stub:
        yield stub


@pytest.fixture
def serve(tmp_path):
    """Starts one more server, with the fields of `Config`, and returns its addresses."""
    journals = (f"sqlite:///{tmp_path}/{number}.db" for number in count())
    with ExitStack() as stack:
        yield lambda db=None, http="127.0.0.1:0", **options: stack.enter_context(
            started(Config(db or next(journals), http=http, **options))
        )


@pytest.fixture
def start(serve, transport):
    """Likewise, but returns its stub."""
    with ExitStack() as stack:

        def start(db=None, **options):
            addresses = serve(db, "127.0.0.1:0" if transport == "http" else None, **options)
            return stack.enter_context(stub_of(addresses, transport))

        yield start
