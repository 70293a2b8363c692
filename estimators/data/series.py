"""Read catch, effort and indices by year, by month or by period, from one table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.errors import warn
from operating_models.observations import Observations, Series
from operating_models.tables.spelling import key
from operating_models.tables.table import CATCH, YEAR, Source, Table, read_table

_COLUMNS = {
    "year": YEAR,
    "month": ("mes",),
    "quarter": ("trimestre",),
    "date": ("fecha",),
    "period": ("day", "week", "pass", "time", "día", "semana", "periodo"),
    "catch": (*CATCH, "catch_t", "catch_kt", "catch_kg", "captura_t", "landings_t", "yield"),
    "catch_cv": ("captura_cv",),
    "effort": ("esfuerzo",),
    "weight": ("mean_weight", "weight_kg", "peso", "peso_medio"),
    "cv": (),
}
_INDEX_WORDS = ("cpue", "lpue", "index", "indice", "survey", "crucero", "acoust", "acust", "biomas")
# Words that make a column something about an index, not an index.
_ABOUT = re.compile(
    r"(^|[\W_])(cv|sd|se|std|stderr|error|var|variance|varianza|ci|ic|lci|uci|lwr|upr|lo|hi|low|high"
    r"|lower|upper|min|max|inf|sup|inferior|superior|log|ln|fit|fitted|pred|predicted)($|[\W_\d])",
    re.IGNORECASE,
)
_NAMES = "jan/ene feb mar apr/abr may jun jul aug/ago sep/set oct nov dec/dic"
_MONTHS = {name: i for i, names in enumerate(_NAMES.split(), 1) for name in names.split("/")}
_TONNES = {"kt": 1e3, "1000 t": 1e3, "kg": 1e-3}
_CATCH_CV, _INDEX_CV, _MOST_STEPS = 0.05, 0.2, 12_000


class SeriesData(NamedTuple):
    observations: Observations
    states_cv: bool  # whether the table gives the CV of every index
    dated: bool  # whether steps are years or their parts, not just numbered periods
    weight: Array | None  # (step,), the mean weight of a fish; NaN in a gap


def read_series(
    source: Source,
    *,
    indices: Sequence[str] | None = None,
    timing: float | None = 0.0,
    measure: str = "biomass",
    whole: bool = False,
) -> SeriesData:
    """A table's series. `indices` names the columns to fit; by default they are told by name.

    With no index column, catch over effort is the index. `whole` requires a catch in every step.
    """
    table = read_table(source, _COLUMNS)
    first, steps_per_year, step = _steps(table)

    def by_step(rows: Array) -> Array:
        values = np.full(step.max() + 1, np.nan)
        values[step] = rows
        return values

    def column(name: str, **checks: float) -> Array:
        return by_step(table.numbers(name, missing=True, **checks))

    def cv(name: str | None, default: float) -> Array | float:
        stated = by_step(table.cvs(name)) if name else np.full(1, np.nan)
        known = stated[stated > 0]
        return np.nan_to_num(stated, nan=float(np.median(known))) if len(known) else default

    catch = np.full(step.max() + 1, np.nan)
    if whole or "catch" in table or "effort" in table:
        catch = column("catch", at_least=0)
    if whole:
        table.numbers("catch")
        for gap in np.flatnonzero(np.isnan(catch))[:1]:
            year, part = divmod(int(gap), steps_per_year)
            when = f"{first + year}" + (f", step {part + 1}" if steps_per_year > 1 else "")
            raise table.error(None, f"there is no row for {when}; write 0 for no catch")

    names = _index_columns(table, indices)
    cvs = {name: _cv_column(table, name, len(names) == 1) for name in names}
    found = [
        Series(column(name, at_least=0), cv(cvs[name], _INDEX_CV), name, measure, timing)
        for name in names
    ]
    if not names:
        effort, cvs = column("effort", at_least=0), {"cpue": "cv" if "cv" in table else None}
        for row in np.flatnonzero(((effort == 0) & (catch > 0))[step])[:1]:
            raise table.error(int(row), "there is a catch, but no effort")
        cpue = ratio(catch, effort, np.nan)
        found = [Series(cpue, cv(cvs["cpue"], _INDEX_CV), "cpue", "biomass", timing)]
    for series in found:
        if zeros := int((series.values == 0).sum()):
            said = f"{series.name} is 0 in {zeros} rows, which have no logarithm and are not fitted"
            warn(f"{table.source}: {said}")
    spare = [*table.others, *(["cv"] if "cv" in table else [])]
    if unused := [name for name in spare if name not in (*names, *cvs.values())]:
        warn(f"{table.source}: not used: {', '.join(unused)}")

    catch_cv = cv("catch_cv" if "catch_cv" in table else None, _CATCH_CV)
    total = Series(catch * _tonnes(table), catch_cv, "catch", fishery=True)
    return SeriesData(
        Observations(first, total, tuple(found), steps_per_year),
        all(cvs.values()),
        _is_dated(table),
        column("weight", above=0) if "weight" in table else None,
    )


def _tonnes(table: Table) -> float:
    """What turns a catch headed "catch (kt)" or "catch_kg" into tonnes. Others keep their unit."""
    if "catch" not in table:
        return 1.0
    return _TONNES.get(table.unit("catch") or table.headings["catch"].lower().split("_")[-1], 1.0)


def _is_dated(table: Table) -> bool:
    """Rows numbered by day, week or pass are one run of periods, whatever else dates them."""
    return "period" not in table and any(name in table for name in ("year", "month", "date"))


def _steps(table: Table) -> tuple[int, int, Array]:
    """The first year or period, the steps in a year, and each row's step."""
    part, steps = np.zeros(len(table), dtype=int), 1
    if _is_dated(table) and "year" in table:
        year = table.whole("year", at_least=0)
        if "month" in table:
            part, steps = _months(table) - 1, 12
        elif "quarter" in table:
            part, steps = table.whole("quarter", at_least=1, at_most=4) - 1, 4
    elif _is_dated(table) and "date" in table:
        (year, part), steps = _dates(table), 12
    elif _is_dated(table) and "month" in table:
        part, steps = _months(table) - 1, 12
        year = 1 + np.cumsum(np.diff(part, prepend=0) < 0)  # rows in order; a fall is a new year
    elif "period" in table:
        year = table.whole("period", at_least=0)
    else:
        year = 1 + np.arange(len(table))
    step = (year - year.min()) * steps + part
    if step.max() > _MOST_STEPS:
        raise table.error(int(step.argmax()), f"the rows span over {_MOST_STEPS} steps")
    if len(repeats := np.setdiff1d(np.arange(len(step)), np.unique(step, return_index=True)[1])):
        when = [name for name in ("year", "month", "quarter", "date", "period") if name in table]
        said = ", ".join(f"{name} {table.text(name)[repeats[0]]}" for name in when)
        raise table.error(int(repeats[0]), f"{said} repeats a time; give one row a step")
    return int(year.min()), steps, step


def _months(table: Table) -> Array:
    named = [_MONTHS.get(key(text)[:3], 0) for text in table.text("month")]
    if not any(named):
        return table.whole("month", at_least=1, at_most=12)
    if not all(named):
        row = named.index(0)
        raise table.error(row, f"{table.text('month')[row]!r} is not the name of a month")
    return np.array(named)


def _dates(table: Table) -> tuple[Array, Array]:
    """Years, and months from 0. Only a date that begins with its year is unambiguous."""
    dates = []
    for row, text in enumerate(table.text("date")):
        if not (found := re.match(r"(\d{4})[-/](0?[1-9]|1[0-2])(\D|$)", text)):
            raise table.error(row, f"write the date as year-month, like 2007-10, not {text!r}")
        dates.append((int(found[1]), int(found[2]) - 1))
    year, month = np.array(dates).T
    return year, month


def _index_columns(table: Table, wanted: Sequence[str] | None) -> list[str]:
    """The indices' columns, or none where catch over effort is to serve."""
    if wanted is not None:
        known = {key(name): name for name in table.others}
        for name in wanted:
            if key(name) not in known:
                raise table.error(None, f"no index is called {name!r}; there are {table.others}")
        return [known[key(name)] for name in wanted]
    names = [
        name
        for name in table.others
        if not (_ABOUT.search(name) or _numbers_rows(table, name))
        and (any(word in key(name) for word in _INDEX_WORDS) or _cv_column(table, name, False))
    ]
    cvs = {_cv_column(table, name, False) for name in names}
    names = [name for name in names if name not in cvs]
    if not names and "effort" not in table:
        raise table.error(
            None,
            "no column is an effort or an index (cpue, index, survey); the header has "
            f"{', '.join(map(repr, list(table.headings.values())[:20]))}. "
            "Rename one, or name it in the setting `indices`",
        )
    return names


def _numbers_rows(table: Table, name: str) -> bool:
    """Whether it is the column `index` that pandas' reset_index leaves."""
    return name == "index" and table.text(name) == [str(row) for row in range(len(table))]


def _cv_column(table: Table, index: str, alone: bool) -> str | None:
    stem = key(index)
    beside = [name for name in table.others if key(name) in (f"{stem}cv", f"cv{stem}")]
    return beside[0] if beside else "cv" if alone and "cv" in table else None
