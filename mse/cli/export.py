"""`mse export`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.output import say
from mse.results import load_results
from operating_models.errors import InputError


def export(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    out: Annotated[Path, typer.Argument(help="A name that ends in .csv or .xlsx.")],
    table: Annotated[
        str,
        typer.Option(
            help="summary, by-year, trajectories, decisions, fleets, indices or reference-points."
        ),
    ] = "summary",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Write a table of results for a spreadsheet."""
    if out.is_file() and out.suffix.lower() in (".csv", ".xlsx") and not overwrite:
        raise InputError(f"{out} exists; choose another name, or add --overwrite")
    with load_results(results) as loaded:
        loaded.export(out, table, overwrite=overwrite)
    for note in loaded.notes:
        say(note)
    say(f"Wrote {out}.")
