"""Bring matrices, and tables with one value a row, to one layout: a column for each quantity."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from operating_models.tables.account import how
from operating_models.tables.columns import add
from operating_models.tables.grids import stem_of
from operating_models.tables.headers import is_numeric
from operating_models.tables.labels import (
    YEARS,
    age_of,
    axis_of,
    is_open,
    length_class,
    month_of,
    quarter_of,
    year_of,
)
from operating_models.tables.spelling import MISSING, bracketed, folded, key, number
from operating_models.tables.table import Column, Table
from operating_models.tables.units import parse_unit, split_unit
from operating_models.tables.vocabulary import (
    ADVICE,
    AXES,
    DESCRIBING,
    PLAIN,
    is_total,
    names_an_index,
)

_PREFIXED = re.compile(r"(.{1,40}?)(?<![<>\d])[ _.]?(\d{1,4}[+.]?)")
_CAPTION = re.compile(r"(?i)(table(au)?|tabla|tabela|cuadro|quadro) ?\d[\d.]*[a-z]?\b[ .:-]*")
_FOR_ALL = MISSING | {"all", "todos", "both"}
_FILLED_DOWN = ("year", "survey", "source", "sex", "draw", "zone")


def tidied(table: Table, across: Sequence[str]) -> list[Table]:
    """`across` are the axes that the reader lets run along a header."""
    if "value" in table.setting.vocabulary.synonyms and "value" not in table and "year" in table:
        for name in [name for name in table.columns if key(table.heading(name)) == "data"]:
            if any(number(text, ".") is not None for text in table.peek(name)[:20]):
                table.rename(name, "value")  # FLR's word, and in Portuguese a date
    _leave_totals(table)
    _name_lone_unit(table)
    _name_indices(table)
    tables = [own for long in _unspread(table, across) for own in _by_quantity(long)]
    for own in tables:
        _find_year(own)
        _leave_advice(own)
        for name in _FILLED_DOWN:
            _fill_down(own, name)
    return tables


def _name_lone_unit(table: Table) -> None:
    """A sheet called `Catches` may head its one column of values with just their unit."""
    if "quantity" in table.setting.vocabulary.synonyms and len(table.columns) == 2:
        axis, name = table.columns
        if axis in AXES and name in table.others and parse_unit(name) and _quantity_of(table):
            table.columns[name].unit = table.columns[name].unit or name
            table.rename(name, "value")


def _name_indices(table: Table) -> None:
    """In `year,index,value`, the column headed as an index holds the names of several."""
    vocabulary = table.setting.vocabulary
    role = next((r for r in ("survey", "source", "quantity") if r in vocabulary.synonyms), None)
    if role is None or "value" not in table or {"survey", "source", "quantity"} & {*table.columns}:
        return
    for name in [*table.others, *["index"] * ("index" in table)]:
        texts = [text for text in table.peek(name) if text.casefold() not in MISSING]
        if names_an_index(name) and texts and not any(map(is_numeric, texts)):
            vocabulary.indices.update(texts)
            table.rename(name, role)
            labels, rows = np.unique(table.labels(role).astype(str), return_counts=True)
            # The reader of surveys at age says this itself.
            if role != "survey" and rows.min() == 1 and rows.max() > 2:
                lone = str(labels[rows.argmin()])
                table.assume(role, f"the index {lone!r} has one row only; is it misspelt?")
            return


def _leave_advice(table: Table) -> None:
    """No assessment fits past advice, and `advise` reads it apart."""
    if names := [n for n in table.others if key(split_unit(n)[0]) in map(key, ADVICE)]:
        table.leave(names, "past advice, which only `advise` reads")
        if not table.others and not table.measured:
            table.leave(list(table.columns), "past advice, which only `advise` reads")


def _leave_totals(table: Table) -> None:
    """Rows such as `2016,Total,5000` among those of its months."""
    for name in [name for name in table.columns if name in AXES - {"quantity"} | {"zone"}]:
        totals = [text for text in table.peek(name) if text[:1].isalpha() and is_total(text)]
        known = any(map(table.setting.vocabulary.role, totals))
        if totals and not known and not (rows := np.isin(table.columns[name].cells, totals)).all():
            table.keep(np.flatnonzero(~rows))
            table.columns[name].note = f"{rows.sum()} row(s) of {totals[0]!r} left as summaries"


def _unspread(table: Table, across: Sequence[str]) -> list[Table]:
    """A long table for each run of numbered columns, and one for any quantities beside them."""
    runs = _prefixed(table, across)
    if run := _plain_run(table, across, {name for labels in runs.values() for name in labels}):
        runs[run[0], ""] = run[1]
    if not runs:
        return [table]
    spread = {name for labels in runs.values() for name in labels}
    for (axis, _), labels in runs.items():
        _name_rows(table, axis, across, spread)
        _check_ends(table, axis, list(labels), spread)
    table.leave((n for n in table.others if is_total(n) and n not in spread), "a summary")
    if "value" in table and table.columns["value"].rank > PLAIN:  # such as the fish in a sample
        table.rename("value", table.columns["value"].part)
    beside = table.measured
    tables = [
        melted(table, axis, labels, stem, {*spread, *beside})
        for (axis, stem), labels in runs.items()
    ]
    if beside:
        own = {n: replace(c) for n, c in table.columns.items() if n not in spread}
        tables.append(Table(table.setting, table.lines, own))
    return tables


def melted(
    table: Table, axis: str, labels: dict[str, str], stem: str = "", without: Collection[str] = ()
) -> Table:
    """These columns one below another, each with its label on the axis."""
    if axis in table:
        raise table.error(None, f"{axis} is given both in a column and as headings; keep one")
    rows = np.repeat(np.arange(len(table)), len(labels))
    kept = [name for name in table.columns if name not in labels and name not in without]
    long = Table(table.setting, table.lines[rows], {n: table.columns[n].taken(rows) for n in kept})
    first, *_, last = (*labels, *labels)
    span = f"{table.heading(first)!r} to {table.heading(last)!r}"
    texts = np.tile(np.array(list(labels.values()), dtype=object), len(table))
    long.columns[axis] = Column(axis, texts, f"headings {span}")
    cells = np.stack([table.columns[name].cells for name in labels], axis=1).ravel()
    values = Column(stem or "value", cells, f"columns {span}")
    if stem:
        add(long, values)
    else:
        units = {table.columns[name].unit for name in labels}
        values.unit = units.pop() if len(units) == 1 and axis == "year" else ""
        values.unit = table.setting.vocabulary.unit_of("value") or values.unit
        long.columns["value"] = values
    return long


def _prefixed(table: Table, across: Sequence[str]) -> dict[tuple[str, str], dict[str, str]]:
    """Headings such as `N_1`, by their axis and quantity."""
    runs: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    vocabulary = table.setting.vocabulary
    for name in table.others if "age" in across else ():
        stem, unit = bracketed(name)
        match = _PREFIXED.fullmatch(stem)
        role = vocabulary.role(match[1] if match else re.split(r"\d*[ _]?([+>]|plus)", stem)[0])
        if role is None or role in DESCRIBING | {"index", "value"}:
            continue
        if match is None and is_open(stem) and "age" not in table:
            raise _no_label(table, name, "age")
        if match and (axis := "year" if _is_year(match[2]) else "age") not in table:
            runs[axis, match[1] + f" ({unit})" * bool(unit)][name] = match[2]
    return dict(runs)


def _plain_run(
    table: Table, across: Sequence[str], taken: set[str]
) -> tuple[str, dict[str, str]] | None:
    names = [
        name
        for name in table.others
        if name not in taken and name != table.columns[name].part and not names_an_index(name)
    ]
    years = [name for name in names if _is_year(name)]
    bare = not table.measured and not any(map(names_an_index, table.others))
    numbered = [name for name in names if name.isdecimal() and 1 <= int(name[:3]) <= 12]
    runs = {
        "year": years,
        "age": [n for n in names if n not in years and age_of(n) is not None],
        "length": [n for n in names if n not in years and length_class(n)],
        "month": [n for n in names if month_of(n)] or numbered * (bare and len(numbered) > 4),
        "quarter": [n for n in names if quarter_of(n)] * bare,
    }
    if "length" in table and "year" not in table and numbered and numbered == runs["length"]:
        counted = numbered == [str(i + 1) for i in range(len(numbered))]
        runs["year"], runs["length"] = numbered * counted, []
    for axis in sorted(across, key=lambda axis: -len(runs[axis])):
        own = runs[axis]
        # One stray heading with a number in it makes no matrix.
        if len(own) > 1 or (own and axis in ("year", "length") and bare):
            return axis, {name: name for name in own}
    return None


def _name_rows(table: Table, axis: str, across: Sequence[str], spread: set[str]) -> None:
    """Tell what a matrix's first column is from its cells, as its corner may say anything."""
    name = next((name for name in table.columns if name not in spread), None)
    if name is None or name != next(iter(table.columns)) or name in DESCRIBING - {axis}:
        return
    column, texts = table.columns[name], table.peek(name)
    if not column.meant:
        return
    runs = axis_of(sorted(texts, key=lambda text: age_of(text) or 0))
    sizes = [other for other in ("age", "length") if other in across]
    if not any(map(is_numeric, texts)) and not runs:
        named = any(map(table.setting.vocabulary.recognised, texts[:100]))
        role = "quantity" if named or name == axis else ""
    elif runs in ("year", "month"):
        role = runs
    elif axis == "year" and sizes:
        unnamed = not column.heading or re.search(r"[/\\]", column.heading) or name == axis
        role = sizes[0] if runs or unnamed or "length" in across else ""
    else:
        role = "year" if not column.heading and axis == "age" and len(table) > 1 else ""
    if role and role != axis and role not in table:
        if name not in AXES and table.setting.vocabulary.recognised(column.heading):
            table.setting.names.insert(0, column.heading)
        column.note = ""
        table.rename(name, role)


def _check_ends(table: Table, axis: str, run: list[str], spread: set[str]) -> None:
    """A matrix that lost a column would still give an answer, so a garbled label is refused."""
    names = list(table.columns)
    first, last = names.index(run[0]), names.index(run[-1])
    for name in table.others:
        title, place = table.columns[name].heading, names.index(name)
        if name in spread or place == 0 or not first - 1 <= place <= last + 1:
            continue
        blank = title.casefold() in MISSING | {"inf"} or title[:1] == "#"
        garbled = blank or is_open(title) or title[:1] in "<≤" or title[:1].isdigit()
        within = first < place < last and not is_total(title)
        if (garbled or within) and any(map(is_numeric, table.peek(name))):
            raise _no_label(table, name, axis)


def _no_label(table: Table, name: str, axis: str) -> Exception:
    title, heading = table.columns[name].heading, table.heading(name)
    return table.error(
        None,
        f"a column of values is headed {title!r}, which is no {axis}. To say which it is: "
        f"{how('columns', axis.upper(), heading)}; with none it is left out",
    )


def _by_quantity(table: Table) -> Iterator[Table]:
    """Name the values after their quantity: that of their row, or else of their table."""
    if "value" not in table or "quantity" not in table.setting.vocabulary.synonyms:
        yield table
        return
    if "quantity" in table:
        _fill_down(table, "quantity")
        labels = table.labels("quantity")
        table.refuse("quantity", labels == "", "named")
        places, names = pd.factorize(labels)
        if len(names) > 1000:
            raise table.error(None, f"{table.heading('quantity')} names over 1,000 quantities")
    else:
        places, names = np.zeros(len(table), dtype=int), [_quantity_of(table)]
    for i, label in enumerate(names):
        own = table.taken(np.flatnonzero(places == i))
        values = own.columns["value"]
        for name in [name for name in ("year", "age", "sex", "draw") if name in own]:
            if all(text.casefold() in _FOR_ALL for text in own.peek(name)):
                del own.columns[name]
        if label:
            del own.columns["value"]
            values.heading = label
            values.part = f"quantity {label[:40]!r}" if "quantity" in table else values.part
            _take_unit(own, values)
            add(own, values)
        yield own


def _quantity_of(table: Table) -> str:
    """A table's names are the surest first, and one that says only the quantity beats a title."""
    vocabulary, names = table.setting.vocabulary, table.setting.names
    for name in names:
        if vocabulary.meaning(name) != name:
            return name
    found: dict[str, str] = {}
    file = Path(table.setting.file)
    for name in names:
        if found and table.source != table.setting.file and name in (stem_of(file), file.name):
            break  # a file of several tables is not called after each
        role = vocabulary.role(name := _CAPTION.sub("", name) or name)
        if role and role not in DESCRIBING | {"value"}:
            found[name] = role
        elif names_an_index(name) and (role or not vocabulary.named_in(name) or len(name) < 25):
            found[name if role is None else f"{name} index"] = "index"
        elif role := vocabulary.named_in(name):
            unit = split_unit(name)[1]
            found[role + f" ({unit})" * bool(parse_unit(unit))] = role
    for label, role in list(found.items())[:1]:
        if rivals := set(list(found.values())[1:2]) - {role}:
            way = how("columns", other := rivals.pop(), names[0])
            table.assume("value", f"it is read as {role}, but is also called {other}. If so: {way}")
        return label
    return ""


def _take_unit(table: Table, values: Column) -> None:
    """From a column of units, where FLR also writes `f` and `m` for rates."""
    if "unit" in table:
        written = [text for text in table.peek("unit") if text.casefold() not in MISSING]
        if len({parse_unit(text) for text in written}) > 1:
            raise table.error(0, f"{values.heading} is not in the same unit throughout")
        if len({folded(text) for text in written}) <= 1 or parse_unit(written[0]):
            table.text("unit")
            values.unit = values.unit or next(iter(written), "")


def _find_year(table: Table) -> None:
    """Years may be a table's row names, and a table of one year may be called after it."""
    if "year" not in table.setting.vocabulary.synonyms or {"year", "date"} & {*table.columns}:
        return
    name = next(iter(table.columns), "")
    unnamed = name in table.others and key(table.columns[name].heading) in ("", "x", "unnamed0")
    if unnamed and all(map(_is_year, table.peek(name))):
        table.rename(name, "year")
    elif AXES & {*table.columns} - {"quantity"}:
        role = table.setting.vocabulary.role
        for label in table.setting.names:
            word = re.sub(r"[\W\d_]", "", label)
            if _is_year(label) and (not word or role(word) in ("year", "length")):
                table.add_constant("year", label)
                break


def _fill_down(table: Table, name: str) -> None:
    """Merged cells, once saved as text, leave a label on the first of its rows only."""
    if name not in table:
        return
    cells = table.columns[name].cells
    given = cells != ""
    # A zone may truly be unknown, so each must head one run of rows.
    heads = name != "zone" or len(set(cells[given])) == given.sum()
    if given[0] and given.mean() <= 0.5 and heads:
        above = np.maximum.accumulate(np.where(given, np.arange(len(cells)), 0))
        table.columns[name].cells = cells[above]
        table.assume(name, f"an empty cell of {table.heading(name)} is read as the one above it")


def _is_year(label: str) -> bool:
    return int(year_of(label) or 0) in YEARS
