import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from warnings import catch_warnings

from lookleap.cli import options as opt
from lookleap.cli.holdings import money, rota_lines
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.client import Replay
    from lookleap.lab.export import Export

_MOST_ROWS = 40
_TRY_BEST = "For the best results on ordinary data, with no proof, use --policy best."


@dataclass(frozen=True)
class HistoryOptions:
    history: Annotated[
        list[str] | None,
        opt.option(
            "Earlier rounds to learn from: a table with the same columns, or the export of a "
            "shared session. Repeat it, oldest first.",
            "FILE",
        ),
    ] = None
    every: Annotated[
        str | None,
        opt.option("Cut --history by --time: hour, day, week, month, quarter or year.", "PERIOD"),
    ] = None
    round: Annotated[
        str | None, opt.option("Cut --history by the column that names each round.", "COLUMN")
    ] = None
    history_rounds: Annotated[
        int | None, opt.option("Use only the last N rounds of --history.", "N")
    ] = None
    series: Annotated[
        str | None,
        opt.option("Learn from the last 8 sessions of this series, and add this one.", "NAME"),
    ] = None


@opt.with_groups
def replay(
    trace: opt.TracePath,
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    search: opt.SearchOptions,
    past: HistoryOptions,
    server: opt.ServerOptions,
    policy: Annotated[
        str | None,
        opt.option(
            "Use best for the best results. The default is auto, which has the strongest proof, or "
            "an export's own policy. It may also be NAME, NAME:p=0.4 or module:Class.",
            "P",
        ),
    ] = None,
    seed: opt.Seed = None,
    shuffle: Annotated[bool, opt.flag("--shuffle", "Offer the rows in a random order.")] = False,
    fill: opt.Fill = False,
    session: Annotated[
        str | None, opt.option("Keep the session under this name, or resume it.", "NAME")
    ] = None,
    keep_open: Annotated[
        bool,
        opt.flag(
            "--keep-open",
            "Leave the session open for changes or a longer file. It needs --count or --until.",
        ),
    ] = False,
    output: Annotated[
        Path | None, opt.option("Write the rows with their decisions and slots.", "FILE")
    ] = None,
    html: opt.Html = None,
    json: opt.Json = False,
) -> None:
    """Decide a file's rows one by one.

    The result is shown beside the best choice in hindsight.
    """
    from lookleap.cli import inputs
    from lookleap.client import ResourceExhausted
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab.experiment.policy_request import PolicyRequest
    from lookleap.lab.export import is_export
    from lookleap.traces import ReadingWarning
    from lookleap.traces.history import Rounds
    from lookleap.traces.writer import check_format, write_back

    check_outputs(trace, html, output, search.earlier, past.history or ())
    inputs.check_standard_input(trace, search.earlier, *past.history or ())
    if output:
        check_format(output)
    source, given, asked = reading.source(trace), None, policy
    history = [inputs.earlier_round(path, reading) for path in past.history or ()]
    rounds = Rounds(history, past.every, past.round, past.history_rounds)
    flags: dict[str, Any] = {}
    if is_export(source):
        if keep_open or past != HistoryOptions():
            raise InvalidArgument(
                f"{source.name} is an export, which is replayed as it ran. Leave out --history, "
                "--every, --series and --keep-open."
            )
        if output:
            raise InvalidArgument(
                "--output needs a table. For an export, use --session and export it."
            )
        given = inputs.from_export(source, reading, constraint, search, not shuffle, policy)
    elif keep_open:  # How the rows are read depends on the session, which may have been amended.
        flags = {"constraint": constraint.constraint(), **vars(rounds)}
        flags["reading"] = inputs.reading_of(reading, search)
    else:
        given = inputs.from_table(source, reading, constraint, search, rounds, bool(past.series))
    if export := given.export if given else None:
        recorded = export.settings
        seed = recorded.seed if seed is None else seed
        policy, fill = (policy, fill) if policy else (export.policy, fill or recorded.fill)
    served = PolicyRequest.of(policy or "auto").for_server(embedded=server.server is None)
    keep = session is not None or past.series is not None or keep_open
    with (
        server.client(keep) as client,
        progress_bar("Replaying", len(given.trace.elements) if given else None) as progress,
        catch_warnings(action="ignore", category=ReadingWarning),
    ):
        try:
            result = client.replay(
                (given.scored or given.trace) if given else source,
                policy=served,
                shuffle=shuffle,
                fill=fill,
                name=session,
                seed=seed,
                progress=progress,
                series=past.series,
                keep_open=keep_open,
                **flags,
            )
        except ResourceExhausted as error:
            if history and "in the history" in str(error):
                raise ResourceExhausted(f"{error} Or pass --history-rounds 8.") from None
            raise

    notes = result.scored.table.notes if result.scored else given.notes if given else []
    warnings = [*dict.fromkeys(notes), *_warnings(result, shuffle, export)]
    if output and result.scored:
        write_back(output, result.scored, result.outcomes)
    if html:
        _write_report(html, source.name, result, warnings)
    kept = keep or server.server is not None
    if json:
        print_json(_as_json(result, kept) | {"warnings": warnings})
        return
    _print(result, kept)
    if asked is None and export is None and result.session.guarantee.share is not None:
        say(_TRY_BEST)
    warn(warnings)


def _write_report(path: Path, name: str, result: "Replay", warnings: list[str]) -> None:
    from lookleap.lab.render import charts, text
    from lookleap.lab.render.html import write_report

    title, lines = f"Replay of {Path(name).name}", text.replay_summary(result)
    write_report(path, title, lines, warnings, charts.of_replay(result), text.replay_grid(result))


def _print(result: "Replay", kept: bool) -> None:
    from lookleap.lab.render import text

    if result.scored:
        say(result.scored.summary, "")
    header, rows = text.replay_grid(result)
    print_table(header, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        say(f"… and {len(rows) - _MOST_ROWS:,} more, which --output and --json list.")
    if rota := rota_lines(result.assignment):
        fixed = result.session.closed or getattr(result.trace.matroid, "assign", False)
        say("", "Slots:" if fixed else "Slots, which may still change without --assign:")
        say(*rota[:_MOST_ROWS], *["  …"] * (len(rota) > _MOST_ROWS))
    info = result.session
    say("", *text.replay_summary(result), *([f"Session: {info.name}"] if kept else []))
    if not info.closed:
        name = shlex.quote(info.name)
        say(f"It stays open. To go on with a longer file, use these flags and --session {name}.")
    if (info.closed or info.ended) and (seats := _empty_seats(result)):
        say(seats)


def _warnings(result: "Replay", shuffled: bool, export: "Export | None") -> list[str]:
    from lookleap.engine.order.randomness_check import NOT_RANDOM

    warnings = result.session.warnings
    if export and export.settings.questions and not shuffled:
        # The ranks that nobody was asked for are made up, so only the session can judge.
        own = [w for w in export.session.warnings if w.startswith(NOT_RANDOM)]
        return [w for w in warnings if not w.startswith(NOT_RANDOM)] + own
    settings = result.session.settings
    keeps_its_order = settings.keep_open or settings.series or settings.history
    mend = "" if shuffled or keeps_its_order else " Pass --shuffle for a random order."
    return [w + mend if w.startswith(NOT_RANDOM) else w for w in warnings]


def _empty_seats(result: "Replay") -> str | None:
    from lookleap.engine import Between, Count
    from lookleap.engine.quotas import has_budget

    info, horizon = result.session, result.trace.horizon
    if not (empty := _empty(result)) or has_budget(result.trace.matroid):
        return None
    least = horizon.count if isinstance(horizon, Count) else 0
    if not info.closed:
        advice = f"`lookleap sessions show {shlex.quote(info.name)}` lists the runners-up."
    elif info.arrivals < (horizon.high if isinstance(horizon, Between) else least):
        advice = "The stream ended while more were expected."
    elif info.settings.fill:
        advice = "Too few of the last arrivals fitted for --fill to take them."
    elif result.trace.timing and info.guarantee.share is not None:
        advice = "In a window, --fill takes them under --policy best."
    else:
        advice = "Pass --fill to take them near the end of the stream."
    return f"{empty:,} of {len(result.optimum):,} seats stayed empty. {advice}"


def _empty(result: "Replay") -> int:
    """Under quotas that overlap, an allowed set may be larger than the merit list."""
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
        "appointed": info.appointed,
        "slots": {d.id: d.slot for d in info.accepted if d.slot is not None} | result.assignment,
        "assignment": result.assignment,
        "budget": money(getattr(result.trace.matroid, "budget", None)),
        "spent": money(result.spent),
        "history": info.history_sizes,
        "series": info.settings.series,
        "state": "closed" if info.closed else "open",
        "empty_seats": _empty(result),
        "explanations": {d.id: d.explanation for d in result.decisions if d or d.id in best},
        "seed": None if info.settings.seed is None else str(info.settings.seed),
        "session": info.name if kept else None,
    }
