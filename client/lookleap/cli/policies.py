from lookleap.cli import options as opt
from lookleap.cli.terminal import print_json, say


@opt.with_groups
def policies(server: opt.ServerOptions, json: opt.Json = False) -> None:
    """List the policies, with what each fits and guarantees."""
    with server.client(keep=False) as client:
        offered = client.list_policies()
    if json:
        print_json({"policies": [policy._asdict() for policy in offered]})
        return
    for policy in offered:
        parameters = f" ({', '.join(policy.parameters)})" if policy.parameters else ""
        say(policy.name + parameters, f"  {policy.summary}")
        say(f"  Fits: {policy.fit}", f"  Guarantee: {policy.guarantee}", "")
    say(
        "best", "  The best results on ordinary data, with no proof: pacing if there is a budget or"
    )
    say("  history that it can use, and otherwise forecast.", "")
    say("auto", "  The default: of those that fit and are fast enough, the highest proven share.")
