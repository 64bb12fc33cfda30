from contextlib import suppress
from typing import Annotated

from lookleap.cli import options as opt
from lookleap.cli.terminal import say


@opt.with_groups
def interview(
    server: opt.ServerOptions,
    session: Annotated[str | None, opt.option("The search to start or resume.", "NAME")] = None,
    pick: Annotated[int | None, opt.option("How many seats there are in all.", "K")] = None,
    quota: Annotated[list[str] | None, opt.option("team=2, or team:Design=1.", "RULE")] = None,
    count: Annotated[int | None, opt.option("How many candidates will come.", "N")] = None,
    until: Annotated[str | None, opt.option("Or the last day on which they may.", "DATE")] = None,
    policy: opt.Policy = "auto",
    fill: opt.Fill = False,
    seed: opt.Seed = None,
) -> None:
    """Run a real search in the terminal, with no scores.

    Leave it with Ctrl-D, and resume it at any time with the same --session.
    """
    from lookleap.cli.dialogue import Dialogue, Search, prompt

    search = Search(pick, quota or [], count, until, policy, fill, seed)
    with server.client() as client:
        dialogue = None
        with suppress(EOFError, KeyboardInterrupt):
            dialogue = Dialogue(search.open(client, session or prompt("Name this search")))
            dialogue.run()
        if dialogue:
            dialogue.sum_up()
        else:
            say("", "Nothing was started.")
