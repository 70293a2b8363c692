"""`mse assess`."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from estimators.fit import Fit
from estimators.fitting.method import Method
from mse.cli import tables
from mse.cli.output import CsvFlag, print_csv, print_table, say
from mse.cli.settings import pairs
from operating_models.errors import InputError, check_choice
from operating_models.figure_words import LANGUAGES

METHODS = {
    "catch-at-age": "CatchAtAge",
    "catch-at-length": "CatchAtLength",
    "state-space": "StateSpace",
    "adapt": "Adapt",
    "production": "SurplusProduction",
    "length-spr": "LengthSpr",
    "depletion": "Depletion",
}
_COLUMNS = ("time", "ssb", "biomass", "recruits", "f")
_MOST_PARAMETERS = 16


def assess(
    method: Annotated[str, typer.Argument(help=f"One of {', '.join(METHODS)}.")],
    path: Annotated[Path, typer.Argument(help="The data: a file or a folder.")],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A setting of the method; repeatable."),
    ] = None,
    figures: Annotated[Path | None, typer.Option(help="A folder for plots of the fit.")] = None,
    lang: Annotated[str, typer.Option(help="The language of the figures: en or es.")] = "en",
    csv: CsvFlag = False,
    columns: tables.Columns = None,
    units: tables.Units = None,
    sheets: tables.Sheets = None,
    decimal: tables.Decimal = None,
    account: tables.Account = False,
) -> None:
    """Fit an assessment to your data. The exit status is 1 if the fit does not converge."""
    check_choice("lang", lang, LANGUAGES)
    check_choice("the method", method, METHODS)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    with tables.as_said(path, columns, units, sheets, decimal, account) as said:
        fit = mse.assess(_build(getattr(mse, METHODS[method]), settings or []), said)
    if not fit.converged:
        say(f"error: {path}: {'; '.join(fit.warnings)}")
        raise typer.Exit(1)
    if csv:
        own = [name for name in fit.series if name not in _COLUMNS and not name.endswith("_se")]
        # A method with no biomass has little to say without its own columns, such as SPR.
        shown = [name for name in _COLUMNS if name in fit.series]
        print_csv(fit.series[shown if "biomass" in shown else shown + own])
    else:
        _print(fit, f"{method} on {path}")
    for warning in fit.warnings:
        say(f"warning: {warning}")
    if figures:
        fit.plot.in_language(lang).save(figures)
        say(f"Figures are in {figures}.")


def _build(kind: Any, settings: list[str]) -> Method:
    given = pairs("--set", settings)
    for name in given:
        check_choice("a setting", name, [field.name for field in fields(kind)])
    return kind(**given)


def _print(fit: Fit, title: str) -> None:
    series = fit.series.dropna(how="all", subset=fit.series.columns[1:])
    names = [name for name in series.columns[1:] if not name.endswith("_se")]
    columns = [column for name in names for column in (name, f"{name}_se")]
    rows = ([f"{time:.6g}", *rest] for time, *rest in series[["time", *columns]].to_numpy())
    print_table(title, ["time", *("se" if c.endswith("_se") else c for c in columns)], rows)
    single = fit.parameters[~fit.parameters.index.str.endswith("]")].head(_MOST_PARAMETERS)
    print_table("Parameters", ["name", "value", "se"], single.itertuples())
    print_table("Negative log-likelihood", ["component", "value"], fit.components.items())
