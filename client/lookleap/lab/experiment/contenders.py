"""Which policies a comparison tries: those that were named, or all that can serve the trace."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from lookleap.engine import Constraint, Matroid, Plan, Policy
from lookleap.engine.errors import InvalidArgument
from lookleap.engine.plan import beyond_proof, fitting, too_slow
from lookleap.engine.policies.catalog import available
from lookleap.engine.trace import Trace
from lookleap.lab.experiment.measure import Contender
from lookleap.lab.experiment.policy_request import NamedPolicy, PolicyRequest

NO_BASELINE = "There is no baseline, since no simple rule fits the constraint."
_SWEEP = [step / 10 for step in range(1, 10)]


@dataclass(frozen=True)
class PolicyChooser:
    """The policies for one trace."""

    trace: Trace
    fill: bool = False

    def enter(self, policy: NamedPolicy) -> Contender:
        requested, text, rule = PolicyRequest.of(policy)
        return Contender(requested, self._resolve(text, rule))

    def needs_a_count(self, policies: Sequence[NamedPolicy]) -> bool:
        """Whether any that is named can fill only when it knows how many are to come."""
        named = (policy for policy in policies if policy != "auto")
        return any(not self.enter(policy).plan.rule.adapts for policy in named)

    def everyone(self) -> tuple[list[str], list[str]]:
        """All that can serve the trace and are fast enough, and why others are left out."""
        trace, names, unable, notes = self.trace, [], [], []
        unproven = beyond_proof(trace.horizon, self.fill, bool(trace.earlier))
        unproven = "history" if trace.history else unproven
        for rule in fitting(trace.matroid):
            if rule.name == "last-cutoff" and not trace.history:
                continue  # It would accept whoever fits, as first-come does.
            if unproven and not rule.adapts:
                unable.append(rule.name)
            elif why := too_slow(rule, trace.matroid, len(trace.elements)):
                notes.append(
                    f"{rule.name} is left out, since it is slow {why}. Name it with --policy."
                )
            else:
                names.append(rule.name)
        if trace.declines and (best := self.enter("best").plan.rule.name) in names:
            willing = 1 - len(trace.declines) / len(trace.elements)
            names.append(f"{best}:willing={max(willing, 0.01):.2g}")
        if unable:
            notes.append(f"Those that cannot honour {unproven} are left out: {', '.join(unable)}.")
        if not isinstance(trace.matroid.simplest(), Matroid):
            notes.append("The proven policies are left out, since this constraint is no matroid.")
        return names, notes

    def baseline_beside(self, others: Sequence[Contender]) -> tuple[list[Contender], list[str]]:
        """The baseline, unless it is among them, or else why there is none."""
        if (rule := baseline_for(self.trace.matroid, bool(self.trace.history))) is None:
            return [], [NO_BASELINE]
        baseline = self.enter(rule)
        return [] if any(plan == baseline.plan for _, plan in others) else [baseline], []

    def sweep(self, contenders: Sequence[Contender]) -> list[Contender]:
        """Each of these that has a p, at every tenth that it allows."""
        swept: dict[str, Plan] = {}
        for requested, plan in contenders:
            rule, name = plan.rule, re.sub(r":[^:]*=[^:]*$", "", requested)
            others = {key: plan.parameters[key] for key in rule.defaults if key in plan.parameters}
            for p in _SWEEP if others.pop("p", None) else []:
                listed = ",".join(f"{key}={value}" for key, value in {"p": p, **others}.items())
                with suppress(InvalidArgument):
                    spec = f"{rule.name if rule in available() else name}:{listed}"
                    swept[spec] = self._resolve(f":{listed}", rule)
        return [Contender(*entry) for entry in swept.items()]

    def _resolve(self, policy: str, rule: type[Policy] | None = None) -> Plan:
        return PolicyRequest(policy, policy, rule).plan(self.trace, self.fill)


def baseline_for(constraint: Constraint, has_history: bool) -> type[Policy] | None:
    """The rule that a person would use by hand, of those that fit."""
    able = {rule.name: rule for rule in fitting(constraint)}
    wanted = ["last-cutoff"] * has_history + ["quantile", "first-come"]
    return next((able[name] for name in wanted if name in able), None)
