"""`mse reference-points`."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import typer

from mse.cli import tables
from mse.cli.output import CsvFlag, print_csv, print_table, say
from mse.cli.stock import (
    Blocks,
    CurveName,
    FAges,
    Item,
    KeepOrSum,
    LimitTonnes,
    RecruitmentYears,
    Settings,
    Steepness,
    format_options,
    given,
)
from operating_models.display import levels
from operating_models.loading import existing_path, load_stock, reader_of
from operating_models.readers.at_age import per_recruit
from operating_models.stock import Stock
from operating_models.stock_recruit import shape_of
from operating_models.stocks import SHIPPED
from operating_models.tables.account import name_of

_MEANINGS = {
    "f01": "yield per recruit rises at a tenth of its first slope",
    "fmax": "yield per recruit peaks",
    "f20": "20% of unfished spawning per recruit",
    "f30": "30% of unfished spawning per recruit",
    "f40": "40% of unfished spawning per recruit",
    "fmsy": "equilibrium yield peaks",
    "msy": "that yield, a year",
    "bmsy": "spawning output at FMSY",
    "b0": "static unfished spawning output",
    "r0": "unfished recruits a year",
}


def reference_points(
    source: Annotated[
        str,
        typer.Argument(
            metavar="NAME or PATH",
            help="A shipped stock, your own assessment, or a table with the columns age, "
            "natural_mortality, weight, maturity and selectivity.",
        ),
    ],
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
    columns: tables.Columns = None,
    units: tables.Units = None,
    sheets: tables.Sheets = None,
    decimal: tables.Decimal = None,
    account: tables.Account = False,
) -> None:
    """Print the reference points of a stock, or of a table at age. Every F is per year."""
    chosen = given(curve=curve, recruitment_years=recruitment_years, limit_tonnes=limit_tonnes)
    chosen |= format_options(item, blocks, areas, settings)
    with tables.as_said(source, columns, units, sheets, decimal, account) as said:
        if not chosen and _is_per_recruit(said):
            stock, notes = _from_table(said, steepness, f_ages)
            title = f"{stock.name}: F per year; msy, bmsy and b0 for an R0 of 1"
        else:
            stock, notes = _from_stock(said, chosen | given(steepness=steepness), f_ages)
            unit = stock.biology.spawning_unit
            title = f"{stock.name}: F per year, yield in t, spawning output in {unit}"
    points = stock.reference_points()
    missing = points.isna().mean()
    # A point that does not exist lies above any that does, so it counts towards the median.
    medians = points.fillna(float("inf")).median().replace(float("inf"), float("nan"))
    if csv:
        print_csv(medians.rename_axis("name").reset_index(name="value"))
    else:
        if stock.draws > 1:
            title += f"; medians of {stock.draws:,} draws"
        rows = ([name, value, _meaning(str(name))] for name, value in medians.items())
        print_table(title, ["name", "value", "meaning"], rows)
    ages = stock.f_ages
    defined = f"the mean over ages {ages[0]:g} to {ages[1]:g}" if ages else "the highest at age"
    if stock.areas:
        defined += ", with each area weighted by its share of that age's unfished numbers"
    for note in (f"F is {defined}.", *notes):
        say(note)
    for name, share in missing[missing > 0].drop(["msy", "bmsy"], errors="ignore").items():
        say(f"{name} does not exist" + (f" in {share:.1%} of draws." if share < 1 else "."))


def _meaning(name: str) -> str:
    return _MEANINGS.get(name) or f"equilibrium at {name.removeprefix('fb')}% of static B0"


def _is_per_recruit(source: Any) -> bool:
    if (name := name_of(source)) in SHIPPED:
        return False
    path = existing_path(name)
    return not path.is_dir() and reader_of(path) is None and per_recruit.recognises(source)


def _from_table(
    source: Any, steepness: float | None, f_ages: tuple[float, float] | None
) -> tuple[Stock, list[str]]:
    stock = per_recruit.read_stock(source, steepness=steepness, f_ages=f_ages)
    notes = [f"Age {stock.biology.ages[-1]:g} is a plus group."]
    if not stock.biology.spawning_time.any():
        notes.append("Spawning is at the start of the year.")
    if steepness is None:
        notes.append(
            "With no --steepness, recruitment is assumed not to fall with the stock, so fmsy is "
            "fmax, and fb20 and fb40 are f20 and f40. A Beverton-Holt curve would lower all three."
        )
    else:
        notes.append(f"Recruitment is Beverton-Holt with a steepness of {steepness:g}.")
    return stock, notes


def _from_stock(
    source: Any, options: dict[str, Any], f_ages: tuple[float, float] | None
) -> tuple[Stock, list[str]]:
    stock = load_stock(source, **options)
    if f_ages is not None:
        stock = replace(stock, f_ages=f_ages)
    curve = stock.recruitment.curve
    shape = f", steepness {np.median(shape_of(curve)):.3g}" if hasattr(curve, "steepness") else ""
    notes = [f"Recruitment is {type(curve).__name__}{shape}. Source: {stock.source}"]
    b0 = "dynamic B0, which at equilibrium is the static" if stock.dynamic_b0 else "static B0"
    notes.append(levels(stock, b0))
    return stock, notes
