"""The one reader of users' tables: delimited text, Excel workbooks and DataFrames.

    table = read_table(path, {"year": YEAR, "catch": CATCH}, required=["year", "catch"])
    table.check_unique("year")
    years, catch = table.whole("year"), table.numbers("catch", at_least=0)

Every complaint is an `InputError` that names the file, the line and the cause.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from operating_models.arrays import Array, lazy
from operating_models.errors import PERCENT, InputError, check_choice, warn
from operating_models.tables import spelling
from operating_models.tables.grids import Cell, Grid, frame_grid, matches, read_grids
from operating_models.tables.spelling import MISSING, key, label_number
from operating_models.tables.text import cut_short

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Synonyms = Mapping[str, Iterable[str]]

YEAR = ("year", "years", "yr", "año", "años", "anio", "anho", "agno")
AGE = ("age", "ages", "edad", "edades")
CATCH = ("catch", "catches", "landings", "captura", "capturas", "desembarque", "desembarques")


def read_table(
    source: Source,
    columns: Synonyms | None = None,
    *,
    required: Iterable[str] = (),
    sheet: str | None = None,
    header: bool = True,
) -> Table:
    """Read a table. `columns` maps the caller's name for a column to its other headings.

    Headings match whatever their case, accents, spaces, punctuation or bracketed unit. The header
    is the row with most of them. Of a workbook, `sheet` is read, or else the one that matches
    best. With `header=False` the columns are called "1", "2" and so on.
    """
    names = _names(columns)
    grids = _grids(source, names if header else None)
    if sheet is not None:
        check_choice(f"{source}: the sheet", sheet, [grid.sheet for grid in grids])
        grids = [grid for grid in grids if grid.sheet == sheet]
    scores = [matches(grid.rows[0][1], names) for grid in grids]
    best = [grid for grid, score in zip(grids, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and max(scores):
        sheets = " and ".join(repr(grid.sheet) for grid in best)
        raise InputError(f"{source}: the sheets {sheets} could each be the table; keep only one")
    table = Table(best[0], columns, header)
    table.require(*required)
    return table


def read_tables(source: Source, columns: Synonyms) -> list[Table]:
    """Every sheet of a workbook that has a known heading, or the one table of any other source."""
    names = _names(columns)
    grids = _grids(source, names)
    known = [grid for grid in grids if matches(grid.rows[0][1], names)]
    return [Table(grid, columns) for grid in known or grids[:1]]


def known_headings(source: Source, columns: Synonyms) -> set[str]:
    """Which of `columns` a table has, even if it has no header at all."""
    names = _names(columns)
    keys = {key(cell) for grid in _grids(source, names) for cell in grid.rows[0][1]}
    return {names[each] for each in keys & names.keys()}


def _names(columns: Synonyms | None) -> dict[str, str]:
    return {key(word): name for name, words in (columns or {}).items() for word in (name, *words)}


def _grids(source: Source, known: Mapping[str, str] | None) -> list[Grid]:
    if isinstance(source, str | os.PathLike):
        return read_grids(Path(source), known)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"a table is a path or a DataFrame, not a {type(source).__name__}")
    if source.empty:
        raise InputError("the DataFrame is empty")
    return [frame_grid(source)]


class Table:
    """Columns by name: the caller's name where a heading matched, otherwise the heading itself.

    `names` lists them all, `others` those that matched nothing, and `headings` maps each to what
    the file calls it. Rows count from 0, and `error` turns one into its line in the file.
    """

    def __init__(self, grid: Grid, columns: Synonyms | None = None, header: bool = True) -> None:
        self._grid, self._synonyms = grid, {k: tuple(v) for k, v in (columns or {}).items()}
        self.source, self.sheet = grid.source, grid.sheet
        self._header_line, top = grid.rows[0]
        rows = grid.rows[1:] if header else grid.rows
        if not rows:
            raise self.error(None, "there are no rows below the header")
        self._lines = [line for line, _ in rows]
        titles = [_text(cell) if header else str(i) for i, cell in enumerate(top, 1)]
        while not titles[-1]:
            titles.pop()
        self._check_widths(rows, len(titles))
        known = _names(columns)
        self._cells: dict[str, list[Cell]] = {}
        self._parsed: dict[str, Array] = {}
        self._distinct: dict[str, tuple[list[str], Array]] = {}
        self.headings: dict[str, str] = {}
        for i, title in enumerate(titles):
            cells = [row[i] if i < len(row) else "" for _, row in rows]
            if not title and cells.count("") == len(cells):
                continue
            name = known.get(key(title), title or f"column {i + 1}")
            if name in self._cells:
                both = f"{self.headings[name]!r} and {title!r}"
                raise self.error(None, f"the columns {both} both give {name}; keep one")
            self._cells[name], self.headings[name] = cells, title
        self.names = list(self._cells)
        if grid.ends_in_mid_line and (warning := cut_short([str(row[-1]) for _, row in rows])):
            warn(str(self.error(len(rows) - 1, warning)))
        self.others = [name for name in self.names if name not in self._synonyms]

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, name: str) -> bool:
        return name in self._cells

    def error(self, row: int | None, cause: str) -> InputError:
        """The error to raise about a row, or with None about the header."""
        line = self._header_line if row is None else self._lines[row]
        return InputError(f"{self.source}{f', {self.line(row)}' if line else ''}: {cause}")

    def line(self, row: int | None) -> str:
        """Where a row stands in its file, as in `line 7`."""
        number = self._header_line if row is None else self._lines[row]
        return f"{'line' if self._grid.delimiter else 'row'} {number}"

    def rename(self, old: str, new: str) -> None:
        """Give a column that was told by its place, not its heading, the caller's name."""
        self._cells[new], self.headings[new] = self._cells.pop(old), self.headings.pop(old) or new
        self.names[self.names.index(old)] = new
        self.others = [name for name in self.others if name != old]

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self:
                others = [word for word in self._synonyms.get(name, ()) if word != name][:8]
                also = f" (or {', '.join(others)})" if others else ""
                found = ", ".join(repr(title[:40]) for title in list(self.headings.values())[:20])
                raise self.error(None, f"no column is called {name}{also}; the header has {found}")

    def unit(self, name: str) -> str:
        """The unit that a heading gives in brackets, in lower case, or an empty string."""
        return spelling.unit(self.headings[name])

    def numbered(self) -> dict[str, float]:
        """The columns of a wide table, each with its age, year or length: `3`, `13+`, `age_3`."""
        labels = {name: label_number(self.headings[name]) for name in self.others}
        return {name: value for name, value in labels.items() if value is not None}

    def text(self, name: str) -> list[str]:
        """A column as it was written. An empty cell is an empty string."""
        self.require(name)
        return [_text(cell) for cell in self._cells[name]]

    def distinct(self, name: str) -> tuple[list[str], Array]:
        """A column's different texts in order of appearance, and each row's place among them."""
        if name not in self._distinct:
            places: dict[str, int] = {}
            inverse = np.array([places.setdefault(text, len(places)) for text in self.text(name)])
            self._distinct[name] = list(places), inverse
        return self._distinct[name]

    def numbers(
        self,
        name: str,
        *,
        missing: bool = False,
        at_least: float = -math.inf,
        above: float = -math.inf,
        at_most: float = math.inf,
    ) -> Array:
        """A column of finite numbers. With `missing`, an empty cell or NA is NaN, not an error."""
        self.require(name)
        if name not in self._parsed:
            self._parsed[name] = self._parse(name, self._cells[name])
        values = self._parsed[name].copy()
        for bad, words in (
            (np.isnan(values) & (not missing), "a number"),
            (np.isinf(values), "finite"),
            (values < at_least, f"at least {at_least:g}"),
            (values <= above, f"above {above:g}"),
            (values > at_most, f"at most {at_most:g}"),
        ):
            self._refuse(name, bad, words)
        return values

    def cvs(self, name: str, *, missing: bool = True) -> Array:
        """A column of CVs, as shares. They are in percent if the heading has a % in it."""
        values = self.numbers(name, missing=missing, above=0)
        if "%" in self.headings[name]:
            return values / 100
        self._refuse(name, values >= PERCENT, "a share such as 0.2, unless its heading has a %")
        return values

    def whole(self, name: str, *, at_least: float = -1e15, at_most: float = 1e15) -> Array:
        """A column of integers, with no gaps."""
        values = self.numbers(name, at_least=at_least, at_most=at_most)
        self._refuse(name, values % 1 != 0, "a whole number")
        return values.astype(np.int64)

    def ages(self, name: str = "age") -> Array:
        """A column of ages, of which the oldest may be written as a plus group: `13+`."""
        labels = self.text(name)
        known = {label: label_number(label) for label in set(labels)}
        ages = np.array([known[label] for label in labels], dtype=float)
        self._refuse(name, np.isnan(ages), "an age, such as 3 or 13+")
        plus = np.array(["+" in label for label in labels])
        self._refuse(name, plus & (ages < ages.max()), "the oldest age to be a plus group")
        return ages

    def check_unique(self, *names: str) -> None:
        """Refuse two rows that agree in all these columns."""
        seen: dict[tuple[float | str, ...], int] = {}
        columns = [self._comparable(name) for name in names]
        for row, values in enumerate(zip(*columns, strict=True)):
            if (first := seen.setdefault(values, row)) != row:
                what = ", ".join(f"{name} {_text(self._cells[name][row])}" for name in names)
                raise self.error(row, f"{what} is repeated from {self.line(first)}")

    def _comparable(self, name: str) -> list[float | str]:
        labels = self.text(name)
        values = {label: spelling.number(label.rstrip("+"), ".") for label in set(labels)}
        return [label if (value := values[label]) is None else value for label in labels]

    def _refuse(self, name: str, bad: Array, wanted: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            found = _text(self._cells[name][row])[:40]
            shown = repr(found) if found else "an empty cell"
            raise self.error(row, f"{self._label(name)} must be {wanted}, not {shown}")

    def _label(self, name: str) -> str:
        title = self.headings[name] or name
        return title if name in self._synonyms else f"column {title.removeprefix('column ')!r}"

    def _check_widths(self, rows: Sequence[tuple[int, list[Cell]]], width: int) -> None:
        for row, (_, cells) in enumerate(rows):
            if len(cells) < width and self._grid.delimiter:
                hint = "is the file cut off?" if row == len(rows) - 1 else "is one left out?"
            elif len(cells) > width and any(cell != "" for cell in cells[width:]):
                commas = self._grid.delimiter == ","
                hint = "is there a comma in a number?" if commas else "is a heading missing?"
            else:
                continue
            raise self.error(row, f"{len(cells)} cells, but the header has {width}; {hint}")

    @lazy
    def _decimal_marks(self) -> set[str]:
        return spelling.decimal_marks(cell for cells in self._cells.values() for cell in cells)

    def _parse(self, name: str, cells: list[Cell]) -> Array:
        """Each column keeps to one decimal mark: that which it proves, or else the table does."""
        texts = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        marks = spelling.decimal_marks(texts)
        doubtful = [text for text in texts if spelling.is_ambiguous(text)]
        if doubtful and not marks:
            marks = self._decimal_marks or (set() if self._grid.delimiter == ";" else {"."})
        if len(marks) > 1 and not doubtful:
            first = next(found for text in texts if (found := spelling.decimal_marks([text])))
            marks = first
        decimal = "," if marks == {","} else "."
        grouped = bool(doubtful) and spelling.groups_thousands(texts, decimal)
        for text in doubtful:
            if len(marks) != 1 or not (decimal in text or grouped):
                whole, part = text[:-4], text[-3:]
                raise self.error(
                    cells.index(text),
                    f"{self._label(name)} {text!r} is ambiguous: it may be {whole}{part} or a "
                    f"decimal; write {whole}{part}, or {text}0 for the decimal",
                )
        values: dict[Cell, float] = {}
        for text in texts:
            value = spelling.number(text, decimal)
            if value is None and text.casefold() not in MISSING:
                mixed = ", which changes the decimal mark" if spelling.decimal_marks([text]) else ""
                cause = f"{self._label(name)} must be a number, not {text[:40]!r}{mixed}"
                raise self.error(cells.index(text), cause)
            values[text] = math.nan if value is None else value
        return np.array([values.get(cell, cell) for cell in cells], dtype=float)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")
