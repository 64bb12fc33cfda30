import sys
from contextlib import suppress
from typing import Annotated

from lookleap.cli import options as opt
from lookleap.cli.options import option
from lookleap.cli.terminal import say


@opt.with_groups
def interview(
    server: opt.ServerOptions,
    session: Annotated[str | None, option("The search to start or resume.", "NAME")] = None,
    pick: Annotated[int | None, option("How many seats there are in all.", "K")] = None,
    quota: Annotated[
        list[str] | None, option("A cap: team=2 or team:Web=1. Repeat it.", "RULE")
    ] = None,
    at_least: Annotated[
        list[str] | None, option("Keep seats for one group: gender:F=1.", "RULE")
    ] = None,
    budget: Annotated[
        str | None, option("The most that all costs may add up to.", "AMOUNT")
    ] = None,
    cost: Annotated[str | None, option("What a cost is called. By default, cost.", "NAME")] = None,
    per_cost: Annotated[bool, opt.flag("--per-cost", "Compare by value for money.")] = False,
    count: Annotated[str | None, option("How many candidates will come.", "N|LOW..HIGH")] = None,
    until: Annotated[str | None, option("The last day on which they may come.", "DATE")] = None,
    earlier: Annotated[str | None, option("An earlier round, to compare with.", "FILE")] = None,
    id: Annotated[
        str | None, option("The names in --earlier. By default, name or id.", "COLUMN")
    ] = None,
    score: Annotated[
        list[str] | None,
        option("The scores in --earlier. Without them, list the best first.", "COLUMN"),
    ] = None,
    policy: Annotated[
        str | None,
        option("best for the best results. The default, auto, has the strongest proof.", "P"),
    ] = None,
    fill: opt.Fill = False,
    keep_open: Annotated[
        bool,
        opt.flag(
            "--keep-open", "Allow call-backs, new seats and late declines, and erasable names."
        ),
    ] = False,
    seed: opt.Seed = None,
) -> None:
    """Run a real search in the terminal, with no scores.

    Leave it with Ctrl-D, and resume it at any time with the same --session. In place of a name,
    type /decline NAME if an offer is turned down, /appoint NAME to call someone back, or /close
    to end the search.
    """
    from lookleap.cli.dialogue import Dialogue, prompt
    from lookleap.cli.search import Search

    search = Search(
        pick=pick,
        quotas=quota or [],
        minimums=at_least or [],
        budget=budget,
        cost=cost,
        per_cost=per_cost,
        count=count,
        until=until,
        earlier=earlier,
        id=id,
        score=score or [],
        policy=policy,
        fill=fill,
        keep_open=keep_open,
        seed=seed,
    )
    with server.client() as client:
        dialogue = None
        with suppress(EOFError, KeyboardInterrupt):
            opened = search.open(client, session or prompt("Name this search"))
            dialogue = Dialogue(opened, confirms=sys.stdin.isatty())
            dialogue.run()
        if dialogue:
            dialogue.sum_up()
        else:
            say("", "Nothing was started.")
