"""Who is calling: TLS, and bearer tokens that are stored hashed."""

import hmac
import ipaddress
import os
import re
import secrets
import ssl
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

import grpc

from lookleap.engine.errors import InvalidArgument, quoted
from lookleap.server.config import Config
from lookleap.v1.keys import check_key_kind
from lookleap.v1.status import Unauthenticated

DEFAULT_TENANT = "default"
"""Owns every session of a server that takes no tokens."""

_TENANT = r"[A-Za-z0-9][\w.@-]{0,99}"
_LINE = re.compile(rf"({_TENANT})\s+([0-9a-f]{{64}})", re.ASCII)


class Tokens:
    """A file with a line for each token: its tenant, and its SHA-256 in hex."""

    def __init__(self, path: Path) -> None:
        self._entries: list[tuple[str, bytes]] = []
        for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
            if not (entry := line.partition("#")[0].strip()):
                continue
            if not (match := _LINE.fullmatch(entry)):
                # The line is not shown: it may be a token, pasted in place of its hash.
                raise InvalidArgument(
                    f"{path}, line {number}: expected a tenant and a token's SHA-256. Add tokens "
                    "with `lookleap token`."
                )
            self._entries.append((match[1], bytes.fromhex(match[2])))
        if not self._entries:
            raise InvalidArgument(f"{path} holds no token. Add one with `lookleap token`.")

    def tenant(self, metadata: Iterable[tuple[str, str | bytes]]) -> str:
        header = next((str(value) for key, value in metadata if key == "authorization"), "")
        scheme, _, token = header.partition(" ")
        digest = sha256(token.strip().encode()).digest()
        # Every entry is compared in full, so that timing tells nothing of any.
        tenants = [tenant for tenant, known in self._entries if hmac.compare_digest(digest, known)]
        if scheme.lower() != "bearer" or not tenants:
            raise Unauthenticated(
                "authorization holds no token that this server knows. Send `Bearer TOKEN`: pass "
                "--token, or set LOOKLEAP_TOKEN."
            )
        return tenants[0]


def issue_token(path: Path, tenant: str) -> str:
    """Make a token, and add its hash to the file."""
    if not re.fullmatch(_TENANT, tenant, re.ASCII):
        raise InvalidArgument(f"tenant is {quoted(tenant)}. Use letters, digits and . _ @ - only.")
    token = "lookleap_" + secrets.token_urlsafe(32)
    with open(path, "a+b", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.seek(0)
        gap = "" if file.read()[-1:] in (b"", b"\n") else "\n"
        file.write(f"{gap}{tenant} {sha256(token.encode()).hexdigest()}\n".encode())
    return token


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def check_exposure(config: Config, host: str, flag: str = "--listen") -> None:
    guarded = config.tls_cert and (config.tokens or config.tls_client_ca)
    if not (is_loopback(host) or guarded or config.insecure):
        raise InvalidArgument(
            f"{flag} {host} is beyond loopback, so it needs TLS (--tls-cert, --tls-key) "
            "and authentication (--tokens or --tls-client-ca). To go without, pass --insecure."
        )


def credentials(config: Config) -> grpc.ServerCredentials | None:
    cert, key, client_ca = config.tls_cert, config.tls_key, config.tls_client_ca
    if not (cert or key or client_ca):
        return None
    if not (cert and key):
        raise InvalidArgument("TLS needs both --tls-cert and --tls-key. Give the missing one.")
    pair = (key.read_bytes(), cert.read_bytes())
    authority = client_ca.read_bytes() if client_ca else None
    try:  # gRPC would report a bad file only as a failure to bind.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(cert, key, password="")
        if client_ca:
            context.load_verify_locations(client_ca)
    except ssl.SSLError as error:
        raise InvalidArgument(
            f"the TLS files cannot be used ({error.reason or 'not PEM'}). Give PEM certificates, "
            "and the unencrypted key that belongs to --tls-cert."
        ) from None
    check_key_kind(cert)
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=bool(authority))
