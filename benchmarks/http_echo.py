"""The baseline for HTTP: a bare ASGI app on uvicorn that syncs one SQLite insert, and echoes."""

import json
import socket
import sqlite3
import sys

import uvicorn
from starlette.types import Receive, Scope, Send


def main(path: str) -> None:
    db = sqlite3.connect(path, isolation_level=None)
    db.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE offers (data)"
    )

    async def echo(scope: Scope, receive: Receive, send: Send) -> None:
        body, more = b"", True
        while more:
            message = await receive()
            body, more = body + message["body"], message["more_body"]
        db.execute("INSERT INTO offers VALUES (?)", [body])
        headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    # With its protocol named, asyncio turns off the delay of small packets.
    bound = socket.socket(proto=socket.IPPROTO_TCP)
    bound.bind(("127.0.0.1", 0))
    bound.listen()
    print(json.dumps({"http": f"127.0.0.1:{bound.getsockname()[1]}"}), file=sys.stderr, flush=True)
    config = uvicorn.Config(
        echo, http="httptools", lifespan="off", access_log=False, proxy_headers=False
    )
    uvicorn.Server(config).run([bound])


if __name__ == "__main__":
    main(sys.argv[1])
