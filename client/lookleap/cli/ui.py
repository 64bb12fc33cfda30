import os
import socket
import sys
from typing import Annotated

from typer import Option

from lookleap.cli.options import Db, default_db, flag
from lookleap.cli.terminal import say

_HOST = "127.0.0.1"
_USUAL_PORT = 8050


def ui(
    db: Db = None,
    port: Annotated[
        int | None,
        Option(help=f"By default, {_USUAL_PORT} or any free one.", metavar="N", min=0, max=65535),
    ] = None,
    no_browser: Annotated[bool, flag("--no-browser", "Only print the page's address.")] = False,
) -> None:
    """Open the page for a hiring panel, on this machine, until Ctrl-C."""
    import webbrowser

    from lookleap.engine.errors import FailedPrecondition
    from lookleap.server import Config, Limits, serve_until_signalled

    def ready(addresses: dict[str, str]) -> None:
        url = f"http://{addresses['http']}/"
        say(f"The page is at {url}", "Every decision is saved at once. Press Ctrl-C to stop.")
        sys.stdout.flush()
        if not no_browser:
            webbrowser.open(url)

    if port is None:  # The same one each day keeps bookmarks and open tabs alive.
        port = _USUAL_PORT if _is_free(_USUAL_PORT) else 0
    elif not _is_free(port):
        raise FailedPrecondition(f"--port {port} cannot be used. Choose another, or leave it out.")
    limits = Limits.parse(os.environ.get("LOOKLEAP_LIMIT", "").split())
    serve_until_signalled(Config(db or default_db(), limits=limits, http=f"{_HOST}:{port}"), ready)


def _is_free(port: int) -> bool:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError:
        return False
    return True
