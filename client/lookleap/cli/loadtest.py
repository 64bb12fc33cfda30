from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from lookleap.cli import options as opt
from lookleap.cli.terminal import check_outputs, print_json, print_table, progress_bar, say, warn

if TYPE_CHECKING:
    from lookleap.lab.results.load import LoadResult


@opt.with_groups
def loadtest(
    constraint: opt.ConstraintOptions,
    reading: opt.TraceOptions,
    server: opt.ServerOptions,
    trace: Annotated[
        str | None, Argument(help="The file to offer. By default, a generated one.")
    ] = None,
    policy: Annotated[
        list[str] | None, opt.option("NAME or module:Class. Repeat it. By default, auto.", "P")
    ] = None,
    sessions: Annotated[
        int, Option(help="How many sessions run at once.", metavar="N", min=1, max=10_000)
    ] = 16,
    duration: Annotated[
        float, Option(help="How long each policy runs.", metavar="SECONDS", min=0.1, max=86_400)
    ] = 5,
    rate: Annotated[
        float | None,
        Option(
            help="Send this many arrivals a second in all, without waiting.", metavar="N", min=0.1
        ),
    ] = None,
    stream: Annotated[bool, opt.flag("--stream", "Use StreamOffers, and not unary calls.")] = False,
    http: Annotated[
        bool, opt.flag("--http", "Use JSON over HTTP. --server is then the HTTP address.")
    ] = False,
    shared: Annotated[
        bool, opt.flag("--shared", "Have --sessions callers offer to one shared session.")
    ] = False,
    batch: Annotated[
        int, Option(help="Arrivals in each streamed message.", metavar="N", min=1)
    ] = 100,
    arrivals: Annotated[
        int, Option(help="How many arrivals a generated session has.", metavar="N", min=10)
    ] = 1_000,
    workers: Annotated[
        int | None,
        Option(help="Client processes. By default, half the cores, or 2.", metavar="N", min=1),
    ] = None,
    html: opt.Html = None,
    json: opt.Json = False,
) -> None:
    """Measure throughput and latency over many sessions at once."""
    from lookleap.cli.inputs import load
    from lookleap.engine.errors import InvalidArgument
    from lookleap.lab import loadtest as lab
    from lookleap.lab.experiment.policy_request import PolicyRequest
    from lookleap.lab.load.driver import Load
    from lookleap.lab.render import text
    from lookleap.lab.workers import all_cores

    check_outputs(trace, html)
    if trace is None and constraint.constraint().flags():
        raise InvalidArgument("a constraint describes a trace. Name one, or leave it out.")
    http = http or (server.server or "").startswith(("http://", "https://"))
    if stream and (http or shared):
        raise InvalidArgument("--http and --shared make unary calls. Leave out --stream.")
    given = None if trace is None else load(trace, reading, constraint)
    traces = [given.trace] if given else lab.default_traces(arrivals)
    requests = [PolicyRequest.of(each) for each in policy or ["auto"]]
    policies, results = [each.for_server(embedded=server.server is None) for each in requests], []
    with (
        server.address(keep=False, http=http) as address,
        progress_bar("Loading", len(policies)) as progress,
    ):
        shape = (sessions, duration, rate, batch if stream else None, http, shared)
        loads = [Load(address, server.credentials(), p, traces[0], *shape) for p in policies]
        for fitted, name in [lab.choose_trace(each, traces) for each in loads]:
            results.append(lab.run(fitted, name, workers or max(all_cores() // 2, 2)))
            progress(len(results))

    pace = f"an open loop at {rate:,g} arrivals a second" if rate else "each as fast as it can"
    calls = f"streams of {batch} arrivals a message" if stream else "unary offers"
    calls += " over HTTP" if http else ""
    who = "callers on one shared session" if shared else "sessions at once"
    disallowed = sum(result.disallowed for result in results)
    lines = [
        f"{sessions:,} {who} for {duration:g} s, with {calls}, {pace}.",
        f"{disallowed} accepted sets were NOT allowed."
        if disallowed
        else "Every accepted set was allowed.",
    ]
    warnings = [*(given.notes if given else []), *(w for r in results for w in _warnings(r))]
    if html:
        from lookleap.lab.render import charts
        from lookleap.lab.render.html import write_report

        pictures = [charts.latencies(results)]
        write_report(html, "Load test", lines, warnings, pictures, text.load_grid(results))
    if json:
        print_json({"policies": list(map(_as_json, results)), "warnings": warnings})
    else:
        print_table(*text.load_grid(results))
        say("", *lines)
        warn(warnings)
    raise Exit(1 if disallowed else 0)


def _warnings(result: "LoadResult") -> list[str]:
    found = [f"{result.policy}: {count:,} × {error}." for error, count in result.errors.items()]
    if result.unsent > result.decisions / 100:
        found.append(
            f"{result.policy} fell behind the rate: {result.unsent:,} planned arrivals were never "
            "sent, so its latency is worse than shown."
        )
    return found


def _as_json(result: "LoadResult") -> dict[str, object]:
    latency = result.latency_ms
    return {
        "policy": result.policy,
        "requested": result.requested,
        "matroid": result.matroid,
        "decisions": result.decisions,
        "errors": result.errors.total(),
        "decisions_per_second": result.decisions_per_second,
        "latency_ms": {"p50": latency[50], "p99": latency[99], "max": latency[100]},
        "disallowed": result.disallowed,
        "unsent": result.unsent,
    }
