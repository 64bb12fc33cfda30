"""From the flags of `lookleap sessions amend` to a session's new settings."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from lookleap.client import (
    Between,
    Element,
    Group,
    InvalidArgument,
    Laminar,
    Partition,
    Quotas,
    Session,
    SessionInfo,
    Transversal,
    Uniform,
    Window,
)
from lookleap.engine import Constraint
from lookleap.engine.costs import amount_of
from lookleap.engine.errors import quoted, require_whole
from lookleap.traces.cells.dates import Calendar, read_end
from lookleap.traces.cells.zones import Zones
from lookleap.traces.options import read_count
from lookleap.traces.quotas import Quota, require_total
from lookleap.traces.stated import OTHER, Spelling, named_values, slot_capacities
from lookleap.traces.table import Table, fold, listed

_RULE_FLAGS = ("pick", "quota", "at_least", "lift", "budget", "cost", "capacity")


@dataclass(frozen=True)
class Amendment:
    """Each field is the flag of that name. What no flag names stays as it is."""

    pick: int | None = None
    quota: Sequence[str] = ()
    at_least: Sequence[str] = ()
    lift: Sequence[str] = ()
    budget: str | None = None
    cost: str | None = None
    capacity: Sequence[str] = ()
    count: str | None = None
    until: str | None = None
    zone: str | None = None
    warnings: list[str] = field(default_factory=list, compare=False)
    """`apply` adds to them."""

    def __post_init__(self) -> None:
        if self.zone is not None and self.until is None:
            raise InvalidArgument("--zone goes with --until. Add that, or leave it out.")
        if not self._given() and self.count is None and self.until is None:
            raise InvalidArgument("nothing would change. Give a flag such as --pick or --count.")
        if self.pick is not None:
            require_whole("--pick", self.pick, 1)

    def apply(self, session: Session) -> None:
        info, constraint = session.info, None
        if self._given():
            arrived = [entry.element for entry in session.decisions()]
            constraint = self._constraint(info.settings.matroid, arrived)
        session.amend(constraint, count=self._count(info), window=self._window(info))

    def _given(self) -> list[str]:
        return [name for name in _RULE_FLAGS if getattr(self, name) not in (None, (), [])]

    def _count(self, info: SessionInfo) -> int | Between | None:
        """Beside a closing date a number is what is expected, unless it ends the arrivals."""
        if self.count is None:
            return None
        if isinstance(count := read_count(self.count), Between):
            return count
        dated = isinstance(info.settings.horizon, Window) and count.count > info.arrivals
        return Between(count.count, count.count) if dated or self.until else count.count

    def _window(self, info: SessionInfo) -> Window | None:
        """A date is read as it was when the session began: local for a panel, and otherwise UTC."""
        if self.until is None:
            return None
        calendar = Calendar(zones=Zones([self.zone] if self.zone else []))
        end, horizon = (
            read_end(self.until, calendar, info.settings.questions),
            info.settings.horizon,
        )
        start = horizon.start if isinstance(horizon, Window) else info.created
        if end <= start:
            raise InvalidArgument(
                f"--until {quoted(self.until)} is before the session's start, {start:%Y-%m-%d}. "
                "Give a later day."
            )
        return Window(start, end)

    def _constraint(self, present: Constraint, arrived: Sequence[Element]) -> Constraint:
        match present:
            case Uniform() if self._given() == ["pick"]:
                return Uniform(self.pick or present.k)
            case Uniform():
                return self._quotas(Quotas(present.k), arrived)
            case Quotas():
                return self._quotas(present, arrived)
            case Partition() | Laminar():
                self._allow(present, "pick", "quota")
                return self._groups(present, arrived)
            case Transversal():
                self._allow(present, "capacity")
                return self._slots(present, arrived)
        raise InvalidArgument(
            f"a {present.kind} constraint has nothing to amend. Give only --count or --until."
        )

    def _allow(self, present: Constraint, *names: str) -> None:
        if others := [name for name in self._given() if name not in names]:
            other, *allowed = (f"--{name.replace('_', '-')}" for name in (others[0], *names))
            raise InvalidArgument(
                f"{other} does not apply to this session's {present.kind} constraint. The flags "
                f"that do: {', '.join(allowed)}."
            )

    def _quotas(self, present: Quotas, arrived: Sequence[Element]) -> Quotas:
        self._allow(present, *(name for name in _RULE_FLAGS if name != "capacity"))
        values = defaultdict[str, list[str]](list)
        for attribute in present.attributes:
            values[attribute] += named_values(present, attribute)
        for element in arrived:
            for attribute, value in (element.attributes or {}).items():
                values[attribute].append(value)
        lifted = self._lifted(present)
        at_most = {a: caps for a, caps in present.at_most.items() if a not in lifted}
        at_least = {a: least for a, least in present.at_least.items() if a not in lifted}
        for rule in self.quota:
            _set_cap(at_most, *self._rule("--quota", rule, values, arrived))
        for rule in self.at_least:
            attribute, named, least = self._rule("--at-least", rule, values, arrived)
            if named is None:
                raise InvalidArgument(f"--at-least must say which {attribute}, as in gender:F=1.")
            at_least[attribute] = {**at_least.get(attribute, {}), named: least}
        total, cost = self.pick or present.total, self.cost or present.cost
        require_total(total, self.at_least)
        budget = present.budget if self.budget is None else amount_of(self.budget, "--budget")
        if present.budget is None and budget is not None and arrived and cost not in values:
            self.warnings.append(f"nobody so far gave a {cost}, so each of them costs 0.")
        return Quotas(total, at_most, at_least, budget, cost, present.per_cost)

    def _lifted(self, present: Quotas) -> set[str]:
        lifted = set(map(Spelling(present.attributes), self.lift))
        if unknown := sorted(lifted.difference(present.attributes)):
            raise InvalidArgument(
                f"--lift names {quoted(unknown[0])}, which has no quota. The session has quotas on "
                f"{listed(present.attributes, 10) or 'nothing'}."
            )
        return lifted | {OTHER + attribute for attribute in lifted}

    def _rule(
        self, flag: str, rule: str, values: Mapping[str, list[str]], arrived: Sequence[Element]
    ) -> tuple[str, str | None, int]:
        """The attribute, any value and the number, spelt as the session spells them."""
        columns, value, number = Quota.parse(rule, Table("", list(values), []), flag)
        attribute = Spelling(values)(",".join(columns))
        if arrived and attribute not in values:
            self.warnings.append(
                f"nobody so far gave a value for {quoted(attribute)}, so its quotas count only "
                "those who come from now on."
            )
        return attribute, value and self._spelt(value, values.get(attribute, ())), number

    def _spelt(self, name: str, known: Iterable[str]) -> str:
        names = sorted(set(known))
        if name not in names and (name := Spelling(names)(name)) not in names and names:
            self.warnings.append(
                f"{quoted(name)} is new to the session, which has {listed(names, 10)}. Check its "
                "spelling."
            )
        return name

    def _groups(self, present: Partition | Laminar, arrived: Sequence[Element]) -> Constraint:
        if isinstance(present, Partition):
            groups, total = {name: Group(cap) for name, cap in present.capacities.items()}, None
        else:
            groups, total = dict(present.groups), present.total
        default, known = present.default, [*groups, *(each.group or "" for each in arrived)]
        for columns, value, cap in map(Quota.parse, self.quota):
            if list(map(fold, columns)) != ["group"]:
                raise InvalidArgument("this session has groups. Write group=2 or group:Web=1.")
            if value is None:
                default = cap
            else:
                name = self._spelt(value, known)
                groups[name] = Group(cap, groups[name].parent if name in groups else None)
        return Laminar(groups, self.pick or total, default)

    def _slots(self, present: Transversal, arrived: Sequence[Element]) -> Transversal:
        known = [*present.capacities, *(slot for each in arrived for slot in each.slots or ())]
        given = {self._spelt(slot, known): n for slot, n in slot_capacities(self.capacity).items()}
        capacities, most = {**present.capacities, **given}, present.max_rank
        if present.strict:
            most = max(sum(capacities.values()), 1)
        elif most is not None:
            most += sum(max(n - present.capacity(slot), 0) for slot, n in given.items())
        return replace(present, capacities=capacities, max_rank=most)


def _set_cap(
    at_most: dict[str, int | Mapping[str, int]], attribute: str, value: str | None, cap: int
) -> None:
    caps, has_others = at_most.get(attribute), OTHER + attribute in at_most
    if value is None and (has_others or not isinstance(caps, Mapping)):
        at_most[OTHER * has_others + attribute] = cap
    elif value and not isinstance(caps, int) and (value in (caps or {}) or not has_others):
        at_most[attribute] = {**(caps or {}), value: cap}
    else:
        raise InvalidArgument(
            f"an amendment cannot mix a cap for every {attribute} with new caps by name. Add "
            f"--lift {quoted(attribute)}, and give the one kind or the other."
        )
