"""The conversation that `lookleap interview` holds."""

import shlex
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from lookleap.cli.terminal import say, warn
from lookleap.client import (
    AlreadyExists,
    Answer,
    Decision,
    Element,
    FailedPrecondition,
    InvalidArgument,
    Laminar,
    Partition,
    Quotas,
    ResourceExhausted,
    Session,
)
from lookleap.engine import Constraint
from lookleap.engine.errors import printable
from lookleap.lab.render import text
from lookleap.traces.table import fold

_REFUSALS = (InvalidArgument, AlreadyExists, FailedPrecondition, ResourceExhausted)
_GROUP = "group"
_NOT_STATED = "-"
_DECLINE, _CLOSE = "/decline", "/close"
_ANSWERS = {"better": Answer.BETTER, "worse": Answer.WORSE, "same": Answer.SAME}
_SAID = {Answer.BETTER: "better than", Answer.WORSE: "worse than", Answer.SAME: "the same as"}


def prompt(question: str) -> str:
    while not (reply := input(f"{printable(question)}: ").strip()):
        pass
    return reply


def choose(question: str, *choices: str) -> str:
    """The first choice that begins with the reply."""
    shown = ", ".join(f"[{word[0]}]{word[1:]}" for word in choices)
    while True:
        reply = prompt(f"{question} {shown}").lower()
        for word in choices:
            if word.startswith(reply):
                return word


def named_values(rules: Constraint) -> dict[str, list[str]]:
    """Each attribute that has a quota, with the values that its quotas name."""
    if isinstance(rules, Partition | Laminar):
        return {_GROUP: list(rules.capacities if isinstance(rules, Partition) else rules.groups)}
    named: dict[str, list[str]] = {}
    if isinstance(rules, Quotas):
        for attribute, counts in [*rules.at_most.items(), *rules.at_least.items()]:
            named.setdefault(attribute, []).extend(() if isinstance(counts, int) else counts)
    return named


class Dialogue:
    """With `confirms`, answers can be undone, and nothing is decided until they are confirmed."""

    def __init__(self, session: Session, confirms: bool) -> None:
        self._session, self._confirms = session, confirms
        self._rules = rules = session.info.settings.matroid
        self._names: set[str] = set()
        self._values: defaultdict[str, dict[str, str]] = defaultdict(dict)
        """For each attribute, its known values as they are spelt."""
        for element in session.info.settings.earlier:
            self._note(element)
        for entry in session.decisions():
            self._note(entry.element)
        for attribute, values in named_values(rules).items():
            self._learn(attribute, values)

    def run(self) -> None:
        info, warned = self._session.info, set[str]()
        say(
            f"Search {info.name}: {text.horizon(info.settings.horizon)}, {info.arrivals} seen.",
            f"Guarantee: {text.promise(info.guarantee)}.",
            "Every decision is final, and is saved at once. Press Ctrl-D to leave.",
        )
        if self._confirms:
            say(
                f"In place of a name, type {_DECLINE} NAME if an offer is turned down, or {_CLOSE}."
            )
        while not info.closed:
            say("")
            if self._confirms:  # A person can act on a warning at once.
                warn(warning for warning in info.warnings if warning not in warned)
                warned.update(info.warnings)
            if len(self._held()) == self._rules.rank:
                say("Every seat is taken, so any further candidate is rejected.")
            try:
                self._next()
            except _REFUSALS as error:
                say(f"Not recorded: {error}")
            info = self._session.refresh()

    def sum_up(self) -> None:
        info = self._session.refresh()
        say("", f"Accepted: {', '.join(self._held()) or 'nobody'}.")
        if info.declined:
            say(f"Declined: {', '.join(info.declined)}.")
        if info.closed:
            say(f"The search is over, after {info.arrivals} candidates.")
        else:
            say(
                f"Decisions saved: {info.arrivals}. To go on, with the same --db or --server:",
                f"  lookleap interview --session {shlex.quote(info.name)}",
            )
        warn(info.warnings)

    def _held(self) -> list[str]:
        return [decision.id for decision in self._session.info.held]

    def _next(self) -> None:
        name = prompt(f"Name of candidate {self._session.arrivals + 1}")
        command, _, rest = name.partition(" ")
        if command.lower() == _DECLINE:
            self._decline(rest)
        elif name.lower() == _CLOSE:
            if self._sure("Close the search for good?"):
                self._session.close()
        elif fold(name) in self._names:
            raise AlreadyExists(f"{name} has been seen. If this is someone else, add to the name.")
        else:
            self._meet(name)

    def _meet(self, name: str) -> None:
        data = self._ask_data()
        if (decision := self._decide(name, data)) is None:
            say(f"Nothing was recorded of {name}.")
        else:
            self._note(Element(name, **data))
            say(f"{decision.outcome.upper()} {name}: {decision.explanation}.")

    def _decide(self, name: str, data: dict[str, Any]) -> Decision | None:
        """None if the panel undoes every answer, and then the candidate too."""
        session, answers = self._session, dict[str, Answer]()
        choices = [*_ANSWERS, "undo"] if self._confirms else list(_ANSWERS)
        while True:
            if question := session.next_question(name, answers, **data):
                reply = choose(f"Is {name} better or worse than {question.other}?", *choices)
                if reply in _ANSWERS:
                    answers[question.other] = _ANSWERS[reply]
                    continue
            elif not self._confirms or _confirmed(name, data, answers):
                if isinstance(decision := session.ask(name, answers, **data), Decision):
                    return decision
                continue  # A decline elsewhere freed a seat, so there is more to ask.
            if not answers:
                return None
            answers.popitem()

    def _decline(self, typed: str) -> None:
        held = {fold(name): name for name in self._held()}
        if (name := held.get(fold(typed))) is None:
            names = ", ".join(held.values()) or "nobody"
            raise InvalidArgument(f"{_DECLINE} takes the name of one who holds a seat: {names}.")
        if not self._sure(f"Did {name} turn the offer down?"):
            return
        self._session.decline(name)
        info = self._session.info
        if info.guarantee.share and not info.settings.fill:
            say(f"DECLINED {name}. A proven search does not offer the seat again.")
        else:
            say(f"DECLINED {name}. The seat is free again.")

    def _sure(self, question: str) -> bool:
        return not self._confirms or choose(question, "yes", "no") == "yes"

    def _ask_data(self) -> dict[str, Any]:
        if not isinstance(self._rules, Quotas):
            return {"group": self._ask_value(_GROUP)} if self._rules.reads else {}
        given = {attribute: self._ask_value(attribute) for attribute in self._rules.attributes}
        return {"attributes": {key: value for key, value in given.items() if value}}

    def _ask_value(self, attribute: str) -> str | None:
        """A slip of the hand must not open a second quota, so a new value is confirmed."""
        known, optional = self._values[attribute], isinstance(self._rules, Quotas)
        listed = ", ".join([*known.values(), *[f"{_NOT_STATED} for none"] * optional])
        title = attribute[0].upper() + attribute[1:]
        while True:
            typed = prompt(f"{title} ({listed})" if listed else title)
            if fold(typed) in known:
                return known[fold(typed)]
            if optional and typed == _NOT_STATED:
                return None
            if not optional and getattr(self._rules, "default", None) is None:
                say("Choose one of those groups.")
            elif not known or prompt(f"Is {typed} a new {attribute}? [y/n]").lower() in (
                "y",
                "yes",
            ):
                return typed

    def _note(self, element: Element) -> None:
        self._names.add(fold(element.id))
        for attribute, value in [(_GROUP, element.group), *(element.attributes or {}).items()]:
            self._learn(attribute, [value] if value else [])

    def _learn(self, attribute: str, values: Iterable[str]) -> None:
        self._values[attribute].update({fold(value): value for value in values})


def _confirmed(name: str, data: dict[str, Any], answers: dict[str, Answer]) -> bool:
    traits = ", ".join(f"{key} {value}" for key, value in data.get("attributes", data).items())
    say(f"You entered {name}{f' ({traits})' * bool(traits)}{':' if answers else '.'}")
    say(*(f"  {_SAID[answer]} {other}" for other, answer in answers.items()))
    return choose("Confirm, and decide for good?", "yes", "no") == "yes"
