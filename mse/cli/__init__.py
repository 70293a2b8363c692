"""The `mse` command. Each subcommand has a module."""

import io
import os
import re
import sys
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Annotated, TextIO

import typer

from mse.cli.helping import Command, Group, epilog
from mse.cli.output import say
from operating_models.errors import InputError, InputWarning

# Their tables are long and come at once, so a warning above them would scroll out of sight.
_WARN_LAST = {"stock", "reference-points", "assess", "advise"}
_WARN_AGAIN = {"run"}  # at once too, while a long run can still be stopped

COMMANDS = {
    "new": "Write a starter experiment, or copy a shipped one.",
    "run": "Run an experiment, print its verdicts, and save its results.",
    "summary": "Print each procedure's performance, with Monte Carlo errors.",
    "export": "Write a table of results for a spreadsheet.",
    "report": "Write one HTML file for stakeholders, which works offline.",
    "workshop": "Serve the report live, with sliders to build new rules.",
    "stock": "List the shipped stocks, or print a stock's history.",
    "reference-points": "Print the reference points of a stock or a table at age.",
    "assess": "Fit an assessment to your data.",
    "advise": "Apply a procedure to real data, and print the quota.",
}


def build_app(wanted: Collection[str]) -> typer.Typer:
    """Only the `wanted` commands are imported, so that listing them all stays quick."""
    app = typer.Typer(
        help="Management strategy evaluation for fisheries.",
        cls=Group,
        epilog="To begin: mse run hake. `mse COMMAND --help` has each command's examples.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name, summary in COMMANDS.items():
        module = name.replace("-", "_")
        command = getattr(import_module(f"mse.cli.{module}"), module) if name in wanted else _listed
        more = epilog(name) if name in wanted else None
        app.command(name, short_help=summary, epilog=more, cls=Command)(command)
    return app


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"fisheries-mse {version('fisheries-mse')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def _listed() -> None:
    """Stands for a command that was not asked for."""


@contextmanager
def _plain_warnings(command: str) -> Iterator[None]:
    """Give each warning one line of standard error: at once, after a success, or both."""
    seen: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if (line := f"warning: {message}") not in seen:
            seen.append(line)
            if command not in _WARN_LAST:
                say(line)

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield
        except SystemExit as stop:  # how typer ends every command
            if command in {*_WARN_LAST, *_WARN_AGAIN} and seen and not stop.code:
                with suppress(OSError):
                    sys.stdout.flush()
                say("\n".join(seen))
            raise


def _at_home(word: str) -> str:
    """No shell expands ~ after --out=, and those of Windows expand none for a program."""
    found = re.fullmatch(r"(--[\w-]+=)?~([/\\].*)?", word)
    return f"{found[1] or ''}{Path.home()}{found[2] or ''}" if found else word


def _abandon_if_broken(*streams: TextIO) -> None:
    """Python would try them again as it ends, and replace our exit status with its own."""
    for stream in streams:
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main() -> None:
    """A user's mistake ends in one message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's accents
    try:
        with _plain_warnings("".join(sys.argv[1:2])):
            build_app(sys.argv[1:3])(list(map(_at_home, sys.argv[1:])), prog_name="mse")
    except (InputError, OSError) as error:
        say(f"error: {error}")
        sys.exit(2)
    finally:
        # A table that could not be written is a failure, unless it is only a run's summary.
        _abandon_if_broken(sys.stderr, *[sys.stdout] * (sys.argv[1:2] == ["run"]))
