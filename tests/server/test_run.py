"""A server inside the caller's own process."""

import asyncio
import socket

import pytest

from lookleap.client import AsyncClient, Uniform
from lookleap.server import Config, embedded, running
from tests.server.transports import CALLS, send


def test_running_serves_on_the_caller_s_loop_until_its_block_ends(sqlite):
    async def offer(id):
        async with running(Config(sqlite)) as address, AsyncClient(address) as client:
            session = await client.create_session(Uniform(1), count=5, name="kept")
            return address, (await session.offer(id, rank=1)).position

    address, position = asyncio.run(offer("a"))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(address.split(":"))
    assert (position, asyncio.run(offer("b"))[1]) == (1, 2)


@pytest.mark.parametrize("argument", ["transport", "door"])
def test_embedded_yields_the_address_of_the_transport_that_is_named(argument):
    with embedded(http="127.0.0.1:0", **{argument: "http"}) as address:
        assert send(address, CALLS + "ListSessions").json["sessions"] == []
