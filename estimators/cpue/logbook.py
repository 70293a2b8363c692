"""A logbook's records, with an account of those that an index cannot use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from operating_models.arrays import Array
from operating_models.errors import InputError, warn
from operating_models.tables.account import how
from operating_models.tables.reading import Reading
from operating_models.tables.spelling import MISSING, folded, key
from operating_models.tables.table import Table, label_key
from operating_models.tables.times import Time, time_of
from operating_models.tables.units import parse_unit
from operating_models.tables.vocabulary import CATCH, EFFORT, TIME, Vocabulary, listed

_COLUMNS = {
    **TIME,
    "cpue": listed("rendimiento, rendimento, ~lpue, ~catch rate"),
    "catch": CATCH,
    "effort": EFFORT,
    "zone": listed("zona, area, ~zona de pesca, ~área de pesca, ~fishing area"),
}
_SPECIES = ("species", "especie", "espece", "spp", "recurso")
_STEPS = {"quarter": 4, "month": 12}
_SHOWN = 6  # examples in a note


@dataclass
class Logbook:
    """`records` has `year`, `season` (from 0), `time`, `cpue` and a column for each factor."""

    source: str
    records: pd.DataFrame
    factors: list[str]
    steps_per_year: int
    notes: list[str]

    def drop(self, unwanted: Any, why: str) -> None:
        if count := int(unwanted.sum()):
            self.notes.append(f"left out {count:,} of {len(self.records):,} records {why}")
            self.records = self.records[~np.asarray(unwanted)]
        if self.records.empty:
            raise InputError(f"{self.source}: no record is left: {'; '.join(self.notes)}")

    def drop_zeros(self, timing: list[str], kept: bool, model: int) -> None:
        """Even a model that takes zeros has no finite effect for a level with nothing else."""
        if not kept:
            self.drop(
                self.records["cpue"] == 0,
                f"with no catch, which model {model} cannot take; the index then misses any change "
                "in the share of failed trips, which models 2, 5 and 6 keep",
            )
        for term in (*timing, *self.factors):
            empty = self.records.groupby(term)["cpue"].transform("max") == 0
            levels = np.unique(self.records[term][empty]) + 1 if term == "season" else None
            shown = _some(np.unique(self.records[term][empty]) if levels is None else levels)
            self.drop(empty, f"of {term} {shown}, where nothing was ever caught")
        if zeros := int((self.records["cpue"] == 0).sum()):
            self.notes.append(f"kept {zeros:,} records with no catch")

    def steps(self, yearly: bool, fill: bool) -> pd.DataFrame:
        """The steps that get an index value, with their numbers of records."""
        counts = self.records.groupby(["year"] if yearly else ["year", "season"]).size()
        years = np.arange(self.records["year"].min(), self.records["year"].max() + 1)
        if len(absent := np.setdiff1d(years, self.records["year"])):
            self.notes.append(f"no records, so no index, in {_some(absent)}")
        if yearly:
            return counts.rename("records").reset_index().assign(time=lambda frame: frame["year"])
        steps = counts.unstack(fill_value=0).stack().rename("records").reset_index()
        steps["time"] = steps["year"] + steps["season"] / self.steps_per_year
        if (empty := steps["records"] == 0).any():
            fate = "are filled in from their year and season" if fill else "have no index"
            self.notes.append(
                f"{empty.sum()} steps with no records {fate}: {_some(steps['time'][empty])}"
            )
        return steps if fill else steps[~empty].reset_index(drop=True)


def read_logbook(source: Any, factors: Sequence[str] | None) -> Logbook:
    role = Vocabulary(_COLUMNS, {}, {}).role
    named = [factors] if isinstance(factors, str) else list(factors or ())
    named = list(dict.fromkeys(role(name) or name for name in named))
    if taken := set(named) & {*_COLUMNS.keys() - {"zone", "date"}, "time", "season"}:
        raise InputError(f"{taken.pop()} cannot be a factor, as the index is made from it")
    own = {name: () for name in named if name not in _COLUMNS}
    with Reading(source, _COLUMNS | own, quiet=True) as reading:
        tables = _pooled(reading, named)
        if factors is None:
            named = ["zone"] * ("zone" in tables[0])
        times = [_time(table) for table in tables]
        step = next((s for s in _STEPS if any(s in table for table in tables)), "")
        if step and any(getattr(time, step) is None for time in times):
            warn(f"{reading.name}: not every table gives the {step}, so the index is yearly")
            step = ""
        notes, steps, parts = [], _STEPS.get(step, 1), []
        for table, time in zip(tables, times, strict=True):
            season = getattr(time, step) - 1 if step else 0.0
            part: dict[str, Any] = {"year": time.year, "season": season}
            part |= _catch_and_effort(table, tables[0])
            for name in named:
                part[name] = table.each(name, _level, object)
            parts.append(pd.DataFrame(part))
            table.leave(["catch", "effort"], "the CPUE is given")
        _say_overlap(tables, parts)
        unused = [t.heading(name) for t in tables for name in t.others if not t.columns[name].role]
        if unused:
            notes.append(f"unused columns: {_some(list(dict.fromkeys(unused)))}")
        if unused and not named and factors is None:
            said = f"no column is a zone, so no effect is taken out, though it has {_some(unused)}"
            warn(f"{reading.name}: {said}. Name any in `factors`, or none with factors=[]")
        for table in tables:
            for name in table.others:
                if key(name) in _SPECIES and len(kinds := table.peek(name)) > 1:
                    said = f"the records of {_some(kinds)} are pooled; keep the rows of one {name}"
                    table.assume(name, said)
            table.leave(table.others, "not among the factors")
            table.leave(["zone"], "not among the factors")
        for part_left in reading.left():
            warn(f"{reading.name}: not used: {part_left}")
    if "cpue" not in tables[0] and "effort" not in tables[0]:
        notes.insert(0, "there is no column of effort, so the CPUE is the catch of a record")
    records = pd.concat(parts, ignore_index=True)
    effort = records.pop("effort")
    records["time"] = records["year"] + records["season"] / steps
    records["cpue"] /= np.where(effort == 0, np.inf, effort)
    book = Logbook(
        tables[0].source if len(tables) == 1 else reading.name, records, named, steps, notes
    )
    book.drop(effort == 0, "with no effort")
    if (empty := book.records.isna().any(axis=1)).any():
        book.drop(empty, "with an empty cell")
        warn(f"{book.source}: {notes[-1]}")
    for name in named:
        counts = book.records[name].value_counts().sort_index()
        if len(lone := counts.index[counts == 1]):
            notes.append(f"{name} {_some(lone)}: one record each, which tells nothing; misspelt?")
    book.records = book.records.astype({"year": int, "season": int})
    return book


def _pooled(reading: Reading, factors: list[str]) -> list[Table]:
    """The table that is most like a logbook, and the others that have the same columns."""
    for table in reading.tables:
        for role in ("catch", "effort") * ("cpue" not in table):
            table.guess(role)
    needs = ("cpue", "catch", "effort", "zone", *factors)
    main = max(reading.best(*needs), key=len)
    main.require(*["catch"] * ("cpue" not in main), *factors)
    return [t for t in reading.tables if all((name in t) == (name in main) for name in needs)]


def _time(table: Table) -> Time:
    time = time_of(table, missing=True)
    if time.year is None:
        table.require("year")
        return _time(table)
    if "year" in table:
        table.refuse("year", (time.year % 1 > 0) | (time.year > 9999), "a year")
    return time


def _catch_and_effort(table: Table, first: Table) -> dict[str, Array | float]:
    """In the units of the first table."""
    names = ["cpue"] if "cpue" in table else ["catch", *["effort"] * ("effort" in table)]
    values = [table.numbers(name, missing=True, at_least=0) for name in names]
    for i, name in enumerate(names):
        written = [each.columns[name].unit for each in (table, first)]
        own, wanted = map(parse_unit, written)
        table.columns[name].read_in = written[0]
        if name == "catch" and (sizes := table.kilograms_by_row()) is not None:
            values[i] = values[i] * sizes / _catch_unit(first)
        elif own and wanted and own.kind == wanted.kind == "mass":
            values[i] = values[i] * own.size / wanted.size
        elif folded(written[0]) != folded(written[1]):
            said = f"{table.heading(name)} is taken to be in the unit of {first.heading(name)}"
            table.assume(name, f"{said} in {first.source}")
    if names == ["catch"] and (spare := [n for n in table.others if _may_be_effort(table, n)]):
        way = how("columns", "effort", table.heading(spare[0]))
        table.assume(
            "catch", f"no column is effort, so the CPUE is a record's catch. If one is: {way}"
        )
    return {"cpue": values[0], "effort": values[1] if len(values) > 1 else 1.0}


def _catch_unit(table: Table) -> float:
    """In kilograms: the commonest in its column of units, or else that of its heading."""
    if (sizes := table.kilograms_by_row()) is not None:
        return float(pd.Series(sizes).mode()[0])
    unit = parse_unit(table.columns["catch"].unit)
    return unit.size if unit and unit.kind == "mass" else 1.0


def _may_be_effort(table: Table, name: str) -> bool:
    return any(text[:1].isdigit() for text in table.peek(name)[:20])


def _level(text: str) -> str | None:
    return None if text.casefold() in MISSING else label_key(text)


def _say_overlap(tables: list[Table], parts: list[pd.DataFrame]) -> None:
    """Tables of the same years may be copies, or differ by a factor that none has a column for."""
    seen: dict[float, Table] = {}
    for table, part in zip(tables, parts, strict=True):
        for year in part["year"].dropna().unique():
            if (other := seen.setdefault(year, table)) is not table:
                way = how("sheet", next(iter(other.setting.names), ""))
                said = f"its records are pooled with those of {other.source}, of the same years"
                warn(f"{table.source}: {said}. To read only one: {way}")
                return


def _some(values: Any) -> str:
    shown = [value if isinstance(value, str) else f"{value:.6g}" for value in list(values)[:_SHOWN]]
    return ", ".join(shown) + (f" and {len(values) - _SHOWN} more" if len(values) > _SHOWN else "")
