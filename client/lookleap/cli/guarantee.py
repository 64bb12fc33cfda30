from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from lookleap.cli import options as opt
from lookleap.cli.terminal import print_json, say

if TYPE_CHECKING:
    from lookleap.engine import Matroid

_KINDS = "uniform, partition, laminar, graphic, transversal or linear"


def guarantee(
    policy: Annotated[str, Argument(help="auto, best, NAME or NAME:p=0.4,epsilon=0.1.")],
    kind: Annotated[str, opt.option(f"{_KINDS}.", "KIND", "--kind")],
    rank: Annotated[
        int | None, Option(help="For a partition, a group's capacity.", metavar="R", min=1)
    ] = None,
    capacities: Annotated[
        str | None, opt.option("Nested quotas, outermost first: 200,50.", "LIST", "--capacities")
    ] = None,
    multigraph: Annotated[bool, opt.flag("--multigraph", "Allow parallel edges.")] = False,
    json: opt.Json = False,
) -> None:
    """Show a policy's best parameters, and what is proven with them."""
    from lookleap.engine import Guarantee, resolve
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab.render import text

    if capacities is not None and (kind != "laminar" or rank):
        raise InvalidArgument("--capacities goes with --kind laminar, in place of --rank.")
    matroid = _matroid(kind, rank, not multigraph) if capacities is None else _tree(capacities)
    plan = resolve(policy, matroid)
    if plan.rule.name == "scaled" and kind == "laminar" and capacities is None:
        hint = "It depends on the quotas. Give them, as in --capacities 200,50."
        plan = replace(plan, guarantee=Guarantee(), notes=(hint,))
    if json:
        settled = {"policy": plan.rule.name, "p": None, **plan.parameters}
        print_json(settled | asdict(plan.guarantee))
        return
    subject = f"a {kind} matroid" + (f" of rank {rank:,}" if rank else "")
    if capacities:
        subject += f" with capacities {capacities}"
    if kind == "graphic":
        subject += " with parallel edges" if multigraph else " with no parallel edges"
    say(f"{text.policy(plan.rule.name, plan.parameters)} on {subject}")
    for name, bound, meaning in [
        (
            "each ",
            plan.guarantee.each,
            "the chance that any one element of the optimum is accepted",
        ),
        ("share", plan.guarantee.share, "the expected fraction of the optimum that is accepted"),
    ]:
        say(f"  {name} {'not proven' if bound is None else f'≥ {bound:.5f}'}  {meaning}")
    say(*plan.notes)


def _matroid(kind: str, rank: int | None, simple: bool) -> "Matroid":
    from lookleap.engine import Graphic, Group, Laminar, Linear, Partition, Transversal, Uniform
    from lookleap.engine.errors import InvalidArgument, quoted

    if kind in ("uniform", "partition"):
        if rank is None:
            raise InvalidArgument(f"on a {kind} matroid, the guarantee depends on --rank. Give it.")
        return Uniform(rank) if kind == "uniform" else Partition({"group": rank})
    matroids = {
        "laminar": Laminar({"a": Group(1, "b"), "b": Group(2)}, default=1, max_rank=rank),
        "graphic": Graphic(simple, max_rank=rank),
        "transversal": Transversal(max_rank=rank),
        "linear": Linear(max_rank=rank),
    }
    if kind not in matroids:
        raise InvalidArgument(f"--kind {quoted(kind)} is unknown. Use {_KINDS}.")
    return matroids[kind]


def _tree(capacities: str) -> "Matroid":
    """A total, and one group within another. The guarantee is the same for any number of each."""
    from lookleap.engine import Group, Laminar
    from lookleap.engine.errors import InvalidArgument, quoted

    try:
        total, *inner = map(int, capacities.split(","))
    except ValueError:
        raise InvalidArgument(
            f"--capacities is {quoted(capacities)}. Give whole numbers, as in 200,50."
        ) from None
    groups = {str(n): Group(c, str(n - 1) if n else None) for n, c in enumerate(inner)}
    return Laminar(groups | {"others": Group(None)}, total)
