"""`mse summary`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from mse.checks.review import as_block
from mse.cli.output import CsvFlag, print_csv, say
from mse.cli.score_tables import print_summary
from mse.results import Results, load_results
from mse.storage.store import is_under_way


def summary(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    by_year: Annotated[bool, typer.Option("--by-year", help="Make each year a period.")] = False,
    csv: CsvFlag = False,
) -> None:
    """Print each procedure's performance, with Monte Carlo errors, even while it runs."""
    loaded = load_results(results, partial=True)
    if not loaded.partial and is_under_way(results):
        say(f"These results are whole, but a run that writes {results} has not ended.")
    if not csv:
        print_summary(loaded, by_year)
    else:
        _print_as_csv(loaded, by_year)
    for block in as_block(loaded.warnings):
        say(f"warning: {block}")


def _print_as_csv(loaded: Results, by_year: bool) -> None:
    table = loaded.summary(by_year=by_year)
    zero = table.dropna(subset="upper_bound")
    bounds = zero.assign(metric=zero["metric"] + "_upper_bound", value=zero["upper_bound"])
    print_csv(pd.concat([table, bounds]).sort_index(kind="stable").drop(columns="upper_bound"))
    for note in table.attrs["notes"]:
        say(note)
