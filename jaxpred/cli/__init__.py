"""The `jaxpred` command. It reads arguments, calls the API and prints; JAX loads only when a command runs."""

import sys

from jaxpred.cli.commands import app
from jaxpred.errors import InputError


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
