"""`mse summary`."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from mse.checks.review import as_block
from mse.cli.output import CsvFlag, as_typed, print_csv, say
from mse.cli.overview import print_overview
from mse.cli.score_tables import print_summary
from mse.results import Results, load_results
from mse.storage.store import is_under_way
from operating_models.errors import check_choice


def summary(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    by_year: Annotated[bool, typer.Option("--by-year", help="Make each year a period.")] = False,
    csv: CsvFlag = False,
    full: Annotated[
        bool, typer.Option("--full", help="Print every score of every scenario.")
    ] = False,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print every score of this scenario.")
    ] = None,
) -> None:
    """Print the trade-off and the verdicts, or every score, even while the run goes on."""
    loaded = load_results(results, partial=True)
    if not loaded.partial and is_under_way(results):
        say(f"These results are whole, but a run that writes {results} has not ended.")
    if scenario is not None:
        loaded = _only(loaded, scenario)
    if csv:
        _print_as_csv(loaded, by_year)
    elif full or by_year or scenario is not None:
        print_summary(loaded, by_year)
    else:
        print_overview(loaded, as_typed("mse", "summary", results))
    for block in as_block(loaded.warnings):
        say(f"warning: {block}")


def _only(loaded: Results, scenario: str) -> Results:
    """The objectives are then judged on it alone, even if it is a stress test."""
    names = loaded.data["fishery"].values
    check_choice("--scenario", scenario, dict.fromkeys(names.tolist()))
    data = loaded.data.isel(scenario=names == scenario)
    return Results(
        data.assign_coords(weight=data["weight"] * 0 + 1, stress_test=data["stress_test"] * 0)
    )


def _print_as_csv(loaded: Results, by_year: bool) -> None:
    table = loaded.summary(by_year=by_year)
    zero = table.dropna(subset="upper_bound")
    bounds = zero.assign(metric=zero["metric"] + "_upper_bound", value=zero["upper_bound"])
    print_csv(pd.concat([table, bounds]).sort_index(kind="stable").drop(columns="upper_bound"))
    for note in table.attrs["notes"]:
        say(note)
