from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.client import Replay
    from lookleap.lab.export import Export

_MOST_ROWS = 40
_TRY_FORECAST = "For the best results on ordinary data, with no proof, try --policy forecast."


@opt.with_groups
def replay(
    trace: opt.TracePath,
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    search: opt.SearchOptions,
    server: opt.ServerOptions,
    policy: Annotated[
        str | None,
        opt.option("NAME, NAME:p=0.4 or module:Class. By default auto, or an export's own.", "P"),
    ] = None,
    seed: opt.Seed = None,
    shuffle: Annotated[bool, opt.flag("--shuffle", "Offer the rows in a random order.")] = False,
    fill: opt.Fill = False,
    session: Annotated[
        str | None, opt.option("Keep it by this name, or resume it.", "NAME")
    ] = None,
    output: Annotated[
        Path | None, opt.option("Write the rows with their decisions.", "FILE")
    ] = None,
    html: opt.Html = None,
    json: opt.Json = False,
) -> None:
    """Run a recorded stream through the service."""
    from lookleap.cli.inputs import load
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab.experiment.policy_request import PolicyRequest
    from lookleap.lab.render import text
    from lookleap.traces.writer import check_format, write_back

    check_outputs(trace, html, output, search.earlier)
    given = load(trace, reading, constraint, in_order=not shuffle, policy=policy, search=search)
    if given.export:
        recorded = given.export.settings
        seed = recorded.seed if seed is None else seed
        policy, fill = (policy, fill) if policy else (given.export.policy, fill or recorded.fill)
    if output:
        check_format(output)
        if given.scored is None:
            raise InvalidArgument(
                "--output needs a table. For an export, use --session and export it."
            )
    served = PolicyRequest.of(policy or "auto").for_server(embedded=server.server is None)
    with (
        server.client(keep=session is not None) as client,
        progress_bar("Replaying", len(given.trace.elements)) as progress,
    ):
        result = client.replay(
            given.trace,
            policy=served,
            shuffle=shuffle,
            fill=fill,
            name=session,
            seed=seed,
            progress=progress,
        )

    warnings = [*given.notes, *_warnings(result, shuffle, given.export)]
    if output and given.scored:
        write_back(output, given.scored, dict(zip(result.order, result.decisions, strict=True)))
    if html:
        from lookleap.lab.render import charts
        from lookleap.lab.render.html import write_report

        title, lines = f"Replay of {Path(given.name).name}", text.replay_summary(result)
        write_report(
            html, title, lines, warnings, charts.of_replay(result), text.replay_grid(result)
        )
    kept = session is not None or server.server is not None
    if json:
        print_json(_as_json(result, kept) | {"warnings": warnings})
        return
    if given.scored:
        say(given.scored.summary, "")
    header, rows = text.replay_grid(result)
    print_table(header, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        say(f"… and {len(rows) - _MOST_ROWS:,} more, which --output and --json list.")
    say("", *text.replay_summary(result), *([f"Session: {result.session.name}"] if kept else []))
    if seats := _empty_seats(result):
        say(seats)
    if policy is None and result.session.policy != "forecast":
        say(_TRY_FORECAST)
    warn(warnings)


def _warnings(result: "Replay", shuffled: bool, export: "Export | None") -> list[str]:
    from lookleap.engine.order.randomness_check import NOT_RANDOM

    warnings = result.session.warnings
    if export and export.settings.questions and not shuffled:
        # The ranks that nobody was asked for are made up, so only the session can judge.
        own = [w for w in export.session.warnings if w.startswith(NOT_RANDOM)]
        return [w for w in warnings if not w.startswith(NOT_RANDOM)] + own
    mend = "" if shuffled else " Pass --shuffle to replay it in a random order."
    return [w + mend if w.startswith(NOT_RANDOM) else w for w in warnings]


def _empty_seats(result: "Replay") -> str | None:
    from lookleap.engine import Between, Count

    info, horizon = result.session, result.trace.horizon
    if not (empty := _empty(result)):
        return None
    least = horizon.count if isinstance(horizon, Count) else 0
    if info.arrivals < (horizon.high if isinstance(horizon, Between) else least):
        advice = "The stream ended while more were expected."
    elif info.settings.fill:
        advice = "Too few of the last arrivals fitted for --fill to take them."
    elif result.trace.timing and info.policy not in ("forecast", "quantile"):
        advice = "In a window, --fill takes them under --policy forecast."
    else:
        advice = "Pass --fill to take them near the end of the stream."
    return f"{empty:,} of {len(result.optimum):,} seats stayed empty. {advice}"


def _empty(result: "Replay") -> int:
    """Under quotas that cross, an allowed set may be larger than the merit list."""
    return max(len(result.optimum) - len(result.held_indices), 0)


def _as_json(result: "Replay", kept: bool) -> dict[str, object]:
    info, best = result.session, set(result.optimum)
    return {
        "policy": info.policy,
        "parameters": info.parameters,
        "guarantee": asdict(info.guarantee),
        "arrivals": info.arrivals,
        "accepted": result.accepted,
        "declined": result.declined,
        "optimum": result.optimum,
        "accepted_value": result.accepted_value,
        "optimum_value": result.optimum_value,
        "slots": {d.id: d.slot for d in info.accepted if d.slot is not None},
        "empty_seats": _empty(result),
        "explanations": {d.id: d.explanation for d in result.decisions if d or d.id in best},
        "seed": str(info.settings.seed),
        "session": info.name if kept else None,
    }
