"""The baseline: a bare grpc.aio server that answers with messages of the real ones' size.

Given a path, it makes one synced SQLite insert for each offer.
"""

import asyncio
import json
import sqlite3
import sys
from typing import Any, cast

import grpc

from lookleap.v1 import secretary_pb2 as pb
from lookleap.v1 import secretary_pb2_grpc as rpc


class Echo(rpc.SecretaryServiceServicer):
    def __init__(self, path: str | None) -> None:
        self._db = sqlite3.connect(path, isolation_level=None) if path else None
        if self._db:
            self._db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE offers (data)"
            )

    async def Offer(self, request: pb.OfferRequest, context: object) -> pb.OfferResponse:
        if self._db:
            self._db.execute("INSERT INTO offers VALUES (?)", [request.SerializeToString()])
        position, id = request.arrival.position, request.arrival.id
        decision = pb.Decision(position=position, id=id, reason=pb.REASON_NO_ROOM, time=0.5)
        return pb.OfferResponse(decision=decision)

    async def CreateSession(
        self, request: pb.CreateSessionRequest, context: object
    ) -> pb.CreateSessionResponse:
        return pb.CreateSessionResponse(
            session=pb.Session(name=request.name, settings=request.settings)
        )

    async def DeleteSession(self, request: object, context: object) -> pb.DeleteSessionResponse:
        return pb.DeleteSessionResponse()


async def main() -> None:
    server = grpc.aio.server()
    echo = cast(Any, Echo)(sys.argv[1] if len(sys.argv) > 1 else None)
    rpc.add_SecretaryServiceServicer_to_server(echo, server)
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(json.dumps({"listen": f"127.0.0.1:{port}"}), file=sys.stderr, flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    asyncio.run(main())
