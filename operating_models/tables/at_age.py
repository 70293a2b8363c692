"""Quantities at age, each laid out by draw, year, sex and age."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from operating_models.arrays import Array
from operating_models.tables.account import how
from operating_models.tables.quantities import SHARES, WEIGHTS, AtAge, out_of_range, unit_named
from operating_models.tables.reading import Reading
from operating_models.tables.spelling import MISSING, key
from operating_models.tables.table import Table
from operating_models.tables.times import years_of
from operating_models.tables.vocabulary import AGE, YEAR, listed

MAX_VALUES = 30_000_000  # of one quantity, over draws, years, sexes and ages

ACROSS = ("year", "age")
AXES = {
    "draw": listed(
        "iter, iteration, replicate, rep, sim, simulation, sample, bootstrap, boot, mcmc, "
        "iteración, réplica, simulación, muestra, iteração, simulação"
    ),
    "year": YEAR,
    "sex": listed("sexo, sexe, gender"),
    "age": AGE,
}
_SEXES = dict.fromkeys(listed("f, female, females, h, hembra, hembras, femea, femelle, 1"), 0)
_SEXES |= dict.fromkeys(listed("m, male, males, macho, machos, 2"), 1)


def tables_with(quantity: str, tables: Iterable[Table]) -> list[Table]:
    """Of those that give a quantity, the ones that call it by the plainest heading."""
    own = [table for table in tables if quantity in table]
    rank = min((table.columns[quantity].rank for table in own), default=0)
    return [table for table in own if table.columns[quantity].rank == rank]


def quantity_in(
    reading: Reading, quantity: str, tables: Iterable[Table], gaps: bool = False
) -> AtAge | None:
    """None if it has no values. It may go on from one table to another, by year or by age."""
    own = {table: _gather(table, quantity, gaps) for table in tables_with(quantity, tables)}
    parts = {table: part for table, part in own.items() if part}
    if len(parts) < 2:
        return next(iter(parts.values()), None)
    (main, first), *_ = parts.items()
    years, ages = (
        np.unique(np.concatenate([_or_zero(getattr(part, axis)) for part in parts.values()]))
        for axis in ("years", "ages")
    )
    if first.values[:, 0, :, 0].size * len(years) * len(ages) > MAX_VALUES:
        raise main.error(None, f"{quantity} passes the limit of {MAX_VALUES:,} values")
    values = np.full_like(first.over(years, ages), np.nan)
    for table, part in parts.items():
        more = part.over(years, ages)
        alike = (part.years is None, part.ages is None) == (first.years is None, first.ages is None)
        alike = alike and part.draws == first.draws and more.shape == values.shape
        if not alike or (~np.isnan(values + more)).any():
            raise reading.rivals(main, table, f"both give {quantity}")
        if part.unit != first.unit:
            way = how("units", part.unit or first.unit, quantity)
            raise table.error(
                None, f"{quantity} is not in the same unit throughout. If it is: {way}"
            )
        values = np.where(np.isnan(values), more, values)
    return replace(
        first,
        values=values,
        years=None if first.years is None else years,
        ages=None if first.ages is None else ages,
    )


def _or_zero(labels: Array | None) -> Array:
    return np.zeros(1) if labels is None else labels


def _gather(table: Table, quantity: str, gaps: bool = False) -> AtAge | None:
    """One column as an array, or None if it is empty. Only with `gaps` may some cells be."""
    read = table.shares if quantity in SHARES else table.numbers
    values, unit = _in_named_unit(table, quantity, read(quantity, missing=True))
    if np.isnan(values).all():
        return None
    if fault := out_of_range(quantity, values):
        percent = quantity in SHARES and values[fault[0]] > 1
        way = f"; if it is in percent: {how('units', '%', quantity)}" * bool(percent)
        raise table.error(fault[0], fault[1] + way)
    axes: dict[str, Array | None] = {}
    places = []
    for axis in AXES:
        labels = _labels(table, axis)
        axes[axis], place = (None, np.zeros(len(table), int)) if labels is None else _order(labels)
        places.append(place)
    if (sexes := axes["sex"]) is not None and sexes[0] == _SEXES["male"]:
        raise table.error(0, f"{quantity} is given for males, but not for females")
    shape = tuple(1 if labels is None else len(labels) for labels in axes.values())
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise table.error(None, f"{quantity} passes the limit of {MAX_VALUES:,} values: {shape}")
    cells = np.ravel_multi_index(places, shape)
    if len(first := np.unique(cells, return_index=True)[1]) < len(cells):
        again = int(np.setdiff1d(np.arange(len(cells)), first)[0])
        named = zip(axes.items(), places, strict=True)
        where = [f"{a} {_show(v[p[again]])}" for (a, v), p in named if v is not None]
        earlier = table.line(int((cells == cells[again]).argmax()))
        cause = f"{quantity} for {', '.join(where) or 'all ages'} is repeated from {earlier}"
        if others := [table.heading(name) for name in table.others]:
            roles = [axis for axis in AXES if axis in table.setting.vocabulary.synonyms]
            cause += f"; only {', '.join(roles)} tell rows apart, not {', '.join(others[:5])}"
            lacking = [axis for axis in ("age", "year", *roles) if axis not in table]
            cause += "".join(f". If it is one: {how('columns', a, others[0])}" for a in lacking[:1])
        raise table.error(again, cause)
    array = np.full(shape, np.nan)
    array.flat[cells] = values
    # The last year may hold survivors only, and what was not caught has no weight.
    empty = np.isnan(values) & (places[1] < shape[1] - 1 if shape[1] > 1 else True)
    if empty.any() and not (gaps or quantity in (*WEIGHTS[1:], "landed_share")):
        raise table.error(int(empty.argmax()), f"{quantity} has an empty cell, or NA")
    draws = None if axes["draw"] is None else tuple(axes["draw"].tolist())
    return AtAge(quantity, table.source, array, axes["year"], axes["age"], draws, unit)


def _in_named_unit(table: Table, quantity: str, values: Array) -> tuple[Array, str | None]:
    """In one of `FISH` or `KILOGRAMS`, to which any other unit is converted."""
    unit = table.unit(quantity, *kinds) if (kinds := _kinds(quantity)) else None
    if unit is None or math.isnan(unit.size):
        return values, None
    if named := unit_named(table.columns[quantity].read_in):
        return values, named
    return (values * unit.size, "kg") if unit.kind == "mass" else (values * unit.size, "fish")


def _kinds(quantity: str) -> tuple[str, ...]:
    return ("count",) if quantity in ("numbers", "catch") else ("mass",) * (quantity in WEIGHTS)


def _labels(table: Table, axis: str) -> Array | None:
    """The rows' draws, years, sexes or ages, or None if they hold for all."""
    if axis not in table:
        return None
    if all(text.casefold() in MISSING | {"all", "todos", "both"} for text in table.peek(axis)):
        table.leave([axis], "it is the same for all")
        return None
    if axis == "age":
        return table.ages()
    if axis == "year":
        years = years_of(table)
        table.refuse(axis, years >= 10_000, "a year")
        return years
    if axis == "sex":
        sexes = table.each(axis, lambda text: _SEXES.get(key(text)))
        table.refuse(axis, np.isnan(sexes), "female or male")
        return sexes
    draws = table.labels(axis).astype(str)
    table.refuse(axis, draws == "", "a label")
    return draws


def _order(labels: Array) -> tuple[Array, Array]:
    """The distinct labels in rising order, with draw 2 before draw 10, and each one's place."""
    distinct, inverse = np.unique(labels, return_inverse=True)
    if labels.dtype.kind != "U":
        return distinct, inverse
    order = np.argsort(np.char.str_len(distinct), kind="stable")
    return distinct[order], np.argsort(order)[inverse]


def _show(label: object) -> str:
    return label if isinstance(label, str) else f"{label:g}"
