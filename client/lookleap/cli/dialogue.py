"""The conversation that `lookleap interview` holds."""

import shlex
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from lookleap.cli.people import People, new_candidate_id
from lookleap.cli.session_view import runners_up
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
from lookleap.engine.costs import amount_of, text_of
from lookleap.engine.errors import printable
from lookleap.engine.quotas import has_budget
from lookleap.lab.render import text
from lookleap.lab.render.describe import amount
from lookleap.traces.table import fold

_REFUSALS = (InvalidArgument, AlreadyExists, FailedPrecondition, ResourceExhausted)
_GROUP = "group"
_NOT_STATED = "-"
_MOST_LISTED = 10
_DECLINE, _APPOINT, _CLOSE = "/decline", "/appoint", "/close"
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
        self._ids: set[str] = set()
        self._values: defaultdict[str, dict[str, str]] = defaultdict(dict)
        """For each attribute, its known values as they are spelt."""
        for element in session.info.settings.earlier:
            self._note(element)
        self._arrivals = 0
        """How many of them have been noted."""
        self._refresh()

    def run(self) -> None:
        info, warned = self._session.info, set[str]()
        say(
            f"Search {info.name}: {text.horizon(info.settings.horizon)}, {info.arrivals} seen.",
            f"Guarantee: {text.promise(info.guarantee)}.",
            "Every decision is final, and is saved at once. Press Ctrl-D to leave.",
        )
        if self._confirms:
            say(f"In place of a name, you can type {self._commands()}.")
        while not (info := self._session.info).closed:
            say("")
            if self._confirms:  # A person can act on a warning at once.
                warn(warning for warning in info.warnings if warning not in warned)
                warned.update(info.warnings)
            if len(info.held) == self._rules.rank and not info.ended:
                say("Every seat is taken, so any further candidate is rejected.")
            if not info.ended:
                say(*self._spending())
            try:
                self._next()
            except _REFUSALS as error:
                say(f"Not recorded: {error}")
            self._refresh()

    def sum_up(self) -> None:
        self._refresh()
        info, name = self._session.info, shlex.quote(self._session.name)
        say("", f"Accepted: {self._listed(each.id for each in info.held)}.", *self._spending())
        if info.declined:
            say(f"Declined: {self._listed(info.declined)}.")
        if info.closed:
            say(f"The search is over, after {info.arrivals} candidates.")
        else:
            say(
                f"Decisions saved: {info.arrivals}. To go on, with the same --db or --server:",
                f"  lookleap interview --session {name}",
            )
        warn(info.warnings)

    def _refresh(self) -> None:
        """The page or another terminal may have added candidates, or amended the search."""
        info = self._session.refresh()
        self._rules, self._people = info.settings.matroid, People(self._session)
        if info.arrivals != self._arrivals:
            for entry in self._session.decisions():
                self._note(entry.element)
            self._arrivals = info.arrivals
        for attribute, values in named_values(self._rules).items():
            self._learn(attribute, values)

    def _commands(self) -> str:
        appoint = f", {_APPOINT} NAME" * self._session.info.settings.keep_open
        return f"{_DECLINE} NAME{appoint} or {_CLOSE}"

    def _listed(self, ids: Iterable[str]) -> str:
        return ", ".join(map(self._people.label, ids)) or "nobody"

    def _spending(self) -> list[str]:
        budget, spent = getattr(self._rules, "budget", None), self._session.info.spent
        return [] if budget is None else [f"Spent: {amount(spent or 0)} of {amount(budget)}."]

    def _next(self) -> None:
        ended = self._session.info.ended
        if ended:
            name = prompt(f"No more candidates are expected. Type {self._commands()}")
        else:
            name = prompt(f"Name of candidate {self._session.arrivals + 1}")
        command, _, rest = name.partition(" ")
        if command.lower() == _DECLINE:
            self._decline(rest.strip())
        elif command.lower() == _APPOINT:
            self._appoint(rest.strip())
        elif name.lower() == _CLOSE:
            if self._sure("Close the search for good?"):
                self._session.close()
        elif command.startswith("/"):
            raise InvalidArgument(f"{command} is no command. Type {self._commands()}.")
        elif ended:
            raise FailedPrecondition(
                "the search takes no more candidates. To allow more, run `lookleap sessions amend` "
                "with --count or --until."
            )
        elif fold(name) in {fold(self._people.names.get(id, id)) for id in self._ids}:
            raise AlreadyExists(f"{name} has been seen. If this is someone else, add to the name.")
        else:
            self._meet(name)

    def _meet(self, name: str) -> None:
        """A search that is kept open has the name in the notes, where it can be erased."""
        data, keep_open = self._ask_data(), self._session.info.settings.keep_open
        id = new_candidate_id() if keep_open else name
        if (decision := self._decide(id, name, data)) is None:
            say(f"Nothing was recorded of {name}.")
        else:
            self._note(Element(id, **data))
            self._arrivals += 1
            say(f"{decision.outcome.upper()} {name}: {decision.explanation}.")

    def _decide(self, id: str, name: str, data: dict[str, Any]) -> Decision | None:
        """None if the panel undoes every answer, and then the candidate too."""
        session, answers = self._session, dict[str, Answer]()
        choices = [*_ANSWERS, "undo"] if self._confirms else list(_ANSWERS)
        value = " value for money" * getattr(self._rules, "per_cost", False)
        notes = None if id == name else {"name": name}
        while True:
            if question := session.next_question(id, answers, **data):
                other = self._people.label(question.other)
                reply = choose(f"Is {name} better or worse{value} than {other}?", *choices)
                if reply in _ANSWERS:
                    answers[question.other] = _ANSWERS[reply]
                    continue
            elif not self._confirms or self._confirmed(name, data, answers):
                if isinstance(decision := session.ask(id, answers, notes=notes, **data), Decision):
                    return decision
                continue  # A decline elsewhere freed a seat, so there is more to ask.
            if not answers:
                return None
            answers.popitem()

    def _confirmed(self, name: str, data: dict[str, Any], answers: dict[str, Answer]) -> bool:
        traits = ", ".join(f"{key} {value}" for key, value in data.get("attributes", data).items())
        say(f"You entered {name}{f' ({traits})' * bool(traits)}{':' if answers else '.'}")
        say(*(f"  {_SAID[answer]} {self._people.label(id)}" for id, answer in answers.items()))
        return choose("Confirm, and decide for good?", "yes", "no") == "yes"

    def _among(self, ids: Sequence[str], typed: str) -> str | None:
        """The one of these whose label or id was typed."""
        return next(
            (id for id in ids if fold(typed) in map(fold, (id, self._people.label(id)))), None
        )

    def _decline(self, typed: str) -> None:
        info = self._session.info
        held = [each.id for each in info.held]
        if (id := self._among(held, typed)) is None:
            raise InvalidArgument(
                f"{_DECLINE} takes the name of one who holds a seat: {self._listed(held)}."
            )
        name = self._people.label(id)
        if not self._sure(f"Did {name} turn the offer down?"):
            return
        self._session.decline(id)
        if info.guarantee.share and not info.settings.fill:
            say(f"DECLINED {name}. A proven search does not offer the seat again.")
        else:
            say(f"DECLINED {name}. The seat is free again.")
        if info.settings.keep_open and (ids := self._runners_up()):
            say(f"Runners-up, best first: {self._listed(ids[:_MOST_LISTED])}.")

    def _appoint(self, typed: str) -> None:
        info = self._session.info
        if not info.settings.keep_open:
            raise FailedPrecondition(f"{_APPOINT} needs a search that began with --keep-open.")
        ids = self._runners_up()
        if (id := self._among(ids, typed)) is None:
            raise InvalidArgument(
                f"{_APPOINT} takes the name of one who was rejected and fits a free seat: "
                f"{self._listed(ids[:_MOST_LISTED])}."
            )
        name, proof = (
            self._people.label(id),
            " That gives up the proof." * bool(info.guarantee.share),
        )
        if self._sure(f"Give {name} a seat?{proof}"):
            self._session.appoint(id)
            say(f"APPOINTED {name}.")

    def _runners_up(self) -> list[str]:
        self._refresh()
        ids, warnings = runners_up(self._session, limit=1_000)
        warn(warnings)
        return [id for id in ids or () if id not in self._people.withdrawn]

    def _sure(self, question: str) -> bool:
        return not self._confirms or choose(question, "yes", "no") == "yes"

    def _ask_data(self) -> dict[str, Any]:
        if not isinstance(self._rules, Quotas):
            return {"group": self._ask_value(_GROUP)} if self._rules.reads else {}
        given = {attribute: self._ask_value(attribute) for attribute in self._rules.attributes}
        if has_budget(self._rules):
            given[self._rules.cost] = _ask_cost(self._rules.cost)
        return {"attributes": {key: value for key, value in given.items() if value}}

    def _ask_value(self, attribute: str) -> str | None:
        """A slip of the hand must not open a second quota, so a new value is confirmed."""
        known, optional = self._values[attribute], isinstance(self._rules, Quotas)
        listed = ", ".join([*known.values(), *[f"{_NOT_STATED} for none"] * optional])
        title = _title(attribute)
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
        self._ids.add(element.id)
        for attribute, value in [(_GROUP, element.group), *(element.attributes or {}).items()]:
            self._learn(attribute, [value] if value else [])

    def _learn(self, attribute: str, values: Iterable[str]) -> None:
        self._values[attribute].update({fold(value): value for value in values})


def _ask_cost(attribute: str) -> str:
    while True:
        try:
            return text_of(amount_of(prompt(_title(attribute)), attribute))
        except InvalidArgument:
            say("Give a number of 0 or more, with no thousands separator, such as 12500 or 0.25.")


def _title(attribute: str) -> str:
    return attribute[0].upper() + attribute[1:]
