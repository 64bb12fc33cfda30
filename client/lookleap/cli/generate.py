import shlex
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from lookleap.cli import options as opt

_KINDS = (
    "applicants, alerts (daily rounds), tiers, tight-laminar, hat, multigraph, random-graph, "
    "shifts or vectors."
)


def generate(
    kind: Annotated[str, Argument(help=_KINDS)] = "applicants",
    size: Annotated[int | None, opt.option("About how many rows.", "N")] = None,
    rank: Annotated[int | None, opt.option("About how many can be accepted.", "R")] = None,
    seed: opt.Seed = 0,
    output: Annotated[
        Path | None, opt.option("By default, standard output.", "FILE", "--output", "-o")
    ] = None,
) -> None:
    """Write a made-up trace as CSV, and say how to run it."""
    from lookleap.lab import generate as lab
    from lookleap.traces.writer import as_csv

    generated = lab.generate(kind, size, rank, seed or 0)
    text = as_csv([generated.header, *generated.cells()]).replace("\r\n", "\n")
    if output:
        output.write_text(text, "utf-8")
    else:
        sys.stdout.write(text)
    name, flags = "replay", generated.constraint.flags()
    if generated.every:
        name, flags = "backtest", [*flags, "--time", "time", "--every", generated.every]
    command = shlex.join(["lookleap", name, str(output or "FILE"), *flags])
    print(f"Generated {len(generated.rows):,} made-up rows. Try:\n  {command}", file=sys.stderr)
