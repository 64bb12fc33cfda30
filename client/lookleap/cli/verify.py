from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from lookleap.cli import options as opt
from lookleap.cli.terminal import print_json, print_table, progress_bar, say

if TYPE_CHECKING:
    from lookleap.lab.verify import Claim


def verify(
    trials: Annotated[int, Option(help="Runs of each simulation.", metavar="N", min=100)] = 10_000,
    seed: opt.Seed = 0,
    workers: opt.Processes = None,
    json: opt.Json = False,
) -> None:
    """Check the paper's figures by formula and by simulation."""
    from lookleap.lab import verify as lab
    from lookleap.lab.workers import Workers, all_cores

    with progress_bar("Verifying", None) as progress:
        claims = lab.verify(trials, seed or 0, Workers(workers or all_cores()), progress)
    failed = sum(not claim.holds for claim in claims)
    if json:
        print_json({"holds": not failed, "claims": list(map(_as_json, claims))})
    else:
        print_table(["claim", "paper", "formula", "simulation", "on", ""], map(_row, claims))
        say(
            "",
            f"A simulation must meet its formula (=), or reach it (≥), within {lab.SIGMAS} "
            "standard errors (±).",
            f"{failed} of {len(claims)} claims FAIL."
            if failed
            else f"All {len(claims)} claims hold.",
        )
    raise Exit(1 if failed else 0)


def _row(claim: "Claim") -> list[str]:
    simulated = ["", ""]
    if claim.simulation and claim.simulated:
        sign, (value, error) = "=" if claim.simulation.exact else "≥", claim.simulated
        simulated = [f"{sign} {value:.4f} ±{error:.4f}", claim.simulation.instance]
    paper = "" if claim.paper is None else f"{claim.paper:.4f}"
    return [
        claim.name,
        paper,
        f"{claim.formula:.5f}",
        *simulated,
        "ok" if claim.holds else "MISMATCH",
    ]


def _as_json(claim: "Claim") -> dict[str, object]:
    return {
        "claim": claim.name,
        "paper": claim.paper,
        "formula": claim.formula,
        "simulation": claim.simulated and claim.simulated._asdict(),
        "holds": claim.holds,
    }
