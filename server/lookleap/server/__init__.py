"""The server. `embedded()` starts one inside this process."""

from lookleap.server.config import Config, Limits
from lookleap.server.run import embedded, running, serve_until_signalled, started

__all__ = ["Config", "Limits", "embedded", "running", "serve_until_signalled", "started"]
