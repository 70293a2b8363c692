"""One quantity's cells in a table, laid out by draw, year, sex and age."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.tables.quantities import AtAge, out_of_range, unit_of
from operating_models.tables.spelling import MISSING, key, label_number
from operating_models.tables.table import AGE, YEAR, Table

MAX_VALUES = 30_000_000  # of one quantity, over draws, years, sexes and ages

AXES = {
    "draw": (
        *("iter", "iteration", "replicate", "rep", "sim", "simulation", "sample", "bootstrap"),
        *("boot", "mcmc", "iteración", "réplica", "simulación", "muestra"),
    ),
    "year": YEAR,
    "sex": ("sexo", "gender"),
    "age": AGE,
}
_SEXES = dict.fromkeys(("f", "female", "females", "h", "hembra", "hembras", "1"), 0)
_SEXES |= dict.fromkeys(("m", "male", "males", "macho", "machos", "2"), 1)


class Cells(NamedTuple):
    """Some rows of one column, which hold one quantity. A wide heading fixes their age or year."""

    quantity: str
    label: str
    column: str
    rows: Array
    fixed: Mapping[str, float] = {}


def _labels(table: Table, axis: str, rows: Array) -> Array | None:
    """The rows' draws, years, sexes or ages, or None if they hold for all."""
    if axis not in table:
        return None
    written, inverse = table.distinct(axis)
    present = np.unique(inverse[rows])
    if all(written[i].casefold() in MISSING | {"all", "todos", "both"} for i in present):
        return None
    labels: list[Any] = [None] * len(written)
    for i in present:
        text = written[i]
        if axis == "draw":
            labels[i] = None if text.casefold() in MISSING else text
        elif axis == "sex":
            labels[i] = _SEXES.get(key(text))
        elif (value := label_number(text)) is not None and value < 10_000:
            labels[i] = value if axis == "age" or value % 1 == 0 else None
        if labels[i] is None:
            wanted = {"draw": "a label", "year": "a year", "sex": "female or male"}
            cause = f"must be {wanted.get(axis, 'an age, such as 3 or 13+')}, not {text[:40]!r}"
            raise table.error(int(rows[inverse[rows] == i][0]), f"{table.headings[axis]} {cause}")
    return np.array([labels[present[0]] if x is None else x for x in labels])[inverse[rows]]


def gather(table: Table, parts: list[Cells]) -> AtAge | None:
    """One quantity's cells as an array."""
    quantity, rows = parts[0].quantity, np.concatenate([part.rows for part in parts])
    values = np.concatenate([table.numbers(p.column, missing=True)[p.rows] for p in parts])
    if np.isnan(values).all():
        return None
    if fault := out_of_range(quantity, values):
        raise table.error(int(rows[fault[0]]), fault[1])
    axes: dict[str, Array | None] = {}
    places = []
    for axis in AXES:
        if axis in parts[0].fixed:
            labels = np.concatenate([np.full(len(p.rows), p.fixed[axis]) for p in parts])
        else:
            labels = _labels(table, axis, rows)  # type: ignore[assignment]
        axes[axis], place = (None, 0 * rows) if labels is None else _order(labels)
        places.append(place)
    if (sexes := axes["sex"]) is not None and sexes[0] == _SEXES["male"]:
        raise table.error(int(rows[0]), f"{quantity} is given for males, but not for females")
    if len(units := {unit_of(quantity, part.label, table.source) for part in parts}) > 1:
        raise table.error(None, f"{quantity} is not in the same unit throughout")
    shape = tuple(1 if labels is None else len(labels) for labels in axes.values())
    if np.prod(shape, dtype=float) > MAX_VALUES:
        raise table.error(None, f"{quantity} passes the limit of {MAX_VALUES:,} values: {shape}")
    cells = np.ravel_multi_index(places, shape)
    if len(first := np.unique(cells, return_index=True)[1]) < len(cells):
        again = np.setdiff1d(np.arange(len(cells)), first)[0]
        named = zip(axes.items(), places, strict=True)
        where = [f"{a} {_show(v[p[again]])}" for (a, v), p in named if v is not None]
        earlier = table.line(int(rows[cells == cells[again]][0]))
        cause = f"{quantity} for {', '.join(where) or 'all ages'} is repeated from {earlier}"
        known = {part.column for part in parts} | set(table.numbered())
        if others := [c for c in table.others if c not in known and table.headings[c]]:
            cause += f"; only {', '.join(AXES)} tell rows apart, not {', '.join(others[:5])}"
        raise table.error(int(rows[again]), cause)
    array = np.full(shape, np.nan)
    array.flat[cells] = values
    _check_gaps(table, quantity, array, places[1], rows, values)
    draws = axes["draw"]
    return AtAge(
        quantity,
        table.source,
        array,
        axes["year"],
        axes["age"],
        None if draws is None else tuple(draws.tolist()),
        units.pop(),
    )


def _order(labels: Array) -> tuple[Array, Array]:
    """The distinct labels in rising order, with draw 2 before draw 10, and each one's place."""
    distinct, inverse = np.unique(labels, return_inverse=True)
    if labels.dtype.kind != "U":
        return distinct, inverse
    order = np.argsort(np.char.str_len(distinct), kind="stable")
    return distinct[order], np.argsort(order)[inverse]


def _show(label: Any) -> str:
    return label if isinstance(label, str) else f"{label:g}"


def _check_gaps(
    table: Table, quantity: str, array: Array, year: Array, rows: Array, values: Array
) -> None:
    """Name the line of an empty cell. The last year may hold survivors only, so it is spared."""
    if quantity.endswith("_weight") or quantity == "landed_share":
        return  # these have no value where nothing was caught
    gaps = np.isnan(values) & (year < array.shape[1] - 1 if array.shape[1] > 1 else True)
    if gaps.any():
        raise table.error(int(rows[gaps][0]), f"{quantity} has an empty cell, or NA")
