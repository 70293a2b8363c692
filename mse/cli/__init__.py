"""The `mse` command. Each subcommand has a module."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec

import typer

from mse.cli.output import say
from operating_models.errors import InputError
from operating_models.readers.text import InputWarning

# Their tables are long and come at once, so a warning above them would scroll out of sight.
_WARN_LAST = {"stock", "reference-points", "assess"}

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


@contextmanager
def _plain_warnings(last: bool) -> Iterator[None]:
    """Give each warning one line of standard error, at once or after a command that succeeds."""
    seen: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (line := f"warning: {message}") not in seen:
            seen.append(line)
            if not last:
                say(line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield
        except SystemExit as stop:  # how typer ends every command
            if last and seen and not stop.code:
                sys.stdout.flush()
                say("\n".join(seen))
            raise


def main() -> None:
    """A user's mistake ends in one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's accents
    try:
        with _plain_warnings(last=bool(_WARN_LAST.intersection(sys.argv[1:2]))):
            app(prog_name="mse")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
