import shlex
import shutil
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.lab.compare import Result

Cluster = Annotated[str | None, opt.option("Run on this Dask scheduler.", "ADDRESS")]


@opt.with_groups
def compare(
    trace: opt.TracePath,
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    search: opt.SearchOptions,
    policy: Annotated[
        list[str] | None,
        opt.option("NAME, NAME:p=0.4 or module:Class. Repeat it. By default, all that fit.", "P"),
    ] = None,
    trials: Annotated[
        int | None, Option(help="By default up to 1,000, and fewer if slow.", metavar="N", min=1)
    ] = None,
    seed: opt.Seed = None,
    fill: opt.Fill = False,
    sweep: Annotated[bool, opt.flag("--sweep", "Also try each policy at p = 0.1 to 0.9.")] = False,
    workers: opt.Processes = None,
    cluster: Cluster = None,
    html: opt.Html = None,
    json: opt.Json = False,
) -> None:
    """Compare the policies on many random orders of one file."""
    from lookleap.cli.inputs import load
    from lookleap.lab import compare as lab
    from lookleap.lab.experiment.trial_budget import usual_trials
    from lookleap.lab.render import text
    from lookleap.lab.workers import Workers, all_cores

    check_outputs(trace, html, earlier=search.earlier)
    given = load(trace, reading, constraint, search=search)
    with progress_bar("Comparing", trials or usual_trials(len(given.trace.elements))) as progress:
        found = lab.compare(
            given.trace,
            policy,
            trials,
            seed,
            fill=fill,
            sweep=sweep,
            baseline=True,
            workers=Workers(workers or all_cores(), cluster),
            progress=progress,
        )
    warnings, rows = [*given.notes, *found.warnings], [*found.ranked, *found.swept]

    if html:
        from lookleap.lab.render import charts
        from lookleap.lab.render.html import write_report

        write_report(
            html,
            f"Policies on {Path(given.name).name}",
            found.setting,
            warnings,
            [
                charts.policies(found.ranked),
                *([charts.sweep(found.swept)] if found.swept else []),
            ],
            text.comparison_grid(rows),
            answer=found.advice,
            command=repeatable_command(found.seed if seed is None else None),
            key=text.comparison_key(found),
        )
    if json:
        print_json(
            {
                "trials": found.trials,
                "seed": str(found.seed),
                "optimum": found.optimum,
                "policies": list(map(_as_json, found.results)),
                "baseline": found.baseline and _as_json(found.baseline),
                "sweep": list(map(_as_json, found.swept)),
                "auto": found.auto and found.auto.rule.name,
                "recommended": found.recommended.requested,
                "advice": found.advice,
                "warnings": warnings,
            }
        )
        return
    width = max(map(len, text.comparison_grid(rows).lines()))
    wide = not sys.stdout.isatty() or width <= shutil.get_terminal_size().columns
    say(*([given.scored.summary] if given.scored else []), *found.setting, "")
    print_table(*text.comparison_grid(rows, each=wide))
    say("", *text.comparison_key(found, each=wide))
    warn(warnings)
    say("", found.advice)


def repeatable_command(drawn_seed: int | None) -> str:
    """The command that is running, with the seed that it drew if it was given none."""
    seeded = [] if drawn_seed is None else ["--seed", str(drawn_seed)]
    return shlex.join(["lookleap", sys.argv[1], *seeded, *sys.argv[2:]])


def _as_json(result: "Result") -> dict[str, object]:
    means = {"share": result.share, "value_share": result.value_share, "filled": result.filled}
    intervals = {name: mean and mean.interval for name, mean in means.items()}
    return {
        "policy": result.plan.rule.name,
        "requested": result.requested,
        "auto": result.auto,
        "trials": result.trials,
        "parameters": result.plan.parameters,
        "guarantee": asdict(result.plan.guarantee),
        **{name: mean and mean.value for name, mean in means.items()},
        "least": result.least,
        "intervals": intervals | {"least": result.least_interval},
        "each": result.each,
    }
