"""Leads HTTP calls to the service, as JSON in the Connect protocol's form, and serves the page."""

from lookleap.server.http_door.app import App
from lookleap.server.http_door.listener import Listener

__all__ = ["App", "Listener"]
