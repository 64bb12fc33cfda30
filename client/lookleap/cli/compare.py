import secrets
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.lab.compare import Result


@opt.with_groups
def compare(
    trace: opt.TracePath,
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    policy: Annotated[
        list[str] | None, opt.option("Repeat it. By default, all that fit.", "P")
    ] = None,
    trials: Annotated[
        int | None, Option(help="By default 1,000, or 200 past 1,000 rows.", metavar="N", min=1)
    ] = None,
    seed: opt.Seed = None,
    fill: opt.Fill = False,
    sweep: Annotated[bool, opt.flag("--sweep", "Also try each policy at p = 0.1 to 0.9.")] = False,
    workers: opt.Processes = None,
    cluster: Annotated[str | None, opt.option("Run on this Dask scheduler.", "ADDRESS")] = None,
    html: opt.Html = None,
    json: opt.Json = False,
) -> None:
    """Try policies on many random orders of one trace."""
    from lookleap.cli.inputs import load
    from lookleap.lab import compare as lab
    from lookleap.lab import words
    from lookleap.lab.workers import Workers, all_cores

    check_outputs(trace, html)
    given = load(trace, reading, constraint)
    policies, notes = (policy, []) if policy else lab.default_policies(given.trace)
    trials = trials or (1_000 if len(given.trace.elements) <= 1_000 else 200)
    with progress_bar("Comparing", trials) as progress:
        everything = lab.compare(
            given.trace,
            [*policies, *(lab.sweep(given.trace, policies) if sweep else [])],
            trials,
            secrets.randbits(32) if seed is None else seed,
            fill=fill,
            workers=Workers(workers or all_cores(), cluster),
            progress=progress,
        )
    results, swept = everything.results[: len(policies)], everything.results[len(policies) :]
    warnings = [*given.notes, *notes, *(note for result in results for note in result.plan.notes)]
    key, grid = words.comparison_key(everything), words.comparison_grid(everything.results)

    if html:
        from lookleap.lab import charts
        from lookleap.lab.report import write_report

        pictures = [charts.policies(results), *([charts.sweep(swept)] if swept else [])]
        write_report(html, f"Policies on {Path(given.name).name}", key, warnings, pictures, grid)
    if json:
        print_json(
            {
                "trials": trials,
                "seed": str(everything.seed),
                "optimum": everything.optimum,
                "policies": list(map(_as_json, results)),
                "sweep": list(map(_as_json, swept)),
                "warnings": warnings,
            }
        )
    else:
        print_table(*grid)
        say("", *key)
        warn(warnings)


def _as_json(result: "Result") -> dict[str, object]:
    means = {"share": result.share, "value_share": result.value_share, "filled": result.filled}
    intervals = {name: mean and mean.interval for name, mean in means.items()}
    return {
        "policy": result.plan.rule.name,
        "requested": result.requested,
        "parameters": result.plan.parameters,
        "guarantee": asdict(result.plan.guarantee),
        **{name: mean and mean.value for name, mean in means.items()},
        "least": result.least,
        "intervals": intervals | {"least": result.least_interval},
        "each": result.each,
    }
