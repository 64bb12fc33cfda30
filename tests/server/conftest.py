from contextlib import ExitStack

import grpc
import pytest

from lookleap.server import embedded
from lookleap.v1.secretary_pb2_grpc import SecretaryServiceStub


@pytest.fixture
def start():
    """Starts one more server, with the arguments of `embedded`, and returns its stub."""
    with ExitStack() as stack:

        def start(db=None, **options):
            address = stack.enter_context(embedded(db, **options))
            return SecretaryServiceStub(stack.enter_context(grpc.insecure_channel(address)))

        yield start
