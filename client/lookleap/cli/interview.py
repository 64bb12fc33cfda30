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
    quota: Annotated[list[str] | None, option("team=2, or team:Web=1. Repeat it.", "RULE")] = None,
    at_least: Annotated[list[str] | None, option("Hold seats back: gender:F=1.", "RULE")] = None,
    count: Annotated[str | None, option("How many candidates will come.", "N|LOW..HIGH")] = None,
    until: Annotated[str | None, option("Or the last day on which they may.", "DATE")] = None,
    earlier: Annotated[str | None, option("An earlier round, to compare with.", "FILE")] = None,
    id: Annotated[str | None, option("Its names. By default, name or id.", "COLUMN")] = None,
    score: Annotated[
        list[str] | None, option("Its scores. With none, the best comes first.", "COLUMN")
    ] = None,
    policy: Annotated[str | None, option("auto, forecast, or NAME:p=0.4.", "P")] = None,
    fill: opt.Fill = False,
    seed: opt.Seed = None,
) -> None:
    """Run a real search in the terminal, with no scores.

    Leave it with Ctrl-D, and resume it at any time with the same --session. In place of a name,
    type /decline NAME if an offer is turned down, or /close to end the search.
    """
    from lookleap.cli.dialogue import Dialogue, prompt
    from lookleap.cli.search import Search

    search = Search(
        pick,
        quota or [],
        at_least or [],
        count,
        until,
        earlier,
        id,
        score or [],
        policy,
        fill,
        seed,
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
