"""Tables of numbers, F and biology at age, long or wide."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.readers.grids import table_files
from operating_models.readers.history import Options, stock_from
from operating_models.readers.quantities import (
    HEADINGS,
    SYNONYMS,
    AtAge,
    out_of_range,
    quantity_named,
    unit_of,
)
from operating_models.readers.spelling import MISSING, key, label_number
from operating_models.readers.table import AGE, YEAR, Table, read_tables
from operating_models.readers.text import read_start
from operating_models.stock import Stock

TEMPLATE = Path(__file__).with_name("template.csv")
MAX_VALUES = 30_000_000  # of one quantity, over draws, years, sexes and ages

_KEYS = {
    "draw": (
        *("iter", "iteration", "replicate", "rep", "sim", "simulation", "sample", "bootstrap"),
        *("boot", "mcmc", "iteración", "réplica", "simulación", "muestra"),
    ),
    "year": YEAR,
    "sex": ("sexo", "gender"),
    "age": AGE,
}
COLUMNS = {
    **_KEYS,
    **SYNONYMS,
    "quantity": ("variable", "slot", "qname", "cantidad"),
    "value": ("data", "valor"),
}
_SEXES = dict.fromkeys(("f", "female", "females", "h", "hembra", "hembras", "1"), 0)
_SEXES |= dict.fromkeys(("m", "male", "males", "macho", "machos", "2"), 1)
_WITH_AGE = re.compile(r"(.{1,40}?)[ _.]?(?:age|edad)?[ _.]?(\d{1,3}\+?)", re.IGNORECASE)
_FIRST_YEAR = 1000  # a wide table's headings are years from here on, and ages below


class _Cells(NamedTuple):
    """Some rows of one column, which hold one quantity. A wide heading fixes their age or year."""

    quantity: str
    label: str
    column: str
    rows: Array
    fixed: Mapping[str, float] = {}


def names_estimates(file: Path) -> bool:
    """Whether a file that cannot be read was, by its first lines, meant to give N or F at age."""
    words = re.split(r"[,;\t\n]", read_start(file, 1000))
    named = {quantity_named(word) for word in (*words, file.name.split(".")[0])}
    aged = {key(word) for word in words} & set(AGE) or quantity_named(file.name.split(".")[0])
    return bool(aged and named & {"numbers", "fishing_mortality"})


def read_stock(source: Any, **options: Any) -> Stock:
    """A stock from a table, a workbook, a folder, or a list or dict of paths and DataFrames."""
    found, unused = read_quantities(source)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    name = (path.resolve().name.split(".")[0] if path else "") or "stock"
    return stock_from(
        found,
        Options(**options).named(name),
        source=str(path or "the tables"),
        format="tables at age",
        omitted=unused,
    )


def read_quantities(source: Any) -> tuple[dict[str, AtAge], list[str]]:
    """Every quantity that the source holds, and what else it holds."""
    found: dict[str, AtAge] = {}
    unused: list[str] = []
    tables = list(_tables(source))
    for label, table in tables:
        parts = list(_parts(table, label, unused))
        if not parts and len(tables) == 1:
            raise _unknown(table)
        if not parts:
            unused.append(table.sheet or Path(table.source).name)
            continue
        used = {*_KEYS, "quantity", *(part.column for part in parts)}
        others = [c for c in table.names if c not in used and table.headings[c]]
        # A column that never changes, such as FLR's unit or area, says nothing.
        unused += [f"column {c!r}" for c in others if _varies(table, c)]
        for quantity in dict.fromkeys(part.quantity for part in parts):
            if quantity in found:
                raise table.error(None, f"{quantity} is also in {found[quantity].source}")
            if block := _gather(table, [part for part in parts if part.quantity == quantity]):
                found[quantity] = block
    return found, unused


def _varies(table: Table, column: str) -> bool:
    return len(set(table.text(column))) > 1 or key(column) not in ("unit", "season", "area")


def _unknown(table: Table) -> InputError:
    found = ", ".join(repr(title[:30]) for title in list(table.headings.values())[:12])
    return table.error(
        None,
        "neither an assessment in a known format nor a table with the columns year, age, numbers, "
        f"fishing_mortality, natural_mortality, weight and maturity; the header has {found}",
    )


def _tables(source: Any, label: str = "") -> Iterator[tuple[str, Table]]:
    """Each table with what it is called, which may be all that names its quantity."""
    if isinstance(source, Mapping):
        for name, part in source.items():
            yield from _tables(part, str(name))
    elif isinstance(source, list | tuple):
        for part in source:
            yield from _tables(part)
    elif isinstance(source, str | os.PathLike) and Path(source).is_dir():
        yield from _tables(table_files(Path(source)))
    else:
        stem = Path(source).name.split(".")[0] if isinstance(source, str | os.PathLike) else ""
        for table in read_tables(source, COLUMNS):
            if label and not stem:
                table.source = f"the DataFrame {label!r}"
            yield label or (table.sheet if quantity_named(table.sheet) else stem), table


def _parts(table: Table, label: str, unused: list[str]) -> Iterator[_Cells]:
    """Tell the layout, and find each quantity's cells."""
    everything, numbered = np.arange(len(table)), table.numbered()
    for column in table.others:
        match = _WITH_AGE.fullmatch(column)
        if match and "age" not in table and (quantity := quantity_named(match[1])):
            numbered.pop(column, None)
            yield _Cells(quantity, match[1], column, everything, {"age": int(match[2].rstrip("+"))})
    if "age" in table or "year" not in table or "quantity" not in table:
        for quantity in (name for name in HEADINGS if name in table):
            yield _Cells(quantity, table.headings[quantity], quantity, everything)
    columns = {"value": {}} if "value" in table else _wide(table, numbered)
    if not columns:
        return
    labels = np.array(table.text("quantity") if "quantity" in table else [label] * len(table))
    for own in dict.fromkeys(labels.tolist()):
        rows = np.flatnonzero(labels == own)
        if quantity := quantity_named(own):
            yield from (_Cells(quantity, own, c, rows, fixed) for c, fixed in columns.items())
        elif "quantity" in table:
            if not own:
                raise table.error(int(rows[0]), "the quantity is not named")
            unused.append(f"quantity {own[:40]!r}")


def _wide(table: Table, numbered: dict[str, float]) -> dict[str, dict[str, float]]:
    axis = "year" if numbered and min(numbered.values()) >= _FIRST_YEAR else "age"
    if not numbered or axis in table:
        return {}
    # Losing the first or last age would still leave a valid stock.
    for column in table.others:
        title = table.headings[column]
        if column != "column 1" and (title.casefold() in MISSING | {"inf"} or title[:1] == "#"):
            raise table.error(None, f"a column of values is headed {title!r}, which is no {axis}")
    other = "age" if axis == "year" else "year"
    if other not in table and "column 1" in table and "quantity" not in table:
        table.rename("column 1", other)  # R and pandas give row names no heading
    return {column: {axis: value} for column, value in numbered.items()}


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


def _gather(table: Table, parts: list[_Cells]) -> AtAge | None:
    """One quantity's cells as an array."""
    quantity, rows = parts[0].quantity, np.concatenate([part.rows for part in parts])
    values = np.concatenate([table.numbers(p.column, missing=True)[p.rows] for p in parts])
    if np.isnan(values).all():
        return None
    if fault := out_of_range(quantity, values):
        raise table.error(int(rows[fault[0]]), fault[1])
    axes: dict[str, Array | None] = {}
    places = []
    for axis in _KEYS:
        if axis in parts[0].fixed:
            labels = np.concatenate([np.full(len(p.rows), p.fixed[axis]) for p in parts])
        else:
            labels = _labels(table, axis, rows)  # type: ignore[assignment]
        axes[axis], place = (None, 0 * rows) if labels is None else _order(labels)
        places.append(place)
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
            cause += f"; only {', '.join(_KEYS)} tell rows apart, not {', '.join(others[:5])}"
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
        unit_of(quantity, parts[0].label, table.source),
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
