"""Read the data of an age-structured assessment. docs/estimators/catch-at-age.md has the layout."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from estimators.data.indices import beside, indices_in, say_doubtful, stem
from operating_models import Assumptions, Biology, InputError, Observations, Series, by
from operating_models.arrays import Array
from operating_models.errors import warn
from operating_models.readers import flr, lowestoft, mestock
from operating_models.tables.account import Tables, how, not_tables
from operating_models.tables.at_age import ACROSS, quantity_in, tables_with
from operating_models.tables.quantities import CATCH_AT_AGE, FISH, KILOGRAMS, SYNONYMS, AtAge
from operating_models.tables.reading import Reading
from operating_models.tables.spelling import key
from operating_models.tables.table import Table, label_key
from operating_models.tables.times import years_of
from operating_models.tables.units import parse_unit
from operating_models.tables.vocabulary import AGE, CATCH_CV, CV, LONG, YEAR, listed

_NEEDED = ("weight", "natural_mortality", "maturity")
_OPTIONAL = ("catch_weight", "spawning_time", "fishing_before_spawning")
_OUTPUTS = ("numbers", "fishing_mortality")
_COLUMNS = {
    "year": YEAR,
    "age": AGE,
    **LONG,
    **SYNONYMS,  # all of them, so that "stock numbers" and "discards weight" are not mistaken
    "catch": CATCH_AT_AGE,
    "catch_comp": listed("catch composition, captura comp, composición de la captura"),
    "catch_cv": CATCH_CV,
    "survey": listed(
        "crucero, campaña, cruzeiro, campanha, campagne, ~cname, ?fleet, ?flota, ?name"
    ),
    "index": listed("índice"),
    "cv": CV,
    "start": listed("startf, timing, inicio, début"),
    "end": listed("endf, fin, fim"),
}
_FISH_IN_TONNES = {"g": "millions", "kg": "thousands", "t": "fish"}  # by the unit of weight
_CATCH_CV, _INDEX_CV, _MOST_YEARS = 0.05, 0.3, 1000


def is_lowestoft(source: Path | Any) -> bool:
    """In its files, or in FLR's objects, which hold the same suite."""
    return isinstance(source, Path) and (flr.recognises(source) or lowestoft.recognises(source))


def read_age_data(
    source: Path | Any, later_surveys: bool = False
) -> tuple[Observations, Assumptions]:
    """FLR or Lowestoft files, or tables: a folder of them, a workbook, or a list of DataFrames.

    With `later_surveys`, a survey in the year after the last catch is kept.
    """
    own = source.source if isinstance(source, Tables) else None
    if isinstance(own, str | Path) and is_lowestoft(Path(own)):
        if flr.recognises(Path(own)):
            raise not_tables(own)
        return lowestoft.read_data(source, later_surveys)
    if isinstance(source, Path) and flr.recognises(source):
        return flr.read_data(source, later_surveys)
    try:
        if is_lowestoft(source):
            return lowestoft.read_data(source, later_surveys)
        with Reading(source, _COLUMNS, ACROSS) as reading:
            return _read_tables(_Data(reading, later_surveys))
    except InputError as error:
        if not (isinstance(source, Path) and mestock.recognises(source)):
            raise
        raise InputError(
            f"{source}: MESTOCK's data are lengths, not ages; fit them with CatchAtLength "
            f"(catch-at-length) or LengthSpr (length-spr). Read as ages: {error}"
        ) from None


class _Data:
    """The tables by their kinds, and the years and ages that all are laid on."""

    def __init__(self, reading: Reading, later_surveys: bool) -> None:
        self.reading, self.surveys, self.by_age, self.by_year = reading, [], [], []
        for table in reading.tables:
            _name_survey(table)
            table.leave(_OUTPUTS, "this method estimates it")
            for name in ("iter", "unit"):
                if name in table and table.peek(name) in (["1"], [""]):
                    table.leave([name], "it is the same for all")
            if "survey" in table and "year" in table:
                self.surveys += [table] * ("index" in table)
            elif "age" in table or any(name in table for name in (*_NEEDED, *_OPTIONAL)):
                self.by_age.append(table)
            if "age" not in table and "survey" not in table and "year" in table:
                self.by_year.append(table)
        self.biology = {n: block for n in (*_NEEDED, *_OPTIONAL) if (block := self.at_age(n))}
        for name in (name for name in _NEEDED if name not in self.biology):
            table = reading.best("age", *_NEEDED)[0]
            if name in table:
                raise table.error(0, f"{name} has no values")
            cause = f"neither Lowestoft files nor tables at age: no column is called {name}"
            raise table.lacks(cause, name)
        self.catch = self.at_age("catch", gaps=True) or self.at_age("catch_comp", gaps=True)
        self.yearly = tables_with("catch", self.by_year)
        if len(self.yearly) > 1:
            raise reading.rivals(self.yearly[0], self.yearly[1], "both give the catch")
        main = self.catch or self.biology["weight"]
        if main.ages is None or len(main.ages) < 2 or not np.allclose(np.diff(main.ages), 1):
            ages = [] if main.ages is None else main.ages.tolist()
            raise InputError(f"{main.source}: ages must be a year apart, not {ages}")
        spans = [years_of(table) for table in self.yearly]
        years = np.concatenate([[] if main.years is None else main.years, *spans])
        if not len(years):
            raise InputError(f"{main.source}: there is no catch by year")
        if np.ptp(years) > _MOST_YEARS:
            raise InputError(f"{main.source}: the years span over {_MOST_YEARS}")
        self.years, self.ages = np.arange(years.min(), years.max() + 1).astype(int), main.ages
        coming = self.years[-1] + 1
        self.ahead = later_surveys and any(coming in years_of(table) for table in self.surveys)
        if self.ahead:
            self.years = np.append(self.years, coming)

    def at_age(self, name: str, gaps: bool = False) -> AtAge | None:
        own = [table for table in self.by_age if "age" in table or not gaps]
        if name in _NEEDED and not tables_with(name, own):
            any(table.guess(name) for table in own)
        block = quantity_in(self.reading, name, own, gaps)
        if block and gaps and block.years is None:
            tables_with(name, own)[0].require("year")
        return block

    def grid(self, block: AtAge, gaps: bool = False) -> Array:
        """By (year, age)."""
        if block.ages is not None and block.ages[-1] > self.ages[-1]:
            raise InputError(
                f"{block.source}: {block.name} goes to age {block.ages[-1]:g}, but the catch to "
                f"{self.ages[-1]:g}; give them the same plus group"
            )
        if self.ahead and not gaps:  # the biology of a year with only a survey may be left out
            known = block.complete(self.years[:-1], self.ages)[0, :, 0]
            new = block.over(self.years[-1:], self.ages)[0, :, 0]
            return np.vstack([known, np.where(np.isnan(new), known[-1], new)])
        return (block.over if gaps else block.complete)(self.years, self.ages)[0, :, 0]

    def inside(self, table: Table, values: Array) -> tuple[Array, Array]:
        """The rows that lie within the years of the catch, and each row's place among those."""
        place = years_of(table).astype(int) - self.years[0]
        inside = (place >= 0) & (place < len(self.years))
        if (~inside & ~np.isnan(values)).any():
            table.assume("year", "years with no catch data were left out")
        return inside, place

    def series(self, table: Table, name: str | None, cv: bool = False) -> Array:
        """A column of a yearly table, with NaN in the years that it lacks."""
        values = np.full(len(self.years), np.nan)
        if name is not None and name in table:
            table.check_unique(year=years_of(table))
            given = table.cvs(name) if cv else table.numbers(name, missing=True, at_least=0)
            inside, place = self.inside(table, given)
            values[place[inside]] = given[inside]
        return values


def _holds_readings(table: Table) -> bool:
    """Whether a column headed "survey" is itself a yearly index, and not the surveys' names."""
    if "survey" not in table or any(n in table for n in ("age", "index", "value", "numbers")):
        return False
    texts = table.text("survey")[~table.gaps("survey")]
    numeric = not any(re.search(r"[^\d\s.,eE+-]", text) for text in texts)
    return numeric and ("catch" in table or not indices_in([table], "cv"))


def _name_survey(table: Table) -> None:
    """An index at age with no column of surveys is called after its heading, or else its table."""
    if _holds_readings(table):
        table.rename("survey", f"{table.heading('survey')} ")  # the space parts it from the role
    if "index" in table and "age" in table:
        table.guess("survey")
    if "survey" in table and "index" not in table:
        own = [name for name in ("value", "numbers") if name in table]
        for name in (own or indices_in([table], "cv"))[:1]:
            table.rename(name, "index")
    if "survey" in table or "age" not in table or table.measured not in ([], ["index"]):
        return
    names = ["index"] if "index" in table else indices_in([table], "cv")
    if len(names) == 1 and "comp" not in key(names[0]) and "year" in table:
        column = table.columns[names[0]]
        own = [column.heading] * (key(column.heading) != "index") + table.setting.names + ["index"]
        table.rename(names[0], "index")
        table.add_constant("survey", own[0].removesuffix(" index"))


def _read_tables(data: _Data) -> tuple[Observations, Assumptions]:
    assumptions = _assumptions(data)
    catch = _catch(data, assumptions)
    indices = [index for table in data.by_year for index in _yearly_indices(data, table)]
    for table in data.surveys:
        indices += _surveys(data, table)
    names = [label_key(index.name) for index in indices]
    for name in (index.name for index in indices if names.count(label_key(index.name)) > 1):
        way = how("columns", None, "FILE or SHEET")
        raise InputError(
            f"{data.reading.name}: two tables give the index {name}; to leave one: {way}"
        )
    return Observations(int(data.years[0]), catch, tuple(indices)), assumptions


def _assumptions(data: _Data) -> Assumptions:
    given = {name: data.grid(block) for name, block in data.biology.items()}
    unit = data.biology["weight"].unit or "kg"
    if caught := data.biology.get("catch_weight"):
        if caught.unit is None and unit != "kg":
            way = how("units", unit, "catch_weight")
            raise InputError(f"{caught.source}: weight is in {unit}; state the catch's too: {way}")
        given["catch_weight"] *= KILOGRAMS[caught.unit or unit] / KILOGRAMS[unit]
    arrays = {name: by(values, "year", "age") for name, values in given.items()}
    catch_weight = arrays.pop("catch_weight", None)
    try:
        biology = Biology(ages=data.ages, number_unit=_FISH_IN_TONNES[unit], **arrays)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{data.biology['weight'].source}: {error}") from None
    return Assumptions(biology, catch_weight=catch_weight)


def _catch(data: _Data, assumptions: Assumptions) -> Series:
    at_age, cv = None, np.full(len(data.years), np.nan)
    if block := data.catch:
        at_age, number_unit = data.grid(block, gaps=True), assumptions.biology.number_unit
        at_age = at_age * FISH[block.unit or number_unit] / FISH[number_unit]
        gaps = np.isnan(at_age) & ~np.isnan(at_age).all(axis=1, keepdims=True)
        for year, age in np.argwhere(gaps)[:1]:
            more = f" and in {gaps.sum() - 1} more cells" * bool(gaps.sum() > 1)
            warn(
                f"{block.source}: the catch has no value in {data.years[year]} at age "
                f"{data.ages[age]:g}{more}, so the catch at age of "
                f"{gaps.any(axis=1).sum()} year(s) is not fitted; write 0 where none were caught"
            )
    if data.yearly:
        table = data.yearly[0]
        unit = table.unit("catch", "mass")
        total = data.series(table, "catch") * (unit.size / 1000 if unit else 1.0)
    elif block and block.name == "catch":
        total = (at_age * assumptions.catch_weight[0, :, 0, 0]).sum(axis=1)
    else:
        cause = "there is no catch: give numbers at age, or a yearly table"
        raise data.reading.best("year", "age", *_NEEDED)[0].lacks(cause, "catch")
    for table in tables_with("catch_cv", data.by_year)[:1]:
        cv = data.series(table, "catch_cv", cv=True)
    return Series(total, np.nan_to_num(cv, nan=_CATCH_CV), "catch", fishery=True, at_age=at_age)


def _yearly_indices(data: _Data, table: Table) -> Iterator[Series]:
    """A column is an index if it has a usual name, or a NAME_cv, NAME_sd or NAME_comp beside it."""
    at_age = [name for own in data.by_age if "age" in own for name in own.others]
    usual = indices_in([table], "cv", "sd") + ["index"] * ("index" in table)
    for name in [
        n for n in table.columns if n in usual or (n in table.others and beside(n, at_age, "comp"))
    ]:
        say_doubtful(table, name, usual)
        table.columns[name].role = "index"
        cv = data.series(table, beside(name, table.others, "cv", "sd"), cv=True)
        unit = parse_unit(table.columns[name].unit)
        ages = data.at_age(comp, gaps=True) if (comp := beside(name, at_age, "comp")) else None
        yield Series(
            data.series(table, name) * (unit.size / 1000 if unit and unit.kind == "mass" else 1.0),
            np.nan_to_num(cv, nan=float(np.nanmedian(cv)) if (cv > 0).any() else _INDEX_CV),
            stem(name).strip(),
            fishery="cpue" in key(name),
            at_age=data.grid(ages, gaps=True) if ages else None,
        )


def _surveys(data: _Data, table: Table) -> Iterator[Series]:
    """Numbers at age where rows have an age, otherwise biomass."""
    by_age, names = "age" in table, table.labels("survey")
    table.refuse("survey", names == "", "named")
    table.check_unique(
        survey=names, year=years_of(table), **{"age": table.ages()} if by_age else {}
    )
    values = table.numbers("index", missing=True, at_least=0)
    inside, year = data.inside(table, values)
    cv = table.cvs("cv", missing=False) if "cv" in table else np.full(len(table), _INDEX_CV)
    ends = [table.numbers(n, at_least=0, at_most=1) for n in ("start", "end") if n in table]
    age = np.rint(table.ages() - data.ages[0]).astype(int) if by_age else np.zeros_like(year)
    for row in np.flatnonzero((age < 0) | (age >= len(data.ages)))[:1]:
        raise table.error(int(row), f"the age is outside {data.ages[0]:g} to {data.ages[-1]:g}")
    for name in dict.fromkeys(names[inside].tolist()):
        rows = (names == name) & inside
        if rows.sum() == 1 < len(table):
            table.assume("survey", f"the survey {name!r} has one row only; is it misspelt?")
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
