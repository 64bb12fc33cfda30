"""A database's error, in words for the log and for a caller."""

import sqlite3

import sqlalchemy as sa

STOPPING = "the server is stopping"
READ_ONLY = "the journal's database is read-only"
NO_STANDBY = "the journal's synchronous standby did not confirm the commit"

_FULL = "the journal's disk is full"
_UNWRITABLE = "the journal's disk is full or failing"
_LOCKED = "another program keeps the journal locked"
_DAMAGED = "the journal is damaged"
_REFUSED = "the journal's database refuses this server access"
_UNREACHABLE = "the journal's database cannot be reached"

_BY_SQLITE_CODE = {
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _UNWRITABLE,
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_READONLY: READ_ONLY,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_NOTADB: _DAMAGED,
    sqlite3.SQLITE_CANTOPEN: "the journal's file cannot be opened",
}
_BY_SQLSTATE = {  # Or by its class, which is its first two characters.
    "53100": _FULL,
    "58030": _UNWRITABLE,
    "53": "the journal's database is short of memory or connections",
    "25006": READ_ONLY,
    "XX001": _DAMAGED,
    "XX002": _DAMAGED,
    "28": _REFUSED,
    "42501": _REFUSED,
    "57014": "the journal's database cancelled the statement",
    "57": _UNREACHABLE,
    "08": _UNREACHABLE,
}


def kind(error: Exception) -> str:
    """What a caller is told. It names no host, path or role."""
    if isinstance(error, sa.exc.TimeoutError):
        return "all connections to the journal are busy"
    if isinstance(error, OSError):
        return _LOCKED if isinstance(error, BlockingIOError) else _UNWRITABLE
    original = getattr(error, "orig", error)
    if code := getattr(original, "sqlite_errorcode", None):
        found = _BY_SQLITE_CODE.get(code & 0xFF)
    elif state := getattr(original, "sqlstate", None):
        found = _BY_SQLSTATE.get(state) or _BY_SQLSTATE.get(state[:2])
    else:
        found = _UNREACHABLE if isinstance(error, sa.exc.OperationalError) else None
    return found or "the journal's database reported an error"


def cause(error: Exception, url: sa.URL) -> str:
    """The driver's own first line: never the statement, its values or the password."""
    text = str(getattr(error, "orig", error)).strip().partition("\n")[0]
    for password in filter(None, [url.password, *url.normalized_query.get("password", ())]):
        text = text.replace(password, "***")
    return text
