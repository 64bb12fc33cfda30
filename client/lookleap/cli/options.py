"""Options that several commands share."""

import dataclasses
import inspect
import os
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from lookleap.cli.terminal import FLAG_WARNINGS, warn

if TYPE_CHECKING:
    from lookleap.client import Client
    from lookleap.client.connection import Options
    from lookleap.traces import Reading, TableConstraint
    from lookleap.traces.formats.source import Source


def option(help: str, metavar: str | None = None, *names: str, env: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, envvar=env and f"LOOKLEAP_{env}")


def flag(name: str, help: str, env: str | None = None) -> Any:
    return option(help, None, name, env=env)


TracePath = Annotated[
    str, Argument(help="CSV, JSON, xlsx, Parquet, a graph, an export, or - for standard input.")
]
Json = Annotated[bool, flag("--json", "Print one JSON object and nothing else.")]
Fill = Annotated[
    bool, flag("--fill", "Near the end, accept whatever fits, so no seat stays empty.")
]
Html = Annotated[Path | None, option("Also write a report that works offline.", "FILE")]
Seed = Annotated[
    int | None, Option(help="Fixes all randomness.", metavar="N", min=0, max=2**64 - 1)
]
MaxBytes = Annotated[int, option("The largest file to read.", "N", env="MAX_BYTES")]
Processes = Annotated[
    int | None,
    Option(help="How many processes. By default, one for each core.", metavar="N", min=1),
]
Db = Annotated[
    str | None,
    option(
        "The journal: sqlite:///PATH or postgresql://…. By default, a file in your data folder.",
        "URL",
        env="DB",
    ),
]


def default_db() -> str:
    """One place for each user, so that a session is found again from any folder."""
    from platformdirs import user_data_path

    # This is the system's own on Linux. Elsewhere, a journal that is already there stays.
    folder = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "lookleap"
    if not (os.environ.get("XDG_DATA_HOME") or (folder / "journal.db").exists()):
        folder = user_data_path("lookleap", appauthor=False)
    with suppress(OSError):  # The journal takes a path as it is written if its folder exists.
        folder.mkdir(parents=True, exist_ok=True)
    return f"sqlite:///{folder / 'journal.db'}"


class Command(TyperCommand):
    """Warns of a flag that takes one value and is given several."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given: list[Any] = self.make_parser(ctx).parse_args(args=list(args))[2]
        FLAG_WARNINGS.set(
            [
                f"{each.opts[0]} takes one value and was given {count}. Only the last was used."
                for each, count in Counter(given).items()
                if count > 1 and not (each.multiple or each.is_flag)
            ]
        )
        if FLAG_WARNINGS.get():  # Printing loads the engine, which --help must not wait for.
            warn(FLAG_WARNINGS.get())
        return super().parse_args(ctx, args)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each parameter that is a dataclass of options into the command's own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    spread = [p for name, p in own.items() if name not in groups]
    spread += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
        command(**values)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])
    run.__dict__["__signature__"] = signature
    run.__annotations__ = {p.name: p.annotation for p in spread}
    return run


@dataclass(frozen=True)
class ConstraintOptions:
    pick: Annotated[int | None, option("Accept at most K in all.", "K")] = None
    quota: Annotated[
        list[str] | None,
        option("A cap for each group: team=2, dept,team=3 or team:Design=1. Repeat it.", "RULE"),
    ] = None
    at_least: Annotated[
        list[str] | None, option("Keep seats for one group, as in gender:F=4. Repeat it.", "RULE")
    ] = None
    budget: Annotated[str | None, option("The most that all costs may add up to.", "AMOUNT")] = None
    cost: Annotated[str | None, option("The column of costs. By default, cost.", "COLUMN")] = None
    per_cost: Annotated[bool, flag("--per-cost", "Rank by score per cost.")] = False
    edge: Annotated[str | None, option("Rows are links, and may form no cycle.", "FROM,TO")] = None
    slots: Annotated[
        list[str] | None,
        option("Each row needs a slot that it lists. Repeat it for yes/no columns.", "COLUMN"),
    ] = None
    capacity: Annotated[
        list[str] | None, option("How many a slot holds, if not 1. Repeat it.", "SLOT=N")
    ] = None
    assign: Annotated[
        bool, flag("--assign", "Give each accepted row a slot that never changes.")
    ] = False
    strict: Annotated[bool, flag("--strict", "Refuse a slot that no --capacity names.")] = False
    vector: Annotated[str | None, option("Rows must be linearly independent.", "X,Y,Z")] = None
    field: Annotated[int | None, option("Compute vectors modulo a prime.", "PRIME")] = None

    def constraint(self) -> "TableConstraint":
        from lookleap.traces import TableConstraint

        return TableConstraint(**{name: v for name, v in vars(self).items() if v is not None})


@dataclass(frozen=True)
class TraceOptions:
    score: Annotated[
        list[str] | None,
        option("The column to rank by. By default, score. Repeat it to break ties.", "COLUMN"),
    ] = None
    order: Annotated[
        list[str] | None, option("If the scores are words, list them, best first.", "BEST,NEXT,…")
    ] = None
    lowest: Annotated[bool, flag("--lowest", "A smaller score is better.")] = False
    id: Annotated[
        str | None, option("The column of ids. By default, id or else the row's number.", "COLUMN")
    ] = None
    time: Annotated[
        str | None, option("When each row arrived: a column, or DATE,TIME.", "COLUMN")
    ] = None
    start: Annotated[str | None, option("The window's start.", "TIME", "--from")] = None
    until: Annotated[str | None, option("The window's end, or its last day.", "TIME")] = None
    skip_unscored: Annotated[bool, flag("--skip-unscored", "Skip rows with no score.")] = False
    totals: Annotated[
        str | None, option("What to do with rows that look like totals.", "skip|keep")
    ] = None
    match_case: Annotated[bool, flag("--match-case", "Treat Web and web as different names.")] = (
        False
    )
    decimal: Annotated[str | None, option("The decimal mark, if in doubt.", ".|,")] = None
    dates: Annotated[
        str | None, option("How dates are written: dmy, mdy, ymd, epoch or a pattern.", "SPELLING")
    ] = None
    zone: Annotated[
        list[str] | None,
        option(
            "The time zone of times that name none, or an unclear one. By default, UTC.", "ZONE"
        ),
    ] = None
    durations: Annotated[str | None, option("What 1:30 means, if in doubt.", "h:m|m:s")] = None
    separator: Annotated[
        str | None, option("The mark between the slots in a cell, if in doubt.", "MARK")
    ] = None
    header: Annotated[
        bool | None, flag("--header/--no-header", "Whether the file has a header row, if in doubt.")
    ] = None
    encoding: Annotated[str | None, option("The file's encoding, if in doubt.", "NAME")] = None
    sheet: Annotated[str | None, option("The workbook's sheet, if in doubt.", "NAME")] = None
    max_bytes: MaxBytes = 2**30

    def source(self, path: str) -> "Source":
        from lookleap.traces.formats.source import Source

        return Source.read(path, self.max_bytes)

    def reading(self) -> "Reading":
        from lookleap.traces import Reading
        from lookleap.traces.cells.lists import split_list

        given = {name: v for name, v in vars(self).items() if v is not None and name != "max_bytes"}
        if self.order:
            given["order"] = [word for words in self.order for word in split_list(words)]
        return Reading(**given)


@dataclass(frozen=True)
class SearchOptions:
    count: Annotated[
        str | None,
        option("How many arrivals are expected. By default, the number of rows.", "N|LOW..HIGH"),
    ] = None
    earlier: Annotated[
        str | None,
        option("An earlier round to rank against: a table, or a shared session's export.", "FILE"),
    ] = None
    declines: Annotated[
        str | None, option("The yes/no column of who would turn an offer down.", "COLUMN")
    ] = None


@dataclass(frozen=True)
class ServerOptions:
    server: Annotated[
        str | None,
        option("One or more HOST:PORT. By default, an embedded server.", "ADDRESS", env="SERVER"),
    ] = None
    db: Db = None
    token: Annotated[str | None, option("A bearer token.", "TEXT", env="TOKEN")] = None
    tls: Annotated[bool, flag("--tls", "Use TLS, with the system's authorities.", "TLS")] = False
    tls_ca: Annotated[
        Path | None, option("Use TLS, and trust this authority.", "FILE", env="TLS_CA")
    ] = None
    tls_cert: Annotated[
        Path | None, option("Your certificate, for mutual TLS.", "FILE", env="CLIENT_CERT")
    ] = None
    tls_key: Annotated[
        Path | None, option("Your private key, for mutual TLS.", "FILE", env="CLIENT_KEY")
    ] = None

    def credentials(self) -> "Options":
        if self.server is None:
            return {}
        return {
            "token": self.token,
            "tls": self.tls,
            "tls_ca": self.tls_ca,
            "tls_cert": self.tls_cert,
            "tls_key": self.tls_key,
        }

    @contextmanager
    def address(self, keep: bool, create: bool = True, http: bool = False) -> Iterator[str]:
        """The given server, or an embedded one, whose journal is temporary unless `keep`.

        Without `create`, no journal is made: one that --db names must exist.
        """
        if self.server is not None:
            yield self.server
            return
        from lookleap.server import Limits, embedded

        limits = Limits.parse(os.environ.get("LOOKLEAP_LIMIT", "").split())
        db = (self.db or default_db()) if keep else None
        if db and not (create or self.db or Path(db.removeprefix("sqlite:///")).exists()):
            db = None  # An empty, temporary one gives the same answers.
        door, port = ("http", "127.0.0.1:0") if http else ("listen", None)
        with embedded(db, door, http=port, limits=limits, create=create or not self.db) as address:
            yield address

    @contextmanager
    def client(self, keep: bool = True, create: bool = True) -> Iterator["Client"]:
        from lookleap.client import Client

        with self.address(keep, create) as address, Client(address, **self.credentials()) as client:
            yield client
