"""ICES Lowestoft files: as data to fit, and as a stock where N and F at age are there."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from operating_models.arrays import Array, by, ratio
from operating_models.assumptions import Assumptions
from operating_models.components import Recruitment
from operating_models.errors import InputError, warn
from operating_models.observations import Observations, Series
from operating_models.readers import at_age, from_numbers
from operating_models.readers.lowestoft import units
from operating_models.readers.lowestoft.files import peek, read_matrix, read_surveys
from operating_models.readers.lowestoft.suite import Suite, find_suite, recognises
from operating_models.readers.lowestoft.surveys import (
    Surveys,
    as_said,
    continuation,
    survey_series,
    warn_of_missing_ages,
)
from operating_models.sampling import Index
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import ConstantRecruitment
from operating_models.tables.account import Entry, Tables
from operating_models.tables.grids import table_files
from operating_models.tables.quantities import HEADINGS, AtAge

__all__ = ["read_data", "read_stock", "recognises"]

CATCH_CV = 0.05
_MOST_YEARS_BEHIND = 2
_ESTIMATES = ("numbers", "fishing_mortality")
_USUAL_FILES = {
    "catch_numbers": "cn.dat or canum.txt",
    "weight": "sw.dat or west.txt",
    "natural_mortality": "nm.dat or natmor.txt",
    "maturity": "mo.dat or matprop.txt",
}


def read_data(
    path: str | Path | Tables, later_surveys: bool = False
) -> tuple[Observations, Assumptions]:
    """The catch at age, the surveys and the biology.

    They end with the catch, or with `later_surveys` in the year after if that has a survey.
    """
    suite, said = _opened(path)
    path = said.source
    found = _read(suite, [name for name in suite.files if name not in _ESTIMATES], said)
    _require(suite, found, *_USUAL_FILES)
    data = data_from(found, _surveys(suite, said), str(path), later_surveys)
    if suite.unread:
        warn(f"{path}: not read: {', '.join(suite.unread)}")
    return data


def data_from(
    found: dict[str, AtAge], surveys: Surveys, source: str, later_surveys: bool = False
) -> tuple[Observations, Assumptions]:
    """The suite's quantities as data to fit. FLR's objects hold the same ones."""
    catch = found["catch_numbers"]
    years, ages = catch.years, catch.ages
    if years is None or ages is None:
        raise InputError(f"{catch.source}: catch numbers need a row for each year (layout 1)")
    found, ages = _with_one_plus_group(found, years, ages)
    found = _up_to({name: _to_last_year(block, years) for name, block in found.items()}, ages)
    arrays = from_numbers.with_catch_defaults(
        {
            name: block.over(years, ages) if _may_have_gaps(name) else block.complete(years, ages)
            for name, block in found.items()
            if name in HEADINGS
        }
    )
    series = _catch(found, arrays["catch_weight"], years, ages)
    if (gaps := years[np.isnan(series.values[0])]).size:
        listed = ", ".join(f"{year:g}" for year in gaps)
        warn(f"{catch.source}: the catch of {listed} is unknown, as an age has no value")
    coming = years[-1:] + 1
    if later_surveys and any(np.any(s.values[s.years == coming] > 0) for _, s in surveys):
        arrays = dict(arrays)
        for name, values in arrays.items():
            if values.shape[1] > 1:
                new = found[name].over(coming, ages) if name in found else np.nan
                unsaid = np.isnan(new) | ((new == 0) & name.endswith("weight"))
                arrays[name] = np.hstack([values, np.where(unsaid, values[:, -1:], new)])
        years = np.append(years, coming)
        series = _catch(found, arrays["catch_weight"], years, ages)
    share = arrays["landed_share"]
    landed, discarded = share * arrays["landed_weight"], (1 - share) * arrays["discard_weight"]
    try:
        assumptions = Assumptions(
            from_numbers.biology_from(arrays, ages),
            Recruitment(ConstantRecruitment(1.0), lag=from_numbers.recruitment_lag(arrays, ages)),
            catch_weight=by(arrays["catch_weight"], "draw", "year", "sex", "age"),
            landed_share=by(ratio(landed, landed + discarded, 1.0), "draw", "year", "sex", "age"),
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return Observations(int(years[0]), series, survey_series(surveys, years, ages)), assumptions


@from_numbers.takes_options
def read_stock(
    path: str | Path | Tables, *, estimates: Any = None, real_data: bool = True, **options: Any
) -> Stock:
    """`estimates` are tables of N and F, by default those in the folder. With `real_data` the
    files' catches and surveys are the stock's past observations, and the surveys go on."""
    suite, said = _opened(path)
    path = said.source
    found = _read(suite, list(suite.files), said)
    _require(suite, found, "weight", "natural_mortality", "maturity")
    if estimates is not None:
        given, _ = at_age.read_quantities(estimates)
        found = {k: v for k, v in found.items() if k not in _ESTIMATES}
        found |= {k: v for k, v in given.items() if k in _ESTIMATES}
    elif not set(_ESTIMATES) <= set(found):
        found = _estimates_beside(suite.folder) | found
    if lacking := [quantity for quantity in _ESTIMATES if quantity not in found]:
        raise InputError(
            f"{path}: these Lowestoft files have no {' or '.join(lacking)} at age, so they are "
            "data, not yet a stock. Put your assessment's N and F beside them (n.txt and f.txt, or "
            "a CSV with the columns year, age, N and F), or fit them: `mse assess catch-at-age "
            "PATH`, or mse.assess(mse.CatchAtAge(), PATH).to_stock() for an operating model"
        )
    found = units.with_estimates_in_thousands(found, said.units.get("numbers"))
    found = _up_to(found, from_numbers.span(found)[1])
    stock = from_numbers.stock_from(
        {name: block for name, block in found.items() if name in HEADINGS},
        from_numbers.Options(**options),
        source=str(path),
        format="Lowestoft files",
        default_name=suite.name,
        omitted=[f"the file(s) {', '.join(suite.unread)}"] if suite.unread else [],
        catch_numbers=found.get("catch_numbers"),
    )
    if not real_data or "catch_numbers" not in found or stock.biology.sexes > 1:
        return stock
    return with_real_data(stock, found, _surveys(suite, said), str(suite.folder))


def _opened(source: str | Path | Tables) -> tuple[Suite, Tables]:
    """Users may say what a survey follows, or a unit, as they do of tables."""
    said = source if isinstance(source, Tables) else Tables(source)
    if said.sheet or said.decimal:
        raise InputError(
            f"{said.source}: Lowestoft files take columns and units, but no sheet or decimal"
        )
    suite = find_suite(Path(said.source).expanduser())
    roles = [
        *((file, role) for role, file in suite.files.items()),
        *((f, "surveys") for f in suite.surveys),
    ]
    entries = [Entry(str(file), "all of it", role) for file, role in roles]
    entries += [
        Entry(str(suite.folder / name), "all of it", note="not read") for name in suite.unread
    ]
    said.account = pd.DataFrame(entries, columns=Entry._fields)
    return suite, said


def _surveys(suite: Suite, said: Tables) -> Surveys:
    found = [(str(file), survey) for file in suite.surveys for survey in read_surveys(file)]
    return as_said(found, said.columns, str(said.source))


def _may_have_gaps(name: str) -> bool:
    return name.endswith("_weight") or name == "landed_share"


def _require(suite: Suite, found: dict[str, AtAge], *names: str) -> None:
    for name in names:
        if name not in found:
            raise InputError(
                f"{suite.folder}: no Lowestoft file holds {name}, as {_USUAL_FILES[name]} would"
            )


def _read(suite: Suite, names: list[str], said: Tables) -> dict[str, AtAge]:
    """The quantities, with the catch put together from landings and discards where it must be."""
    found = {name: read_matrix(suite.files[name], name) for name in names}
    found = units.in_thousands_and_kg(found, said.units, str(said.source))
    for name in ("spawning_time", "fishing_before_spawning"):
        if name not in found and "weight" in found:
            warn(f"{suite.folder}: no file holds {name}, so it is taken as 0")
            found[name] = AtAge(name, str(suite.folder), np.zeros((1, 1, 1, 1)))
    discards = found.get("discard_numbers")
    if discards and "landed_numbers" not in found and _holds_landings(suite, "catch_numbers"):
        found["landed_numbers"] = found.pop("catch_numbers")
        if "catch_weight" in found and "landed_weight" not in found:
            found["landed_weight"] = found.pop("catch_weight")
    landed, catch = found.get("landed_numbers"), found.get("catch_numbers")
    base = catch or landed
    if base is None or base.years is None or base.ages is None:
        return found
    grid = base.years, base.ages

    def put(name: str, values: Array) -> None:
        found.setdefault(name, replace(base, name=name, values=values))

    thrown = np.nan_to_num(discards.over(*grid)) if discards else 0.0
    put("catch_numbers", base.values + thrown)
    total = found["catch_numbers"].values
    if landed or discards:
        kept = landed.over(*grid) if landed else total - thrown
        put("landed_share", ratio(kept, total, np.nan).clip(0, 1))
    if "landed_weight" in found:
        share = found["landed_share"].over(*grid) if "landed_share" in found else 1.0
        weights = (found["landed_weight"], found.get("discard_weight", found["landed_weight"]))
        ashore, at_sea = (np.nan_to_num(weight.over(*grid)) for weight in weights)
        put("catch_weight", share * ashore + (1 - share) * at_sea)
    return found


def _holds_landings(suite: Suite, name: str) -> bool:
    """The VPA suite's code 2 means landings where discards are given apart; SAM's cn never does."""
    file = suite.files.get(name)
    header = peek(file) if file else None
    return bool(file and header and header.code == 2 and file.stem.lower() != "cn")


def _estimates_beside(folder: Path) -> dict[str, AtAge]:
    found: dict[str, AtAge] = {}
    errors = []
    for file in table_files(folder):
        try:
            given, _ = at_age.read_quantities(file)
        except InputError as error:
            errors += [error] * at_age.names_estimates(file)
            continue
        for name, block in given.items():
            if name in _ESTIMATES and block.years is not None and block.ages is not None:
                if name in found:
                    raise InputError(
                        f"{block.source}: {name} is also in {found[name].source}; remove one, or "
                        "choose with load_stock(path, estimates=...)"
                    )
                found[name] = block
    if errors:
        raise errors[0]
    return found


def _with_one_plus_group(
    found: dict[str, AtAge], years: Array, ages: Array
) -> tuple[dict[str, AtAge], Array]:
    """Where some years have neither catch nor weight at the oldest ages, theirs was younger."""
    catch = found["catch_numbers"]
    blank = np.isnan(catch.values[0, :, 0]) & np.isnan(found["weight"].over(years, ages)[0, :, 0])
    blank &= ~np.isnan(catch.values[0, :, 0, :1])
    oldest = np.cumprod(blank[:, ::-1], axis=1)[:, ::-1] > 0
    if not oldest.any():
        return found, ages
    kept = ages[~oldest.any(axis=0)]
    warn(
        f"{catch.source}: {oldest.any(axis=1).sum()} years have no catch or weight past age "
        f"{kept[-1]:g}, so that is the plus group of all years"
    )
    filled = replace(catch, values=np.where(oldest[:, None], 0.0, catch.values))
    return found | {"catch_numbers": filled}, kept


def _to_last_year(block: AtAge, years: Array) -> AtAge:
    """M and maturity often come from another group's work, and lag a year or two behind."""
    if block.name not in ("natural_mortality", "maturity") or block.years is None:
        return block
    if not 0 < len(late := years[years > block.years[-1]]) <= _MOST_YEARS_BEHIND:
        return block
    warn(
        f"{block.source}: it ends in {block.years[-1]:g}, whose values are carried to {late[-1]:g}"
    )
    values = np.pad(block.values, ((0, 0), (0, len(late)), (0, 0), (0, 0)), mode="edge")
    return replace(block, values=values, years=np.append(block.years, late))


def _up_to(found: dict[str, AtAge], ages: Array) -> dict[str, AtAge]:
    """Fold older ages into the plus group: sum the catch, and weight all else by it."""
    catch, folded = found.get("catch_numbers"), {}
    for name, block in found.items():
        if name in _ESTIMATES or block.ages is None or not ages[-1] < block.ages[-1]:
            folded[name] = block
            continue
        young = block.ages < ages[-1]
        old = block.values[..., ~young]
        if name.endswith("_numbers"):
            plus = old.sum(axis=3, keepdims=True)
        else:
            weights = np.zeros(old.shape)
            if catch and catch.years is not None:
                years = catch.years if block.years is None else block.years
                weights = np.nan_to_num(catch.over(years, block.ages[~young]))
                if block.years is None:
                    weights = weights.sum(axis=1, keepdims=True)
            weights = np.where(weights.any(axis=3, keepdims=True), weights, 1.0) * np.isfinite(old)
            total = (np.nan_to_num(old) * weights).sum(axis=3, keepdims=True)
            plus = ratio(total, weights.sum(axis=3, keepdims=True), np.nan)
        values = np.concatenate([block.values[..., young], plus], axis=3)
        folded[name] = replace(block, values=values, ages=np.append(block.ages[young], ages[-1]))
    return folded


def _catch(found: dict[str, AtAge], weight: Array, years: Array, ages: Array) -> Series:
    """Tonnes are numbers times weights, so that the total and the ages agree."""
    block = found["catch_numbers"]
    numbers = block.over(years, ages)[0, :, 0]
    if block.ages is not None:
        numbers[:, ages < block.ages[0]] = 0.0
    tonnes = (numbers * weight[0, :, 0]).sum(axis=1)
    whole = np.isfinite(tonnes)
    return Series(
        tonnes, CATCH_CV, "catch", fishery=True, at_age=numbers, age_samples=100.0 * whole
    )


def with_real_data(stock: Stock, found: dict[str, AtAge], given: Surveys, source: str) -> Stock:
    """A copy whose past observations are these catches and surveys, and whose surveys go on."""
    years, ages = from_numbers.span(found)
    weights = {n: block.over(years, ages) for n, block in found.items() if n.endswith("weight")}
    catch = _catch(found, from_numbers.with_catch_defaults(weights)["catch_weight"], years, ages)
    if (gaps := np.isnan(catch.values[0])).any():
        listed = ", ".join(f"{year:g}" for year in years[gaps])
        warn(f"{source}: the files have no catch for {listed}; that of N and F stands in")
        killed = resolve(stock).past.landings.sum(axis=2) + resolve(stock).past.discards
        values = np.where(gaps, np.median(killed[:, :-1], axis=0), catch.values)
        catch = replace(catch, values=values, at_age=np.where(gaps[:, None], 0.0, catch.at_age))
    surveys = survey_series(given, years, ages)
    warn_of_missing_ages(surveys, source)
    plans = {series.name: continuation(series, stock) for series in surveys}
    surveys = tuple(
        replace(series, cv=plan.cv) if (plan := plans[series.name]) else series
        for series in surveys
    )
    indices = tuple(plan for plan in plans.values() if plan)
    if not indices:
        warn(f"{source}: no survey goes on, so one of biomass with a CV of 0.2 is simulated")
        indices = (Index("simulated survey"),)
    return replace(
        stock,
        observations=Observations(stock.first_year, catch, surveys),
        sampling=replace(stock.sampling, indices=indices),
    )
