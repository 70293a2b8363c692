"""The `mse` command. Each subcommand has a module."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from mse.cli.stock import plain_warnings
from operating_models.errors import InputError

app = typer.Typer(
    help="Management strategy evaluation for fisheries.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for _name in (
    "new", "run", "summary", "export", "report", "workshop", "stock", "reference_points", "assess",
):  # fmt: skip
    if find_spec(f"mse.cli.{_name}"):
        app.command()(getattr(import_module(f"mse.cli.{_name}"), _name))


def main() -> None:
    """A user's mistake ends in one message and exit status 2."""
    try:
        with plain_warnings():
            app(prog_name="mse")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
