import gc
import re
import sys
from datetime import timedelta
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from lookleap.cli.options import Db, default_db, flag, option

_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


class Level(StrEnum):
    debug = "debug"
    info = "info"
    warning = "warning"
    error = "error"


def serve(
    listen: Annotated[str, option("For gRPC.", "HOST:PORT", env="LISTEN")] = "127.0.0.1:50051",
    http: Annotated[
        str | None, option("For JSON and the page, or off.", "HOST:PORT", env="HTTP")
    ] = None,
    http_host: Annotated[
        list[str] | None,
        option("Without tokens, a name by which --http is reached.", "NAME", env="HTTP_HOST"),
    ] = None,
    metrics: Annotated[
        str, option("For /metrics, or off.", "HOST:PORT", env="METRICS")
    ] = "127.0.0.1:9464",
    health: Annotated[
        str | None, option("Also serve health checks here, without TLS.", "HOST:PORT", env="HEALTH")
    ] = None,
    db: Db = None,
    tls_cert: Annotated[Path | None, option("A PEM certificate.", "FILE", env="TLS_CERT")] = None,
    tls_key: Annotated[Path | None, option("Its key.", "FILE", env="TLS_KEY")] = None,
    tls_client_ca: Annotated[
        Path | None, option("Require client certificates from it.", "FILE", env="TLS_CLIENT_CA")
    ] = None,
    tokens: Annotated[
        Path | None, option("Require tokens from `lookleap token`.", "FILE", env="TOKENS")
    ] = None,
    insecure: Annotated[
        bool, flag("--insecure", "Go beyond loopback without TLS and authentication.", "INSECURE")
    ] = False,
    limit: Annotated[
        list[str] | None, option("Change a limit, such as rank=500.", "NAME=N", env="LIMIT")
    ] = None,
    expire_after: Annotated[
        str | None,
        option("Delete sessions this long after they close, as 90d.", "TIME", env="EXPIRE_AFTER"),
    ] = None,
    log_level: Annotated[Level, option("How much to log.", env="LOG_LEVEL")] = Level.info,
) -> None:
    """Run the service until SIGTERM or Ctrl-C."""
    from lookleap.server import Config, Limits, serve_until_signalled
    from lookleap.server.runtime.logs import log_json_to_stderr

    config = Config(
        db or default_db(),
        listen,
        None if metrics == "off" else metrics,
        health,
        tls_cert,
        tls_key,
        tls_client_ca,
        tokens,
        insecure,
        None if expire_after is None else _duration(expire_after),
        Limits.parse(limit or []),
        http=None if http == "off" else http,
        http_hosts=tuple(http_host or ()),
    )
    log_json_to_stderr(log_level)
    # gRPC lets go of the interpreter many times in a call. Each time, a thread that is busy with a
    # slow session keeps it for this long, which by default is 5 ms.
    sys.setswitchinterval(0.0001)
    # A stream holds an object for each arrival and decision of a run until it has answered. At the
    # default of 700 they would pass for long-lived, and set off full collections. The 2s, in place
    # of 10s, keep the wait for a full collection near the default's.
    gc.set_threshold(10_000, 2, 2)
    serve_until_signalled(config)


def _duration(text: str) -> timedelta:
    from lookleap.engine.errors import InvalidArgument, quoted

    if not (match := re.fullmatch(r"([0-9]{1,8})([smhd])", text.strip())):
        raise InvalidArgument(f"--expire-after is {quoted(text)}. Write 90d, 12h, 30m or 10s.")
    return timedelta(**{_UNITS[match[2]]: int(match[1])})
