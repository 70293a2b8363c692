"""Real data as a procedure's estimator takes them, and any past advice that stands among them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import copy
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimators.catch_at_length import CatchAtLength
from estimators.data.ages import is_lowestoft, read_age_data
from estimators.data.lengths import ACROSS, COLUMNS, read_tidy
from estimators.data.series import read_series
from estimators.fitting.method import Method, read_for
from estimators.lengths.mestock import is_mestock
from estimators.no_model import NoModel
from mse.checks.before import is_ours
from mse.loop.management import Management
from operating_models import Assumptions, InputError, Observations, Stock
from operating_models.simulation.nominal import managers_assumptions
from operating_models.simulation.operating_model import resolve
from operating_models.tables.account import Tables
from operating_models.tables.reading import Reading
from operating_models.tables.table import Table
from operating_models.tables.times import years_of
from operating_models.tables.vocabulary import ADVICE, AGE

_ROLES = {**COLUMNS, "age": AGE, "advice": ADVICE}


class Real(NamedTuple):
    estimator: Any  # with any settings that a file adds
    data: Observations
    assumptions: Assumptions | None
    advice: dict[int, float] | None = None


def read(management: Management, data: Any) -> Real:
    estimator: Any = NoModel() if management.sees_truth else management.estimator
    if isinstance(data, Stock):
        if data.observations is None:
            raise InputError(f"{data.name} has no real data for an estimator to fit")
        limits = management.regulations, data.years, management.within_year
        return Real(estimator, data.observations, managers_assumptions(resolve(data), *limits))
    if isinstance(data, Observations):
        if data.replicates != 1:
            raise InputError(f"real data are one replicate, not {data.replicates}")
        return Real(estimator, data, None)
    source = Path(data).expanduser() if isinstance(data, str) else data
    if is_lowestoft(source) or is_mestock(source):
        if isinstance(estimator, Method):
            return Real(*read_for(estimator, source))
        if is_mestock(source):
            return Real(estimator, *read_for(CatchAtLength(), source)[1:])
        return Real(estimator, *read_age_data(source, later_surveys=True))
    return _read_tables(management, estimator, source)


def _read_tables(management: Management, estimator: Any, source: Any) -> Real:
    tables, assumptions = _first_look(source), None
    named = dict(_named((management.rule, management.adjust, estimator)))
    headings = {name for table in tables for name in table.others}
    with _with_indices(source, headings & {*named, *management.index_lags}) as source:
        if isinstance(estimator, Method):
            estimator, data, assumptions = read_for(estimator, source)
        elif any("length" in table for table in tables):
            data = read_tidy(source, None, None, whole=False)
        elif any("age" in table for table in tables):
            data, assumptions = read_age_data(source, later_surveys=True)
        else:
            # Our rules need one, and the reader's refusal says how to name an unknown column.
            needed = bool(headings) and is_ours(management.rule)
            data = read_series(source, needs_index=needed).observations
    indices = tuple(
        replace(series, measure="length") if named.get(series.name) == "length_index" else series
        for series in data.indices
    )
    advice = _past_advice(tables) if len(management.decision_steps) == 1 else None
    return Real(estimator, replace(data, indices=indices), assumptions, advice)


@contextmanager
def _with_indices(source: Any, headings: set[str]) -> Iterator[Any]:
    """What a procedure takes for an index is one, whatever it is called."""
    if not headings:
        yield source
        return
    told = copy(said := source if isinstance(source, Tables) else Tables(source))
    told.indices = (*said.indices, *headings)
    try:
        yield told
    finally:
        said.account = told.account


def _first_look(source: Any) -> list[Table]:
    """The reader that is then chosen says what is wrong or doubtful."""
    tables: list[Table] = []
    quietly = warnings.catch_warnings(action="ignore")
    with quietly, suppress(InputError), Reading(source, _ROLES, ACROSS, quiet=True) as reading:
        tables = reading.tables
    return tables


def _past_advice(tables: list[Table]) -> dict[int, float] | None:
    """In tonnes by year."""
    yearly = [t for t in tables if "advice" in t and "year" in t and "age" not in t]
    if not yearly:
        return None
    table, *others = yearly
    if others:
        raise InputError(f"{table.source} and {others[0].source} both give the advice; keep one")
    values, years = table.numbers("advice", missing=True, at_least=0), years_of(table)
    table.keep(given := np.flatnonzero(~np.isnan(values)))
    table.check_unique(year=years[given])
    unit = table.unit("advice", "mass")
    if not unit and "catch" in table and (theirs := table.unit("catch", "mass")):
        unit = theirs  # beside a catch in kt, it is hardly in tonnes
    tonnes = values[given] * (unit.size / 1000 if unit else 1.0)
    return dict(zip(years[given].astype(int).tolist(), tonnes.tolist(), strict=True)) or None


def _named(parts: tuple[Any, ...]) -> Iterator[tuple[str, str]]:
    """The indices that a procedure's parts name, however deep, each with its setting."""
    for part in filter(is_dataclass, parts):
        values = {field.name: getattr(part, field.name, None) for field in fields(part)}
        for setting in ("index", "indices", "length_index"):
            names = values.get(setting)
            for name in names if isinstance(names, list | tuple) else [names]:
                if isinstance(name, str):
                    yield name, setting
        yield from _named(tuple(values.values()))
