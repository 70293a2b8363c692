"""`mse report`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.output import say
from mse.report.page import write_report
from mse.results import load_results


def report(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    out: Annotated[Path | None, typer.Option(help="The page.", show_default="RESULTS.html")] = None,
    lang: Annotated[str, typer.Option(help="The language it opens in: en or es.")] = "en",
    figures: Annotated[
        Path | None, typer.Option(help="A folder for the main figures, in that language.")
    ] = None,
) -> None:
    """Write a report for stakeholders: one HTML file that works offline."""
    with load_results(results, partial=True) as loaded:
        path = write_report(loaded, out or results.with_suffix(".html"), lang=lang)
        if figures:
            loaded.plot.in_language(lang).save(figures)
            say(f"Figures are in {figures}.")
    for note in loaded.notes:
        say(note)
    say(f"The report is in {path} ({path.stat().st_size / 1e6:.1f} MB).")
