"""Leads HTTP calls to the service, as JSON in the Connect protocol's form, and serves the page."""

from lookleap.server.transport.http.app import App
from lookleap.server.transport.http.listener import Listener

__all__ = ["App", "Listener"]
