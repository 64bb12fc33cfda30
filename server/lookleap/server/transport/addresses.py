"""The HOST:PORT of a flag: reading it, and saying why it cannot be used."""

import socket

import grpc

from lookleap.engine.errors import FailedPrecondition, InvalidArgument, quoted


def bind(
    server: grpc.aio.Server, flag: str, address: str, credentials: grpc.ServerCredentials | None
) -> str:
    check_free(flag, address)
    try:
        if credentials:
            return with_port(address, server.add_secure_port(address, credentials))
        return with_port(address, server.add_insecure_port(address))
    except RuntimeError:
        raise FailedPrecondition(f"{flag} {address} cannot be used. Choose another.") from None


def check_free(flag: str, address: str) -> tuple[str, int]:
    """Try an address with a plain socket first, since gRPC does not say why it cannot bind."""
    host, port = split(flag, address)
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0].lower()
        raise FailedPrecondition(
            f"{flag} {address} cannot be used: {reason}. Choose another, or stop what holds it."
        ) from None
    return host, port


def split(flag: str, address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and int(port) < 2**16):
        raise InvalidArgument(f"{flag} is {quoted(address)}. Give HOST:PORT, as 127.0.0.1:50051.")
    return host.strip("[]"), int(port)


def with_port(address: str, port: int) -> str:
    return f"{address.rpartition(':')[0]}:{port}"
