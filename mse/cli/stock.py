"""`mse stock`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from mse.cli import tables
from mse.cli.output import CsvFlag, print_csv, print_table, say
from mse.cli.settings import pairs
from mse.import_check import ImportCheck, departures_in_words
from operating_models.conditioning.choices import CURVES
from operating_models.errors import InputError, check_choice
from operating_models.loading import load_stock
from operating_models.readers.at_age import TEMPLATE
from operating_models.stock import Stock
from operating_models.stocks import SHIPPED

Steepness = Annotated[
    float | None, typer.Option(help="The stock-recruit curve's steepness.", show_default=False)
]
CurveName = Annotated[
    str | None,
    typer.Option(help=f"For an import without one: {', '.join(CURVES)}.", show_default=False),
]
RecruitmentYears = Annotated[
    tuple[int, int] | None,
    typer.Option(metavar="FIRST LAST", help="Fit that curve to the recruits of these years."),
]
LimitTonnes = Annotated[
    float | None, typer.Option(help="That import's limit of spawning biomass.", show_default=False)
]
Item = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which FLStock of an R file.", show_default=False)
]
Blocks = Annotated[
    list[str] | None,
    typer.Option("--block", metavar="ROLE=NAME", help="A block of an ADMB report, or its values."),
]
KeepOrSum = Annotated[
    str | None,
    typer.Option(metavar="keep|sum", help="Keep a Stock Synthesis model's areas, or sum them."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Any other option of load_stock; repeatable."),
]
FAges = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="FIRST LAST", help="Define F as the mean over these ages."),
]


def stock(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME or PATH]",
            help="A shipped stock, or your own: Stock Synthesis, Lowestoft, FLR, an ADMB report, "
            "MESTOCK, tables at age or a saved stock.",
        ),
    ] = None,
    csv: CsvFlag = False,
    steepness: Steepness = None,
    f_ages: FAges = None,
    curve: CurveName = None,
    recruitment_years: RecruitmentYears = None,
    limit_tonnes: LimitTonnes = None,
    item: Item = None,
    blocks: Blocks = None,
    areas: KeepOrSum = None,
    settings: Settings = None,
    figure: Annotated[
        Path | None, typer.Option(help="Draw an import against its source, as PNG, PDF or SVG.")
    ] = None,
    template: Annotated[
        bool, typer.Option("--template", help="Print a table at age to fill with your own stock.")
    ] = False,
    columns: tables.Columns = None,
    units: tables.Units = None,
    sheets: tables.Sheets = None,
    decimal: tables.Decimal = None,
    account: tables.Account = False,
) -> None:
    """List the shipped stocks, or print the history of one or of your own assessment."""
    if template:
        if source is not None:
            raise InputError("--template takes no stock; use `mse stock --template > FILE.csv`")
        sys.stdout.write(TEMPLATE.read_text(encoding="utf-8"))
        return
    options = given(steepness=steepness, f_ages=f_ages)
    options |= given(curve=curve, recruitment_years=recruitment_years, limit_tonnes=limit_tonnes)
    options |= format_options(item, blocks, areas, settings)
    if source is None:
        if options or figure:
            raise InputError("name a stock for these options to apply to")
        _list_shipped(csv)
        return
    if figure:
        check_choice("the figure's suffix", figure.suffix.lower(), (".png", ".pdf", ".svg"))
    with tables.as_said(source, columns, units, sheets, decimal, account) as said:
        loaded = load_stock(said, **options)
    check = ImportCheck(loaded) if figure or (loaded.origin and source not in SHIPPED) else None
    if check and figure:
        check.plot().savefig(figure, dpi=130)
    if csv:
        print_csv(loaded.history().drop(columns="static_depletion"))
    else:
        _print_history(loaded)
    if check:
        (say if csv else print)("\n".join(departures_in_words(check)))


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def format_options(
    item: Item, blocks: Blocks, areas: KeepOrSum, settings: Settings
) -> dict[str, Any]:
    own = given(item=item, blocks=pairs("--block", blocks) or None, areas=areas)
    return pairs("--set", settings) | own


def _list_shipped(csv: bool) -> None:
    rows = [(name, (build.__doc__ or "").splitlines()[0]) for name, build in SHIPPED.items()]
    if csv:
        print_csv(pd.DataFrame(rows, columns=["name", "description"]))
    else:
        print_table("Shipped stocks", ["name", "description"], rows)


def _print_history(loaded: Stock) -> None:
    history, biology = loaded.history(), loaded.biology
    history = history.astype(object).where(history.notna(), "")
    units = {
        "ssb": biology.spawning_unit,
        "biomass": "t",
        "recruits": biology.number_unit,
        "catch": "t",
    }
    headings = [f"{name} ({units[name]})" if name in units else name for name in history]
    title = f"{loaded.name} ({loaded.basis}): {loaded.source}"
    if loaded.draws > 1:
        title += f"; medians of {loaded.draws:,} draws"
    print_table(
        title, headings, ([f"{t:.6g}", *rest] for t, *rest in history.itertuples(index=False))
    )
