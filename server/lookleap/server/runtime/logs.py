"""Structured logs: one JSON object a line, so that users' text cannot forge or split one."""

import json
import logging
import threading
from dataclasses import dataclass
from datetime import UTC, datetime

_logger = logging.getLogger("lookleap.server")
_MOST_LINES, _WINDOW_SECONDS = 10, 30


def log(event: str, level: int = logging.INFO, *, trace: bool = False, **fields: object) -> None:
    _logger.log(level, event, exc_info=trace, extra={"fields": fields})


def log_json_to_stderr(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.addFilter(_RepeatFilter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    _logger.setLevel(level.upper())


@dataclass
class _Window:
    began: float
    lines: int = 0


class _RepeatFilter(logging.Filter):
    """Drops a warning or error that keeps coming. The next one to pass says how many were lost."""

    def __init__(self) -> None:
        self._windows: dict[object, _Window] = {}
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        # A library's text may differ each time, so its lines are told apart by where they are from.
        source = record.msg if record.name == _logger.name else (record.pathname, record.lineno)
        kind = (source, record.exc_info and record.exc_info[0])
        with self._lock:
            window = self._windows.setdefault(kind, _Window(record.created))
            if not 0 <= record.created - window.began < _WINDOW_SECONDS:
                if (dropped := window.lines - _MOST_LINES) > 0:
                    record.fields = getattr(record, "fields", {}) | {"repeats_dropped": dropped}
                window.began, window.lines = record.created, 0
            window.lines += 1
            return window.lines <= _MOST_LINES


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["trace"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)
