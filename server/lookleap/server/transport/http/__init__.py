"""The HTTP transport: unary calls in the Connect protocol, and the page."""

from lookleap.server.transport.http.app import App
from lookleap.server.transport.http.listener import Listener

__all__ = ["App", "Listener"]
