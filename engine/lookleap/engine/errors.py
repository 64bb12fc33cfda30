"""Refusals. Each says what is wrong, where, and how to mend it."""

from numbers import Integral


class LookleapError(Exception):
    """The base of every error that Lookleap raises on purpose.

    >>> from lookleap.engine import Uniform
    >>> try:
    ...     Uniform(0)
    ... except LookleapError as error:
    ...     print(error)
    k is 0. Give a whole number, 1 or more.
    """


class InvalidArgument(LookleapError, ValueError):
    """A setting, an element or a file is wrong in itself."""


class AlreadyExists(LookleapError):
    """A name, an id or a position is taken by something else."""


class OutOfRange(LookleapError):
    """A position or a timestamp is not one that can come next."""


class FailedPrecondition(LookleapError):
    """The session cannot do this in its present state, as when its stream has ended."""


class ResourceExhausted(LookleapError):
    """A size or a number is past a limit."""


def printable(text: str) -> str:
    r"""Spell out control characters, so that users' text cannot drive a terminal or split a log.

    Args:
        text: Any text.

    >>> print(printable("Zoë\x1b[2J"))
    Zoë\x1b[2J
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """Users' text as it appears in a message: printable, short and in quotes.

    Args:
        value: Anything. Its text is cut after 80 characters.

    >>> print(quoted("n/a"))
    "n/a"
    """
    text = str(value)
    return f'"{printable(text[:80])}{"…" if len(text) > 80 else ""}"'


def require_whole(field: str, value: object, least: int) -> None:
    """Check that a setting is a whole number.

    Args:
        field: The setting's name, for the message.
        value: What was given.
        least: The smallest number that is allowed.

    Raises:
        InvalidArgument: If the value is no integer, or is less than `least`.
    """
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InvalidArgument(f"{field} is {value!r}. Give a whole number, {least} or more.")


def as_id(id: object) -> str:
    """An element's id as text.

    Args:
        id: Text, or a whole number, which stands for its digits.

    Raises:
        InvalidArgument: If the id is neither.

    >>> as_id(17)
    '17'
    """
    if isinstance(id, str):
        return id
    if isinstance(id, Integral) and not isinstance(id, bool):
        return str(id)
    raise InvalidArgument(f"id is {quoted(repr(id))[1:-1]}. Give text or a whole number.")


def missing_extra(feature: str, extra: str) -> FailedPrecondition:
    """The error to raise when an optional library is not installed.

    Args:
        feature: What the user asked for, as the subject of a sentence.
        extra: The name of the extra that installs the library.
    """
    return FailedPrecondition(
        f"{feature} needs the {extra} extra. Install Lookleap again with it. In a clone, run: "
        f'pip install ".[{extra}]"'
    )
