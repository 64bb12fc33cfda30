"""Keeps out requests from another site's page.

A browser lets any site's page send requests to this server. Three checks keep them out: a page
cannot send JSON elsewhere without asking first, it cannot hide its Origin, and if it points a name
of its own at this machine, that name is in Host.
"""

import ipaddress
import re
from collections.abc import Mapping
from functools import lru_cache

from grpc import StatusCode

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.server.config import Config
from lookleap.server.runtime.auth import is_loopback
from lookleap.server.transport.http.headers import Refusal

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::[0-9]*)?", re.ASCII)


class OriginCheck:
    def __init__(self, config: Config, host: str) -> None:
        """`host` is the host that the server listens on."""
        for name in config.http_hosts:
            if _name_in(name) != name.lower():
                raise InvalidArgument(
                    f"--http-host is {quoted(name)}. Give a bare name, as lookleap.example.org."
                )
        self._config = config
        self._proxied = {name.lower() for name in config.http_hosts}
        self._names = {host.lower(), *self._proxied}
        self._exposed = not is_loopback(host)
        self._is_own = lru_cache(16)(self._names_this_server)

    def check_site(self, headers: Mapping[str, str]) -> None:
        if self._config.tokens:  # No browser sends one of its own accord.
            return
        host, origin = headers.get("host", ""), headers.get("origin")
        # With TLS, the certificate has already vouched for the name.
        if not (self._config.tls_cert or self._is_own(host)):
            raise Refusal(
                403,
                StatusCode.PERMISSION_DENIED,
                f"Host is {quoted(host)}, which is not known as a name of this server. If it is "
                "one, start the server with --http-host NAME, or with --tokens.",
            )
        if origin is not None:
            site = origin.lower().partition("://")[2]
            if site != host.lower() and site not in self._proxied:
                raise Refusal(
                    403,
                    StatusCode.PERMISSION_DENIED,
                    f"Origin is {quoted(origin)}, and another site's page may not call this "
                    "server. Call it from that site's back end.",
                )

    def _names_this_server(self, host: str) -> bool:
        if (name := _name_in(host)) in self._names or is_loopback(name):
            return True
        try:  # Nobody can point an address elsewhere, as they can a name.
            return self._exposed and bool(ipaddress.ip_address(name))
        except ValueError:
            return False


def _name_in(host: str) -> str:
    match = _HOST.fullmatch(host.lower())
    return match[1] or match[2] if match else ""
