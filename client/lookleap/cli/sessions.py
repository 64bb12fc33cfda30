import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Typer

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, say, warn

if TYPE_CHECKING:
    from lookleap.client import SessionInfo

app = Typer(
    help="List, show, export, close or delete stored sessions, or record a decline.",
    no_args_is_help=True,
)

Name = Annotated[str, Argument(help="The session's name.")]


class Format(StrEnum):
    jsonl = "jsonl"
    csv = "csv"


@app.command("list")
@opt.with_groups
def list_(server: opt.ServerOptions, json: opt.Json = False) -> None:
    """List the sessions."""
    with server.client(create=False) as client:
        summaries = list(map(_summary, client.list_sessions()))
    if json:
        print_json({"sessions": summaries})
    elif summaries:
        columns = ["name", "state", "matroid", "policy", "arrivals", "horizon", "created"]
        print_table(columns, ([str(summary[c]) for c in columns] for summary in summaries))
    else:
        say(
            "There are no sessions. `lookleap replay --session NAME` or `interview` starts one.",
            *([] if server.server else ["To see a tenant's, give --server and its --token."]),
        )


@app.command()
@opt.with_groups
def show(name: Name, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """Show a session, with who was accepted."""
    with server.client(create=False) as client:
        _show(client.get_session(name).info, json)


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
    if not session.info.closed:
        warn(
            ["the session is open, so its seed is hidden. Close it before you export it for audit."]
        )


@app.command()
@opt.with_groups
def decline(
    name: Name,
    id: Annotated[str, Argument(help="The id of one who was accepted.")],
    server: opt.ServerOptions,
    json: opt.Json = False,
) -> None:
    """Record that an offer was turned down, which frees its seat."""
    with server.client(create=False) as client:
        (session := client.get_session(name)).decline(id)
        _show(session.refresh(), json)


@app.command()
@opt.with_groups
def close(name: Name, server: opt.ServerOptions, json: opt.Json = False) -> None:
    """End a session for good, which reveals its seed."""
    with server.client(create=False) as client:
        _show(client.close_session(name), json)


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


def _summary(info: "SessionInfo") -> dict[str, object]:
    from lookleap.lab.render import text

    return {
        "name": info.name,
        "state": "closed" if info.closed else "open",
        "matroid": info.settings.matroid.kind,
        "policy": info.policy,
        "arrivals": info.arrivals,
        "horizon": text.horizon(info.settings.horizon),
        "created": info.created.isoformat(timespec="seconds"),
    }


def _show(info: "SessionInfo", json: bool) -> None:
    from lookleap.lab.render import text

    settings = info.settings
    facts = _summary(info) | {
        "comparison": "keys" if settings.shared else "questions" if settings.questions else "ranks",
        "earlier": len(settings.earlier),
        "tie_key": info.tie_key.hex(),
        "seed": str(settings.seed) if info.closed else None,
    }
    if json:
        accepted = [decision.id for decision in info.accepted]
        plan = {"parameters": info.parameters, "guarantee": asdict(info.guarantee)}
        unmet = [{"attribute": a, "value": v, "seats": n} for (a, v), n in info.unmet.items()]
        results = {"accepted": accepted, "declined": info.declined, "unmet": unmet}
        print_json(facts | plan | results | {"warnings": info.warnings})
        return
    facts["policy"] = text.policy(info.policy, info.parameters)
    facts["seed"] = facts["seed"] or "hidden until it closes"
    facts["matroid"] = f"{facts['matroid']}: {text.constraint(settings.matroid)}"
    facts["guarantee"] = text.promise(info.guarantee)
    if not settings.earlier:
        del facts["earlier"]
    if info.unmet:
        facts["unmet"] = ", ".join(f"{n} for {a} {v}" for (a, v), n in info.unmet.items())
    declined = f", of whom {len(info.declined):,} declined" * bool(info.declined)
    facts["accepted"] = f"{len(info.accepted)}{declined}"
    say(*(f"{name:<11}{value}" for name, value in facts.items()))
    for decision in info.accepted:
        slot = "" if decision.slot is None else f" in slot {decision.slot}"
        why = decision.explanation + " (declined)" * (decision.id in info.declined_after)
        say(f"  {decision.id}{slot}, at position {decision.position}: {why}")
    warn(info.warnings)
