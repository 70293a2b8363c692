"""Read the data of an age-structured assessment. docs/estimators/catch-at-age.md has the layout."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from operating_models import Assumptions, Biology, InputError, Observations, Series, by
from operating_models.arrays import Array
from operating_models.errors import warn
from operating_models.readers import lowestoft, mestock
from operating_models.tables.grids import table_files
from operating_models.tables.quantities import FISH, highest, unit_named, unit_of
from operating_models.tables.spelling import key
from operating_models.tables.table import AGE, CATCH, YEAR, Table, read_tables

_COLUMNS = {
    "year": YEAR,
    "age": AGE,
    "catch": (*CATCH, "catch_t", "catch_kt", "catch_n", "catch_numbers", "captura_n"),
    "catch_comp": ("catch_composition", "captura_comp"),
    "catch_cv": ("captura_cv",),
    "catch_weight": ("catch_wt", "peso_captura"),
    "weight": ("stock_wt", "stock_weight", "weight_kg", "weight_g", "peso"),
    "natural_mortality": ("m", "mortalidad_natural"),
    "maturity": ("mat", "madurez"),
    "spawning_time": ("m_spwn",),
    "fishing_before_spawning": ("harvest_spwn",),
    "survey": ("crucero", "campaña"),
    "index": ("indice",),
    "cv": (),
    "start": ("startf", "timing", "inicio"),
    "end": ("endf", "fin"),
}
_READ = {  # the known columns that each kind of table gives
    "age": {*_COLUMNS} - {"catch_cv", "survey", "index", "cv", "start", "end"},
    "year": {"year", "catch", "catch_cv", "index"},
    "survey": {"survey", "year", "age", "index", "cv", "start", "end"},
}
_TONNES = {"": 1.0, "t": 1.0, "tonnes": 1.0, "toneladas": 1.0, "kt": 1e3, "kg": 1e-3}
_FISH_IN_TONNES = {"g": "millions", "kg": "thousands", "t": "fish"}  # by the unit of weight
_INDEX_NAMES = ("index", "cpue", "acoustic", "acustica", "biomass", "biomasa")
_CATCH_CV, _INDEX_CV, _MOST_YEARS = 0.05, 0.3, 1000


def is_lowestoft(source: Path | Any) -> bool:
    return isinstance(source, Path) and lowestoft.recognises(source)


def read_age_data(source: Path | Any) -> tuple[Observations, Assumptions]:
    """Lowestoft files, or tables: a folder of them, a workbook, or a list of DataFrames."""
    try:
        return lowestoft.read_data(source) if is_lowestoft(source) else _read_tables(source)
    except InputError as error:
        if not (isinstance(source, Path) and mestock.recognises(source)):
            raise
        raise InputError(
            f"{source}: MESTOCK's data are lengths, not ages; fit them with CatchAtLength "
            f"(catch-at-length) or LengthSpr (length-spr). Read as ages: {error}"
        ) from None


def _read_tables(source: Path | Any) -> tuple[Observations, Assumptions]:
    found: dict[str, list[Table]] = {"age": [], "year": [], "survey": [], "": []}
    for table in _tables(source):
        found[_kind(table)].append(table)
    where = source if isinstance(source, Path) else "the tables"
    if len(found["age"]) != 1 or len(found["year"]) > 1:
        raise InputError(
            f"{where}: expected Lowestoft files, or one table with the columns year, age, weight, "
            "natural_mortality and maturity, and at most one of yearly catches; found "
            f"{len(found['age'])} and {len(found['year'])}"
        )
    for table in found[""]:
        warn(f"{table.source} was not used: it holds no data to fit")
    at_age, yearly = _ByAge(found["age"][0]), next(iter(found["year"]), None)
    assumptions = _assumptions(at_age)
    catch = _catch(at_age, yearly, assumptions)
    indices = [*_yearly_indices(at_age, yearly)] if yearly else []
    for table in found["survey"]:
        indices += _surveys(at_age, table)
    for kind, read in _READ.items():
        for table in found[kind]:
            left = [n for n in table.names if n not in read and (id(table), n) not in at_age.used]
            if left:
                warn(f"{table.source}: not used: {', '.join(left)}")
    return Observations(int(at_age.years[0]), catch, tuple(indices)), assumptions


def _tables(source: Path | Any) -> Iterator[Table]:
    if isinstance(source, Path) and source.is_dir():
        source = table_files(source, txt=True)
    for each in source if isinstance(source, list | tuple) else [source]:
        yield from read_tables(each, _COLUMNS)


def _kind(table: Table) -> str:
    if "survey" in table and "index" in table:
        return "survey"
    if "age" in table:
        return "age" if any(name in table for name in ("catch", "weight", "maturity")) else ""
    return "year" if "catch" in table else ""


class _ByAge:
    """The table by year and age, which sets the years and ages of everything else."""

    def __init__(self, table: Table) -> None:
        table.require("year", "age", "weight", "natural_mortality", "maturity")
        table.check_unique("year", "age")
        years, ages = table.whole("year", at_least=0), table.ages()
        if np.ptp(years) > _MOST_YEARS:
            raise table.error(int(years.argmax()), f"the years span over {_MOST_YEARS}")
        self.table, self.used = table, set[tuple[int, str]]()
        self.years, self.ages = np.arange(years.min(), years.max() + 1), np.unique(ages)
        self.place = years - self.years[0], np.searchsorted(self.ages, ages)
        if len(self.ages) < 2 or not np.allclose(np.diff(self.ages), 1):
            raise table.error(None, f"ages must be a year apart, not {self.ages.tolist()}")
        for year, age in np.argwhere(np.isnan(self._spread(ages)))[:1]:
            raise table.error(None, f"no row has year {self.years[year]}, age {self.ages[age]:g}")

    def grid(self, name: str, **checks: Any) -> Array:
        self.used.add((id(self.table), name))
        return self._spread(self.table.numbers(name, at_least=0, **checks))

    def series(self, table: Table, name: str, cv: bool = False) -> Array:
        """A column of a yearly table, with NaN in the years that it lacks."""
        self.used.add((id(table), name))
        years = table.whole("year", at_least=self.years[0], at_most=self.years[-1])
        values = np.full(len(self.years), np.nan)
        given = table.cvs(name) if cv else table.numbers(name, missing=True, at_least=0)
        values[years - self.years[0]] = given
        return values

    def _spread(self, values: Array) -> Array:
        grid = np.full((len(self.years), len(self.ages)), np.nan)
        grid[self.place] = values
        return grid


def _assumptions(data: _ByAge) -> Assumptions:
    def column(name: str, default: float | None = None, **checks: float) -> Array | float | None:
        return by(data.grid(name, **checks), "year", "age") if name in data.table else default

    unit, *others = (
        unit_of(name, data.table.headings[name], data.table.source) or "kg"
        for name in ("weight", "catch_weight")
        if name in data.table
    )
    if others not in ([], [unit]):
        raise data.table.error(None, "give stock and catch weights in the same unit")
    try:
        biology = Biology(
            ages=data.ages,
            natural_mortality=column("natural_mortality", at_most=highest("natural_mortality")),
            weight=column("weight"),
            maturity=column("maturity", at_most=1),
            spawning_time=column("spawning_time", 0.0, at_most=1),
            fishing_before_spawning=column("fishing_before_spawning", at_most=1),
            number_unit=_FISH_IN_TONNES[unit],
        )
    except InputError as error:
        named = str(data.table.source) in str(error)
        raise error if named else data.table.error(None, str(error)) from None
    return Assumptions(biology, catch_weight=column("catch_weight"))


def _unit(table: Table, name: str) -> str:
    """From "catch (kt)" or "catch_kt"."""
    ending = re.search(r"[_ ](kt|kg|t|n|numbers)$", table.headings[name].lower())
    return table.unit(name) or (ending[1] if ending else "")


def _tonnes(table: Table, name: str) -> float:
    if (unit := _unit(table, name)) not in _TONNES:
        raise table.error(None, f"{table.headings[name]}: give it in t, kt or kg, not {unit}")
    return _TONNES[unit]


def _fish(table: Table, number_unit: str) -> float:
    """What turns the catch at age into `number_unit`, in which it is unless its heading says."""
    if (written := _unit(table, "catch")) in ("", "n", "numbers"):
        return 1.0
    if (unit := unit_named(written)) not in FISH:
        raise table.error(
            None,
            f"{table.headings['catch']}: the catch at age counts fish, so its unit must be one "
            f"of {', '.join(FISH)}; divide weights caught by the weight of a fish",
        )
    return FISH[unit] / FISH[number_unit]


def _catch(data: _ByAge, yearly: Table | None, assumptions: Assumptions) -> Series:
    name = next((name for name in ("catch", "catch_comp") if name in data.table), None)
    at_age = None if name is None else data.grid(name, missing=True)
    if at_age is not None and name == "catch":
        at_age = at_age * _fish(data.table, assumptions.biology.number_unit)
    cv = np.full(len(data.years), np.nan)
    if yearly is not None:
        yearly.check_unique("year")
        total = data.series(yearly, "catch") * _tonnes(yearly, "catch")
        cv = data.series(yearly, "catch_cv", cv=True) if "catch_cv" in yearly else cv
    elif name == "catch":
        total = (at_age * assumptions.catch_weight[0, :, 0, 0]).sum(axis=1)
    else:
        raise data.table.error(None, "there is no catch: give numbers at age, or a yearly table")
    return Series(total, np.nan_to_num(cv, nan=_CATCH_CV), "catch", fishery=True, at_age=at_age)


def _yearly_indices(data: _ByAge, table: Table) -> Iterator[Series]:
    """A column is an index if it has a usual name, or a NAME_cv, NAME_sd or NAME_comp beside it."""

    def beside(source: Table, name: str, *endings: str) -> str | None:
        wanted = {key(name + ending) for ending in endings}
        return next((other for other in source.others if key(other) in wanted), None)

    for column in [*table.others, *(["index"] if "index" in table else [])]:
        name = re.sub(r"([_ ](kt|kg|t)|\s*\(.*\))$", "", column, flags=re.IGNORECASE)
        spread, ages = beside(table, name, "_cv", "_sd"), beside(data.table, name, "_comp")
        if not (spread or ages or key(name) in _INDEX_NAMES):
            continue
        cv = data.series(table, spread, cv=True) if spread else np.full(len(data.years), np.nan)
        yield Series(
            data.series(table, column) * _TONNES.get(_unit(table, column), 1.0),
            np.nan_to_num(cv, nan=float(np.nanmedian(cv)) if (cv > 0).any() else _INDEX_CV),
            name,
            fishery="cpue" in key(name),
            at_age=data.grid(ages, missing=True) if ages else None,
        )


def _surveys(data: _ByAge, table: Table) -> Iterator[Series]:
    """Numbers at age where rows have an age, otherwise biomass."""
    by_age = "age" in table
    table.check_unique("survey", "year", *["age"] * by_age)
    names, year = np.array(table.text("survey")), table.whole("year") - data.years[0]
    values = table.numbers("index", missing=True, at_least=0)
    cv = table.cvs("cv", missing=False) if "cv" in table else np.full(len(table), _INDEX_CV)
    ends = [table.numbers(n, at_least=0, at_most=1) for n in ("start", "end") if n in table]
    age = np.rint(table.ages() - data.ages[0]).astype(int) if by_age else np.zeros_like(year)
    for row in np.flatnonzero((age < 0) | (age >= len(data.ages)))[:1]:
        raise table.error(int(row), f"the age is outside {data.ages[0]:g} to {data.ages[-1]:g}")
    inside = (year >= 0) & (year < len(data.years))
    if not inside.all():
        warn(f"{table.source}: years with no catch data were left out")
    for name in dict.fromkeys(names[inside].tolist()):
        rows = (names == name) & inside
        covered = np.isin(np.arange(len(data.ages)), age[rows & ~np.isnan(values)])
        grid = np.where(covered, np.nan, 0.0) * np.ones((len(data.years), 1))
        grid[year[rows], age[rows]] = np.where(covered[age[rows]], values[rows], 0.0)
        cvs = np.full(len(data.years), np.median(cv[rows]))
        cvs[year[rows]] = cv[rows]
        yield Series(
            grid.sum(axis=1),
            cvs,
            name,
            "numbers" if by_age else "biomass",
            float(np.mean([end[rows] for end in ends])) if ends else None,
            selectivity=covered.astype(float) if by_age else None,
            at_age=grid if by_age else None,
        )
