"""Keeps connections within the limit on open files, so that no port can starve the others."""

from collections.abc import Collection
from contextlib import suppress

_WEIGHTS = {"listen": 8, "http": 8, "metrics": 1, "health": 1}
_RESERVED = 256
"""Files for the journal and the program itself. A low limit gives them half."""
_MOST = 2**20
_MOST_ON_MACOS = 10_240


def raise_limit() -> None:
    """Raise the soft limit as far as the system allows."""
    with suppress(ImportError):  # Windows has no such limit.
        import resource

        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        for wanted in (_MOST_ON_MACOS, _MOST if hard == resource.RLIM_INFINITY else hard):
            if wanted > _limit():
                with suppress(OSError, ValueError):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def divide(ports: Collection[str]) -> dict[str, int]:
    """How many connections each of these ports may hold."""
    files = _limit()
    files -= min(_RESERVED, files // 2)
    total = sum(_WEIGHTS[port] for port in ports)
    return {port: max(files * _WEIGHTS[port] // total, 2) for port in ports}


def _limit() -> int:
    try:
        import resource
    except ImportError:
        return 512  # The most sockets that select() takes on Windows.
    soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return _MOST if soft == resource.RLIM_INFINITY else soft
