import json as json_format
import sys
from collections.abc import Sequence
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, say, warn

if TYPE_CHECKING:
    from lookleap.client import Session

app = Typer(help="Look at stored sessions, and record what changes in them.", no_args_is_help=True)

Name = Annotated[str, Argument(help="The session's name.")]
Person = Annotated[str, Argument(help="The id, or the name in its notes.")]


class Format(StrEnum):
    jsonl = "jsonl"
    csv = "csv"


@app.command("list")
@opt.with_groups
def list_(
    server: opt.ServerOptions,
    series: Annotated[str | None, opt.option("Only those of this series.", "NAME")] = None,
    json: opt.Json = False,
) -> None:
    """List the sessions."""
    from lookleap.cli.session_view import summary

    with server.client(create=False) as client:
        summaries = list(map(summary, client.list_sessions(series)))
    if json:
        print_json({"sessions": summaries})
    elif summaries:
        columns = ["name", "state", "matroid", "policy", "arrivals", "horizon", "created"]
        columns += ["series"] * any(each["series"] for each in summaries)
        rows = (["" if each[c] is None else str(each[c]) for c in columns] for each in summaries)
        print_table(columns, rows)
    elif series:
        say(f"The series {series} has no sessions. `lookleap replay --series NAME` adds one.")
    else:
        say(
            "There are no sessions. `lookleap replay --session NAME` or `interview` starts one.",
            *([] if server.server else ["To see a tenant's, give --server and its --token."]),
        )


@app.command()
@opt.with_groups
def show(name: Name, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Show who holds a seat, what is spent, and the runners-up."""
    with server.client(create=False) as client:
        _show(client.get_session(name), json)


@app.command()
@opt.with_groups
def export(
    name: Name,
    server: opt.ServerOptions,
    output: Annotated[
        Path | None, opt.option("By default, standard output.", "FILE", "--output", "-o")
    ] = None,
    format: Annotated[Format | None, opt.option("By default, jsonl unless FILE is .csv.")] = None,
) -> None:
    """Write a session's settings, arrivals, decisions and reasons."""
    from lookleap.lab.export import as_json_lines, as_table
    from lookleap.traces.writer import save_text

    check_outputs(None, output=output)
    table = format == Format.csv or (not format and output and output.suffix.lower() == ".csv")
    with server.client(create=False) as client:
        session = client.get_session(name)
        content = (as_table if table else as_json_lines)(session.info, session.decisions())
    if output:
        save_text(output, content)
    elif sys.stdout.isatty():
        say(*content.splitlines())
    else:
        sys.stdout.buffer.write(content.encode())
    if session.info.settings.seed is None:
        warn(
            ["the session is open, so its seed is hidden. Close it before you export it for audit."]
        )


@app.command()
@opt.with_groups
def decline(name: Name, id: Person, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Record that an offer was turned down, which frees its seat."""
    from lookleap.cli.people import People

    with server.client(create=False) as client:
        session = client.get_session(name)
        session.decline(People(session).find(id))
        session.refresh()
        _show(session, json)


@app.command()
@opt.with_groups
def amend(
    name: Name,
    server: opt.ServerOptions,
    pick: Annotated[int | None, opt.option("The number of seats in all.", "K")] = None,
    quota: Annotated[
        list[str] | None, opt.option("Set a cap: team=2 or team:Web=1. Repeat it.", "RULE")
    ] = None,
    at_least: Annotated[
        list[str] | None, opt.option("Set a minimum: gender:F=1. Repeat it.", "RULE")
    ] = None,
    lift: Annotated[
        list[str] | None, opt.option("Remove this attribute's caps and minimums.", "ATTRIBUTE")
    ] = None,
    budget: Annotated[
        str | None, opt.option("The whole budget, including what is spent.", "AMOUNT")
    ] = None,
    cost: Annotated[
        str | None,
        opt.option("With a first budget, the attribute that holds the cost.", "ATTRIBUTE"),
    ] = None,
    capacity: Annotated[
        list[str] | None, opt.option("How many a slot holds. Repeat it.", "SLOT=N")
    ] = None,
    count: Annotated[
        str | None,
        opt.option(
            "How many are expected in all. Give the number so far if nobody else is coming.",
            "N|LOW..HIGH",
        ),
    ] = None,
    until: Annotated[str | None, opt.option("The closing time, or the last day.", "TIME")] = None,
    zone: Annotated[
        str | None,
        opt.option(
            "The time zone of --until. By default, local for an interview and otherwise UTC.",
            "ZONE",
        ),
    ] = None,
    json: opt.Json = False,
) -> None:
    """Change the seats, quotas, budget, count or closing date.

    What you do not name stays as it is. The session must have been started with --keep-open.
    """
    from lookleap.cli.amendment import Amendment

    amendment = Amendment(
        pick=pick,
        quota=quota or (),
        at_least=at_least or (),
        lift=lift or (),
        budget=budget,
        cost=cost,
        capacity=capacity or (),
        count=count,
        until=until,
        zone=zone,
    )
    with server.client(create=False) as client:
        amendment.apply(session := client.get_session(name))
        _show(session, json, amendment.warnings)


@app.command()
@opt.with_groups
def appoint(name: Name, id: Person, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Give a free seat to someone who was rejected.

    The session must have been started with --keep-open. It loses any guarantee.
    """
    from lookleap.cli.people import People

    with server.client(create=False) as client:
        session = client.get_session(name)
        session.appoint(People(session).find(id))
        _show(session, json)


@app.command()
@opt.with_groups
def erase(name: Name, id: Person, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Erase the notes on one person, such as their name.

    Their id, attributes and decision stay. It works after closing too.
    """
    from lookleap.cli.people import People, is_opaque

    with server.client(create=False) as client:
        people = People(client.get_session(name))
        people.erase(id := people.find(id))
    stays = f"the id {id} stays in the session. Only `lookleap sessions delete` removes an id."
    warnings = [] if is_opaque(id) else [stays]
    if json:
        print_json({"erased": id, "warnings": warnings})
    else:
        say(f"Erased the notes on {id}.")
        warn(warnings)


@app.command()
@opt.with_groups
def watch(
    name: Name,
    server: opt.ServerOptions,
    after: Annotated[int, Option(help="Leave out the first N events.", metavar="N", min=0)] = 0,
    json: Annotated[bool, opt.flag("--json", "Print one JSON object for each event.")] = False,
) -> None:
    """Print each event as it happens.

    It ends when the session closes, or with Ctrl-C.
    """
    from lookleap.cli.people import is_opaque

    with server.client(create=False) as client, suppress(KeyboardInterrupt):
        session = client.get_session(name)
        for event in session.watch(after):
            if json:
                print(json_format.dumps(event._asdict()))
            else:
                who = event.id
                if who and is_opaque(who):
                    who = session.notes(who).get("name", who)
                outcome = {True: ": accepted", False: ": rejected", None: ""}[event.accepted]
                say(f"{event.number} {event.kind}{f' of {who}' if who else ''}{outcome}")
            sys.stdout.flush()


@app.command()
@opt.with_groups
def close(name: Name, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """End a session for good, which reveals its seed."""
    with server.client(create=False) as client:
        (session := client.get_session(name)).close()
        _show(session, json)


@app.command()
@opt.with_groups
def delete(name: Name, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Erase a session and its arrivals."""
    with server.client(create=False) as client:
        client.delete_session(name)
    if json:
        print_json({"deleted": name})
    else:
        say(f"Deleted session {name}.")


def _show(session: "Session", json: bool, warnings: Sequence[str] = ()) -> None:
    from lookleap.cli import session_view

    session_view.show(session, json, warnings)
