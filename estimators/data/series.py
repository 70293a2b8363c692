"""Read catch, effort and indices by year, by month or by period."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from estimators.data import steps
from estimators.data.indices import beside, indices_in, say_doubtful
from operating_models.arrays import Array, ratio
from operating_models.errors import warn
from operating_models.observations import Observations, Series
from operating_models.tables.account import how
from operating_models.tables.headers import text_of
from operating_models.tables.quantities import SYNONYMS
from operating_models.tables.reading import Reading
from operating_models.tables.spelling import key
from operating_models.tables.table import Table
from operating_models.tables.vocabulary import CATCH, CATCH_CV, CV, EFFORT, LONG, names_an_index

_COLUMNS = {
    **steps.COLUMNS,
    **LONG,
    "catch": (*CATCH, "~yield"),
    "catch_cv": CATCH_CV,
    "effort": EFFORT,
    "weight": SYNONYMS["weight"],
    "cv": CV,
}
_LONE_CV = ("cvindex", "indexcv", "cvindice", "indicecv", "cvcpue", "cpuecv")
_MAY_BE_INDEX = re.compile(r"(obs)?it?$|pue$|ab[ou]nd|(cpue|index)std$")
_CATCH_CV, _INDEX_CV, _MOST_STEPS = 0.05, 0.2, 12_000


class SeriesData(NamedTuple):
    observations: Observations
    states_cv: bool  # whether the table gives the CV of every index
    dated: bool  # whether steps are years or their parts, not just numbered periods
    weight: Array | None  # (step,), the mean weight of a fish in kg; NaN in a gap


def read_series(
    source: Any,
    *,
    indices: Sequence[str] | None = None,
    timing: float | None = 0.0,
    measure: str = "biomass",
    whole: bool = False,
    needs_index: bool = True,
) -> SeriesData:
    """`indices` names the columns to fit; by default they are told by name.

    With no index column, catch over effort is the index. `whole` requires a catch in every step.
    """
    with Reading(source, _COLUMNS, ("year", "month", "quarter")) as reading:
        data = _Joined(reading, indices or ())
        names, catch = _index_columns(data, indices, needs_index), np.full(data.size, np.nan)
        if whole or not names or "catch" in data or data.main.guess("catch"):
            data.require("catch")
            catch = data.read(
                "catch", lambda t, name: t.numbers(name, missing=not whole, at_least=0)
            )
        for gap in np.flatnonzero(np.isnan(catch) & whole)[:1]:
            year, part = divmod(int(gap), data.per_year)
            when = f"{data.first + year}" + (f", step {part + 1}" if data.per_year > 1 else "")
            raise data.main.error(None, f"there is no row for {when}; write 0 for no catch")

        spreads = ["cv"] if "cv" in data else [n for n in data.others if key(n) in _LONE_CV]
        lone = spreads[0] if len(names) < 2 and spreads else None
        cvs = {name: beside(name, data.others, "cv") or lone for name in names} or {"cpue": lone}
        values = {name: data.read(name, _index) for name in names}
        found = [
            Series(
                each, data.cv(cvs[name], _INDEX_CV), name, measure if names else "biomass", timing
            )
            for name, each in (values or {"cpue": _catch_rate(data, catch)}).items()
        ]
        found = [series for series in found if needs_index or not np.isnan(series.values).all()]
        for series in found:
            if zeros := int((series.values == 0).sum()):
                said = f"is 0 in {zeros} rows, which have no logarithm and are not fitted"
                warn(f"{data.main.source}: {series.name} {said}")
        weight = None if whole or "weight" not in data else data.read("weight", _kilograms)
        if "catch" in data:
            catch = catch * data.read("catch", lambda t, _: _tonnes(t, whole or weight is not None))
        total = Series(catch, data.cv("catch_cv", _CATCH_CV), "catch", fishery=True)
        for table in data.tables:
            table.leave(["effort"], "an index is fitted instead")
            table.leave(["weight"], "this method needs none")
        observations = Observations(data.first, total, tuple(found), data.per_year)
    return SeriesData(observations, all(cvs.values()), data.dated, weight)


class _Joined:
    """The tables that can be read together: each adds other steps, or other series."""

    def __init__(self, reading: Reading, wanted: Sequence[str]) -> None:
        def held(table: Table) -> set[str]:
            named = {n for n in table.others if key(n) in map(key, wanted) or names_an_index(n)}
            return {*table.measured, *named, *indices_in([table], "cv")} - {"value"}

        def score(table: Table) -> int:
            return len(held(table)) + _is_timed(table)

        self.main, *others = sorted(reading.tables, key=score, reverse=True)
        at, self.per_year, self.dated = steps.steps_of(self.main)
        self.tables = {self.main: at}
        whole = "catch" in self.main and len(held(self.main) - {"weight", "catch_cv"}) > 1
        for table in others:
            kin = table.setting is self.main.setting
            if not (kin or held(table)) or not (_is_timed(table) and _is_timed(self.main)):
                if score(table) == score(self.main) > 0 and not kin:
                    raise reading.rivals(self.main, table, "could each be the table")
                continue
            at, *kind = steps.steps_of(table)
            rivals = [
                (other, min(shared))
                for other, own in self.tables.items()
                if (shared := held(table) & held(other)) and np.isin(at, own).any()
            ]
            asked = kin or reading.said.sheet or table.setting.file != self.main.setting.file
            if rivals:
                other, name = rivals[0]
                plainer = kin and other.columns[name].rank < table.columns[name].rank
                if score(table) == score(other) and not plainer:
                    raise reading.rivals(other, table, f"both give {name}")
                table.set_aside(f"{name} is read from {other.source}")
            elif kind != [self.per_year, self.dated]:
                table.set_aside(f"its steps are not those of {self.main.source}")
            elif whole and not asked and not held(table) & held(self.main):
                table.set_aside(
                    f"{self.main.source} has both catch and index; name both sheets to add it"
                )
            else:
                self.tables[table] = at
        for table, at in self.tables.items():
            self.tables[table] = _trimmed(table, at)
        self.first = min(int(at.min()) for at in self.tables.values()) // self.per_year
        for table, at in self.tables.items():
            self.tables[table] = at = at - self.first * self.per_year
            _check_steps(table, at)
        self.size = max(int(at.max()) for at in self.tables.values()) + 1

    @property
    def others(self) -> list[str]:
        return list(dict.fromkeys(name for table in self.tables for name in table.others))

    def __contains__(self, name: str) -> bool:
        return any(name in table for table in self.tables)

    def require(self, name: str) -> None:
        if name not in self:
            if "value" in self.main and self.main.setting.names:
                way = how("columns", name, self.main.setting.names[0])
                cause = (
                    "nothing says what its values are, and a fit needs both catches and an index"
                )
                raise self.main.error(None, f"{cause} or effort. To name them: {way}")
            self.main.require(name)

    def read(self, name: str, read: Callable[[Table, str], Any]) -> Array:
        """By step, with NaN where no table has a row."""
        values = np.full(self.size, np.nan)
        for table, at in self.tables.items():
            if name in table:
                values[at] = read(table, name)
        return values

    def cv(self, name: str | None, default: float) -> Array | float:
        stated = self.read(name or "", Table.cvs)
        known = stated[stated > 0]
        return np.nan_to_num(stated, nan=float(np.median(known))) if len(known) else default


def _is_timed(table: Table) -> bool:
    return any(name in table for name in steps.COLUMNS)


def _trimmed(table: Table, at: Array) -> Array:
    """Without the steps before its first value and after its last, such as a form's spare rows."""
    names = [*table.measured, *table.others]
    filled = np.any([table.columns[name].cells != "" for name in names], axis=0)
    if not (names and filled.any()):
        return at
    rows = np.flatnonzero((at >= at[filled].min()) & (at <= at[filled].max()))
    table.keep(rows)
    return at[rows]


def _check_steps(table: Table, at: Array) -> None:
    if at.max() > _MOST_STEPS:
        raise table.error(int(at.argmax()), f"the rows span over {_MOST_STEPS} steps")
    for row in np.setdiff1d(np.arange(len(at)), np.unique(at, return_index=True)[1])[:1]:
        when = [(name, table.columns[name]) for name in steps.COLUMNS if name in table]
        said = ", ".join(f"{name} {text_of(column.cells[row])}" for name, column in when)
        cause = f"{said} repeats a time; give one row a step"
        if table.others:
            way = how("columns", "ROLE", table.heading(table.others[0]))
            cause += f", or say which column tells them apart (such as month or quantity): {way}"
        raise table.error(int(row), cause)


def _index(table: Table, name: str) -> Array:
    table.columns[name].role, table.columns[name].read_in = "index", table.columns[name].unit
    return table.numbers(name, missing=True, at_least=0)


def _kilograms(table: Table, name: str) -> Array:
    unit = table.unit(name, "mass")
    return table.numbers(name, missing=True, above=0) * (unit.size if unit else 1.0)


def _tonnes(table: Table, weighed: bool) -> Array | float:
    """A catch in fish keeps its unit."""
    if (sizes := table.kilograms_by_row()) is not None:
        return sizes / 1000
    unit = table.unit("catch", "mass", "count", strict=False)
    if unit and unit.kind == "count" and weighed:
        said = f"{table.heading('catch')} counts fish, but is fitted as if it were in tonnes"
        table.assume("catch", f"{said}. If it is a weight: {how('units', 'kt', 'catch')}")
    return unit.size / 1000 if unit and unit.kind == "mass" else 1.0


def _catch_rate(data: _Joined, catch: Array) -> Array:
    effort = data.read("effort", lambda table, name: table.numbers(name, missing=True, at_least=0))
    for table, at in data.tables.items():
        for row in np.flatnonzero(((effort == 0) & (catch > 0))[at])[:1]:
            raise table.error(int(row), "there is a catch, but no effort")
    return ratio(catch, effort, np.nan)


def _index_columns(data: _Joined, wanted: Sequence[str] | None, needed: bool) -> list[str]:
    """The indices' columns, or none where catch over effort is to serve."""
    if wanted is not None:
        known = {key(name): name for name in data.others} | {name: name for name in data.others}
        for name in wanted:
            if key(name) not in known:
                raise data.main.error(None, f"no index is called {name!r}; there are {data.others}")
        return [known.get(name) or known[key(name)] for name in wanted]
    names = indices_in(data.tables, "cv")
    if not names and "effort" not in data and not data.main.guess("effort"):
        if len(own := [name for name in data.main.others if _MAY_BE_INDEX.match(key(name))]) == 1:
            way = how("columns", "index", own[0])
            data.main.assume(own[0], f"{own[0]!r} is read as the index. To confirm it: {way}")
            return own
        if "value" in data.main:
            data.require("catch")
        if not needed and "catch" in data:
            return []
        raise data.main.lacks("no column is an effort or an index (cpue, index, survey)", "index")
    for table in data.tables:
        for name in (name for name in names if name in table):
            say_doubtful(table, name, names)
    return names
