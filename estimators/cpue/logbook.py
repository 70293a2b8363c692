"""A logbook's records, with an account of those that an index cannot use."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.data.lengths import STEP_COLUMNS, STEPS_PER_YEAR
from operating_models.errors import InputError
from operating_models.tables.spelling import MISSING, key
from operating_models.tables.table import CATCH, YEAR, Table, read_table

_COLUMNS = {
    "year": YEAR,
    **STEP_COLUMNS,
    "cpue": ("rendimiento",),
    "catch": CATCH,
    "effort": ("esfuerzo",),
    "zone": ("zona", "area", "área"),
}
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
    named = [factors] if isinstance(factors, str) else list(factors or ())
    known = {key(word): name for name, words in _COLUMNS.items() for word in (name, *words)}
    named = list(dict.fromkeys(known.get(key(name), name) for name in named))
    if taken := set(named) & {*_COLUMNS.keys() - {"zone"}, "time", "season"}:
        raise InputError(f"{taken.pop()} cannot be a factor, as the index is made from it")
    table = read_table(source, dict.fromkeys(named, ()) | _COLUMNS, required=["year", *named])
    if factors is None:
        named = ["zone"] * ("zone" in table)

    notes, season, steps = [], np.zeros(len(table)), 1
    if step := next((name for name in STEPS_PER_YEAR if name in table), None):
        steps = STEPS_PER_YEAR[step]
        season = _whole(table, step, 1, steps) - 1
    effort = np.ones(len(table))
    if "cpue" in table:
        catch = table.numbers("cpue", missing=True, at_least=0)
    else:
        catch = table.numbers("catch", missing=True, at_least=0)
        if "effort" in table:
            effort = table.numbers("effort", missing=True, at_least=0)
        else:
            notes.append("there is no column of effort, so the CPUE is the catch of a record")
    if table.others:
        notes.append(f"unused columns: {_some(table.others)}")
    records = pd.DataFrame({"year": _whole(table, "year", 0, 9999), "season": season})
    records["time"] = records["year"] + season / steps
    records["cpue"] = catch / np.where(effort == 0, np.inf, effort)
    for name in named:
        labels = pd.Series(table.text(name), dtype=object).str.casefold()
        records[name] = labels.mask(labels.isin(MISSING))
    book = Logbook(table.source, records, named, steps, notes)
    book.drop(effort == 0, "with no effort")
    book.drop(book.records.isna().any(axis=1), "with an empty cell")
    for name in named:
        counts = book.records[name].value_counts().sort_index()
        if len(lone := counts.index[counts == 1]):
            notes.append(f"{name} {_some(lone)}: one record each, which tells nothing; misspelt?")
    book.records = book.records.astype({"year": int, "season": int})
    return book


def _whole(table: Table, name: str, least: int, most: int) -> np.ndarray:
    values = table.numbers(name, missing=True, at_least=least, at_most=most)
    if (broken := values % 1 > 0).any():
        row = int(broken.argmax())
        raise table.error(row, f"{name} must be a whole number, not {values[row]:g}")
    return values


def _some(values: Any) -> str:
    shown = [value if isinstance(value, str) else f"{value:.6g}" for value in list(values)[:_SHOWN]]
    return ", ".join(shown) + (f" and {len(values) - _SHOWN} more" if len(values) > _SHOWN else "")
