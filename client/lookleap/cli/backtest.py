from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from lookleap.cli import options as opt
from lookleap.cli.compare import Cluster, repeatable_command
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.lab.backtest import BacktestReport, PolicyResult


@opt.with_groups
def backtest(
    log: Annotated[str, Argument(help="CSV, JSON, xlsx, Parquet, or - for standard input.")],
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    every: Annotated[
        str | None, opt.option("Cut by --time: hour, day, week, month, quarter or year.", "PERIOD")
    ] = None,
    round: Annotated[
        str | None, opt.option("Cut by the column that names each round.", "COLUMN")
    ] = None,
    actual: Annotated[
        str | None, opt.option("The yes/no column of who was really chosen.", "COLUMN")
    ] = None,
    history_rounds: Annotated[
        int, Option(help="How many earlier rounds a policy is given.", metavar="N", min=0)
    ] = 8,
    count: Annotated[
        str | None, opt.option("How many are expected in a round.", "N|LOW..HIGH")
    ] = None,
    declines: Annotated[
        str | None, opt.option("The yes/no column of who would turn an offer down.", "COLUMN")
    ] = None,
    policy: Annotated[
        list[str] | None,
        opt.option("NAME, NAME:p=0.4 or module:Class. Repeat it. By default, the usual ones.", "P"),
    ] = None,
    seed: opt.Seed = None,
    fill: opt.Fill = False,
    workers: opt.Processes = None,
    cluster: Cluster = None,
    html: opt.Html = None,
    show: Annotated[
        list[str] | None, opt.option("A round whose arrivals the report draws. Repeat it.", "ROUND")
    ] = None,
    json: opt.Json = False,
) -> None:
    """Show what each policy would have done on a log.

    The log's rounds are run in their recorded order.
    """
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab import backtest as lab
    from lookleap.lab.export import is_export
    from lookleap.lab.render import text
    from lookleap.lab.workers import Workers, all_cores

    check_outputs(log, html)
    if show and not html:
        raise InvalidArgument("--show draws a round in the report. Add --html FILE.")
    if is_export(source := reading.source(log)):
        raise InvalidArgument(
            f"{source.name} is the export of one session. Give backtest a table of rounds, or try "
            "other policies on this session with replay."
        )
    with progress_bar("Backtesting", None) as progress:
        found = lab.backtest(
            source,
            policy,
            every=every,
            round=round,
            actual=actual,
            history_rounds=history_rounds,
            seed=seed,
            fill=fill,
            workers=Workers(workers or all_cores(), cluster),
            progress=progress,
            constraint=constraint.constraint(),
            reading=reading.reading(),
            count=count,
            declines=declines,
        )

    if html:
        from lookleap.lab.render import round_charts
        from lookleap.lab.render.html import write_report

        write_report(
            html,
            f"Backtest of {Path(source.name).name}",
            found.setting,
            found.warnings,
            [],
            text.backtest_grid(found),
            answer=found.advice,
            command=repeatable_command(found.seed if seed is None else None),
            key=text.backtest_key(found),
            sections=round_charts.sections(found, show or []),
        )
    if json:
        print_json(_as_json(found))
        return
    say(*found.setting, "")
    print_table(*text.backtest_grid(found))
    say("", *text.backtest_key(found))
    warn(found.warnings)
    say("", found.advice)


def _as_json(found: "BacktestReport") -> dict[str, object]:
    return {
        "rounds": [each.label for each in found.rounds],
        "seed": str(found.seed),
        "policies": [_policy_as_json(each) for each in [*found.results, found.actual] if each],
        "baseline": found.baseline and _policy_as_json(found.baseline),
        "recommended": found.recommended.requested,
        "advice": found.advice,
        "warnings": found.warnings,
    }


def _policy_as_json(result: "PolicyResult") -> dict[str, object]:
    means = {"share": result.share, "value_share": result.value_share, "filled": result.filled}
    return {
        "policy": result.policy,
        "requested": result.requested,
        **{name: mean and mean.value for name, mean in means.items()},
        "intervals": {name: mean and mean.interval for name, mean in means.items()},
        "rounds": [each._asdict() for each in result.rounds],
    }
