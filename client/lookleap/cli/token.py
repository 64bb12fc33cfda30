import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from lookleap.cli import options as opt


def token(
    tenant: Annotated[str, Argument(help="Whose sessions the token opens.")],
    tokens: Annotated[Path, opt.option("The file that `serve` reads.", "FILE", env="TOKENS")],
) -> None:
    """Print a new bearer token, once, and store its hash."""
    from lookleap.server.runtime.auth import issue_token

    print(issue_token(tokens, tenant))
    print("Only its hash is stored. A server takes it from its next start.", file=sys.stderr)
