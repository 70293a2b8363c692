"""Tables of numbers, F and biology at age, long or wide."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from operating_models.errors import InputError
from operating_models.readers.at_age.cells import AXES, Cells, gather
from operating_models.readers.from_numbers import Options, stock_from, takes_options
from operating_models.stock import Stock
from operating_models.tables.grids import table_files
from operating_models.tables.quantities import HEADINGS, SYNONYMS, AtAge, quantity_named, unit_named
from operating_models.tables.spelling import MISSING, key, unit
from operating_models.tables.table import AGE, Table, read_tables
from operating_models.tables.text import read_start

TEMPLATE = Path(__file__).with_name("template.csv")

COLUMNS = {
    **AXES,
    **SYNONYMS,
    "quantity": ("variable", "slot", "qname", "cantidad"),
    "value": ("data", "valor"),
}
_WITH_AGE = re.compile(r"(.{1,40}?)(?<![<>])[ _.]?(?:age|edad)?[ _.]?(\d{1,3})[+.]?", re.IGNORECASE)
_PLUS_GROUP = re.compile(r"[+<>]|plus|\bgp\b|\bm[aá]s\b|older|\bover\b", re.IGNORECASE)
_FIRST_YEAR = 1000  # a wide table's headings are years from here on, and ages below


def names_estimates(file: Path) -> bool:
    """Whether a file that cannot be read was, by its first lines, meant to give N or F at age."""
    words = re.split(r"[,;\t\n]", read_start(file, 1000))
    named = {quantity_named(word) for word in (*words, file.name.split(".")[0])}
    aged = {key(word) for word in words} & set(AGE) or quantity_named(file.name.split(".")[0])
    return bool(aged and named & {"numbers", "fishing_mortality"})


@takes_options
def read_stock(source: Any, **options: Any) -> Stock:
    """A stock from a table, a workbook, a folder, or a list or dict of paths and DataFrames."""
    found, unused = read_quantities(source)
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    name = (path.resolve().name.split(".")[0] if path else "") or "stock"
    return stock_from(
        found,
        Options(**options),
        source=str(path or "the tables"),
        format="tables at age",
        default_name=name,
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
        _refuse_unit_column(table)
        used = {*AXES, "quantity", *(part.column for part in parts)}
        others = [c for c in table.names if c not in used and table.headings[c]]
        # A column that never changes, such as FLR's unit or area, says nothing.
        unused += [f"column {c!r}" for c in others if _varies(table, c)]
        for quantity in dict.fromkeys(part.quantity for part in parts):
            if quantity in found:
                raise table.error(None, f"{quantity} is also in {found[quantity].source}")
            if block := gather(table, [part for part in parts if part.quantity == quantity]):
                found[quantity] = block
            else:
                unused.append(f"{quantity}, which has no values")
    return found, unused


def _refuse_unit_column(table: Table) -> None:
    for column in (c for c in table.others if key(c) in ("unit", "units", "unidad", "unidades")):
        for row, text in enumerate(table.text(column)):
            if unit_named(text) not in ("", "thousands", "kg"):
                where = "in the quantity's name, as in 'numbers (millions)' and 'weight (g)'"
                raise table.error(row, f"a column of units is not read; write {text!r} {where}")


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


def _parts(table: Table, label: str, unused: list[str]) -> Iterator[Cells]:
    """Tell the layout, and find each quantity's cells."""
    everything, numbered = np.arange(len(table)), table.numbered()
    for column in table.others:
        match = _WITH_AGE.fullmatch(column)
        if match and "age" not in table and (quantity := quantity_named(match[1])):
            numbered.pop(column, None)
            yield Cells(quantity, match[1], column, everything, {"age": int(match[2])})
        elif "age" not in table and _is_unnumbered_age(column):
            raise table.error(None, f"a column of values is headed {column!r}, which is no age")
    if "age" in table or "year" not in table or "quantity" not in table:
        for quantity in (name for name in HEADINGS if name in table):
            yield Cells(quantity, table.headings[quantity], quantity, everything)
    columns = {"value": {}} if "value" in table else _wide(table, numbered)
    if not columns:
        return
    labels = np.array(table.text("quantity") if "quantity" in table else [label] * len(table))
    for own in dict.fromkeys(labels.tolist()):
        rows = np.flatnonzero(labels == own)
        if quantity := quantity_named(own):
            if "value" in table and table.unit("value") and not unit(own):
                own = f"{own} ({table.unit('value')})"
            yield from (Cells(quantity, own, c, rows, fixed) for c, fixed in columns.items())
        elif "quantity" in table:
            if not own:
                raise table.error(int(rows[0]), "the quantity is not named")
            unused.append(f"quantity {own[:40]!r}")


def _is_unnumbered_age(heading: str) -> bool:
    """Whether it is a quantity's plus group, such as `N_+gp`, whose age cannot be read."""
    found = _PLUS_GROUP.search(heading)
    return bool(found and quantity_named(heading[: found.start()].rstrip("0123456789")))


def _wide(table: Table, numbered: dict[str, float]) -> dict[str, dict[str, float]]:
    axis = "year" if numbered and min(numbered.values()) >= _FIRST_YEAR else "age"
    if not numbered or axis in table:
        return {}
    # Losing the first or last age would still leave a valid stock.
    for column in table.others:
        title = table.headings[column]
        blank = column != "column 1" and (title.casefold() in MISSING | {"inf"} or title[:1] == "#")
        if blank or (column not in numbered and _PLUS_GROUP.search(title)):
            raise table.error(None, f"a column of values is headed {title!r}, which is no {axis}")
    other = "age" if axis == "year" else "year"
    if other not in table and "column 1" in table and "quantity" not in table:
        table.rename("column 1", other)  # R and pandas give row names no heading
    return {column: {axis: value} for column, value in numbered.items()}
