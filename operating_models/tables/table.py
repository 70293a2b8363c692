"""One table's columns by name, which remember what became of them.

Every complaint is an `InputError` that names the file, the line and the cause.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from operating_models.arrays import Array
from operating_models.errors import PERCENT, InputError, warn
from operating_models.tables.account import how
from operating_models.tables.headers import text_of
from operating_models.tables.labels import age_of, is_open, length_class, midpoints
from operating_models.tables.numerals import Style
from operating_models.tables.spelling import (
    MISSING,
    decimal_marks,
    folded,
    key,
    number,
    unmarked,
    words,
)
from operating_models.tables.units import Unit, parse_unit, units_in
from operating_models.tables.vocabulary import DESCRIBING, PLAIN, UNIT, Vocabulary, names_an_index
from operating_models.tables.workbooks import Cell, Percentage

_LOWER = {"lower", "low", "from", "min", "inferior", "inf", "desde", "li"}
_UPPER = {"upper", "max", "superior", "sup", "hasta", "ls"}
_KINDS = {"mass": "t, kt, kg or g", "count": "fish, thousands or millions"}


@dataclass(eq=False)
class Column:
    """`part` says where it stands in its file. It has a `role` once it is read."""

    heading: str
    cells: Array  # of objects
    part: str
    meant: str = ""  # the heading, or what the user says that it means
    unit: str = ""  # as written or stated
    rank: int = PLAIN
    merged: bool = False
    role: str = ""
    read_in: str = ""
    note: str = ""  # with no role, why leaving it does no harm
    assumed: str = ""

    def taken(self, rows: Array) -> Column:
        return replace(self, cells=self.cells[rows])


@dataclass(eq=False)
class Setting:
    """What surrounds a table in its file. `names` are what it is called, the surest first."""

    source: str
    file: str
    names: list[str]
    remarks: list[str]  # its titles and notes
    header_line: int
    line: str  # the word for a row
    style: Style
    vocabulary: Vocabulary
    said: set[str] = field(default_factory=set)
    afar: list[str] = field(default_factory=list)  # the lines of its file's sheets of text


class Table:
    """Columns go by their role where a heading has one, otherwise by the heading itself.

    Rows count from 0, and `error` turns one into its line in the file.
    """

    def __init__(self, setting: Setting, lines: Array, columns: dict[str, Column]) -> None:
        self.setting, self.source, self.lines = setting, setting.source, lines
        self.columns, self.why_left = columns, ""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    @property
    def others(self) -> list[str]:
        """The columns whose headings have no role."""
        roles = self.setting.vocabulary.synonyms
        return [n for n, column in self.columns.items() if n not in roles and not column.note]

    @property
    def measured(self) -> list[str]:
        """The columns that hold quantities, and do not merely describe a row."""
        roles = self.setting.vocabulary.synonyms
        return [name for name in self.columns if name in roles and name not in DESCRIBING]

    def heading(self, name: str) -> str:
        column = self.columns[name]
        return column.heading or column.part

    def line(self, row: int | None) -> str:
        return f"{self.setting.line} {self.setting.header_line if row is None else self.lines[row]}"

    def error(self, row: int | None, cause: str) -> InputError:
        """The error to raise about a row, or with None about the header."""
        placed = row is not None or self.setting.header_line
        return InputError(f"{self.source}{f', {self.line(row)}' if placed else ''}: {cause}")

    def refuse(self, name: str, bad: Array, wanted: str, then: str = "") -> None:
        if bad.any():
            row = int(bad.argmax())
            found = text_of(self.columns[name].cells[row])[:40]
            shown = repr(found) if found else "an empty cell"
            raise self.error(row, f"{self.heading(name)} must be {wanted}, not {shown}{then}")

    def assume(self, name: str, what: str) -> None:
        """Warn, once, of a guess that could change the answer."""
        column = self.columns[name]
        if what not in column.assumed:
            column.assumed = f"{column.assumed}; {what}".removeprefix("; ")
        if what not in self.setting.said:
            self.setting.said.add(what)
            warn(f"{self.source}: {what}")

    def leave(self, names: Iterable[str], why: str) -> None:
        """Leave, with no warning, columns that could not change the answer."""
        for name in names:
            if name in self and not self.columns[name].role:
                self.columns[name].note = why

    def set_aside(self, why: str) -> None:
        """Leave the whole table, though it has been looked into."""
        self.why_left = why
        for column in self.columns.values():
            column.role = ""

    def add_constant(self, name: str, text: str) -> None:
        cells = np.full(len(self), text, dtype=object)
        self.columns[name] = Column(name, cells, f"the name {text!r}")

    def rename(self, old: str, new: str) -> None:
        self.columns = {new if name == old else name: c for name, c in self.columns.items()}
        self.columns[new].unit = self.setting.vocabulary.unit_of(new) or self.columns[new].unit

    def taken(self, rows: Array) -> Table:
        columns = {name: column.taken(rows) for name, column in self.columns.items()}
        return Table(self.setting, self.lines[rows], columns)

    def keep(self, rows: Array) -> None:
        kept = self.taken(rows)
        self.lines, self.columns = kept.lines, kept.columns

    def guess(self, role: str) -> bool:
        """Whether it has this column, if need be by taking the only one that could be it."""
        may_be = self.setting.vocabulary.may_be
        if role not in self and len(own := [n for n in self.others if may_be(n, role)]) == 1:
            self.rename(own[0], role)
            way = how("columns", role, self.heading(role))
            self.assume(role, f"{self.heading(role)!r} is read as {role}. To confirm it: {way}")
        return role in self

    def require(self, *names: str) -> None:
        for name in names:
            if not self.guess(name):
                known = self.setting.vocabulary.synonyms.get(name, ())
                others = [word for word in known if word != name and word[0].isalpha()][:5]
                also = f" (or {', '.join(others)})" if others else ""
                parts = [n for n in self.others if self.setting.vocabulary.may_be(n, name)]
                if name == "catch" and parts:
                    also += f"; if {' and '.join(parts[:4])} are its parts, add their total"
                raise self.lacks(f"no column is called {name}{also}", name)

    def lacks(self, cause: str, role: str) -> InputError:
        """The error about a column that is not there, with the way to name it."""
        found = ", ".join(repr(self.heading(name)[:40]) for name in list(self.columns)[:20])
        spare = [name for name in self.others if role == "index" or not names_an_index(name)]
        way = how("columns", role, self.heading(spare[0]) if len(spare) == 1 else "HEADING")
        return self.error(None, f"{cause}; the header has {found}. To name one: {way}")

    def peek(self, name: str) -> list[str]:
        """A column's different texts, which does not count as reading it."""
        return [text_of(cell) for cell in pd.unique(self.columns[name].cells)]

    def each(self, name: str, read: Callable[[str], Any], dtype: Any = float) -> Array:
        """What a function makes of each cell's text. It is asked once for each different one."""
        places, cells = self._distinct(name)
        return np.array([read(text_of(cell)) for cell in cells], dtype=dtype)[places]

    def gaps(self, name: str) -> Array:
        return self.each(name, lambda text: text.casefold() in MISSING, bool)

    def text(self, name: str) -> Array:
        return self.each(name, str, object)

    def labels(self, name: str) -> Array:
        """Names, each spelt as it first was, whatever its case or accents. A gap is empty."""
        spelt = dict.fromkeys(MISSING, "")
        return self.each(name, lambda text: spelt.setdefault(label_key(text), text), object)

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
        values = self._parse(name)
        for bad, wanted in (
            (np.isnan(values) & (not missing), "a number"),
            (np.abs(values) > 1e100, "of an ordinary size"),  # or sums and products overflow
            (values < at_least, f"at least {at_least:g}"),
            (values <= above, f"above {above:g}"),
            (values > at_most, f"at most {at_most:g}"),
        ):
            self.refuse(name, bad, wanted)
        if self.columns[name].merged and name not in DESCRIBING:
            self.assume(name, f"a merged cell of {self.heading(name)} counts in each of its rows")
        return values

    def whole(self, name: str, *, missing: bool = False, **bounds: float) -> Array:
        """Integers, which stay floats if some may be `missing`."""
        values = self.numbers(
            name, missing=missing, **{"at_least": -1e15, "at_most": 1e15} | bounds
        )
        self.refuse(name, values % 1 > 0, "a whole number")
        return values if missing else values.astype(np.int64)

    def shares(self, name: str, **checks: Any) -> Array:
        """Numbers that are in percent if their unit or their cells say so."""
        values, column = self.numbers(name, **checks), self.columns[name]
        percent = Unit("share", 0.01)
        titles = self.setting.remarks * (self.measured == [name] and name not in DESCRIBING)
        marked = "%" in column.meant or any("(%)" in title for title in titles)
        if parse_unit(column.unit) != percent and (column.unit or not marked):
            return values
        column.read_in = "%"
        done = np.array([_is_percent(cell) for cell in column.cells])
        if not (values[~done] > 1).any() and (values[~done] > 0).any():
            said = f"{self.heading(name)} is never above 1, so is read as shares, not in percent"
            self.assume(name, said)
            return values
        return np.where(done, values, values / 100)

    def cvs(self, name: str, *, missing: bool = True) -> Array:
        values = self.shares(name, missing=missing, above=0)
        way = f"; if it is in percent: {how('units', '%', self.heading(name))}"
        self.refuse(name, values >= PERCENT, "a share such as 0.2", way)
        return values

    def ages(self, name: str = "age") -> Array:
        """A column of ages, of which the oldest may be written as a plus group: `13+`."""
        meaning = self.setting.vocabulary.meaning
        ages = self.each(name, lambda text: age_of(meaning(text) or ""))
        if (bad := ~(ages < 10_000)).any():
            text = self.text(name)[bad.argmax()]
            way = f". To say which: {how('columns', 'AGE', text)}" * is_open(text)
            self.refuse(name, bad, "an age, such as 3 or 13+", way)
        plus = self.each(name, is_open, bool)
        self.refuse(name, plus & (ages < ages.max()), "the oldest age to be a plus group")
        return ages

    def lengths(self, name: str = "length") -> Array:
        """Midpoints, of classes such as `10-15` too. A gap is NaN."""
        texts = [text for text in self.peek(name) if text.casefold() not in MISSING]
        if all(number(text, ".") is not None or number(text, ",") for text in texts):
            own = {*words(self.columns[name].meant)}
            side = bool(own & _LOWER) - bool(own & _UPPER)
            edges = self.numbers(name, missing=True, **{"at_least" if side else "above": 0})
            if side and len(gaps := np.diff(np.unique(edges[~np.isnan(edges)]))):
                edge = "lower" if side > 0 else "upper"
                self.assume(name, f"{self.heading(name)} is read as the classes' {edge} edges")
                return edges + side * gaps.min() / 2
            return edges
        classes = {text: found for text in texts if (found := length_class(text))}
        bad = self.each(name, lambda text: text not in classes, bool) & ~self.gaps(name)
        self.refuse(name, bad, "a length, or a class such as 10-15")
        if (middles := midpoints(list(classes.values()))) is None:
            raise self.error(None, f"the classes of {self.heading(name)} must be equally wide")
        if ends := [text for text, edges in classes.items() if None in edges]:
            self.assume(name, f"the open class {ends[-1]!r} is read as one as wide as the others")
        return self.each(name, dict(zip(classes, middles, strict=True)).get)

    def unit(self, name: str, *kinds: str, strict: bool = True) -> Unit | None:
        """The unit that the user, the heading or a title gives, which is to be of these kinds.

        Any other is refused or, if not `strict`, passed over with a warning.
        """
        column = self.columns[name]
        written = column.unit or self._unit_in_remarks(name, kinds[0])
        if (unit := parse_unit(written)) and unit.kind in kinds:
            column.read_in = written
            return unit
        if written:
            way = how("units", _KINDS[kinds[0]].split(", ")[kinds[0] == "count"].split()[0], name)
            said = f"the unit of {self.heading(name)} must be such as {_KINDS[kinds[0]]}"
            if strict:
                raise self.error(None, f"{said}, not {written!r}. To say what it is: {way}")
            self.assume(name, f"{said}; {written!r} is not converted. To say what it is: {way}")
        else:
            self._say_unit_afar(name, kinds[0])
        return None

    def kilograms_by_row(self) -> Array | None:
        """The size of the unit of each row's catch, where a column gives units of weight."""
        name = next((n for n in self.columns if key(n) in {"unit", *map(key, UNIT)}), None)
        if name is None or self.setting.vocabulary.unit_of("catch", self.heading("catch")):
            return None
        units = {text: parse_unit(text) for text in self.peek(name)}
        sizes = {text: unit.size for text, unit in units.items() if unit and unit.kind == "mass"}
        if not sizes or (len(sizes) == 1 and self.columns["catch"].unit):
            return None
        by_row = self.each(name, sizes.get)
        self.refuse(name, np.isnan(by_row) & ~self.gaps("catch"), f"such as {_KINDS['mass']}")
        return by_row

    def _say_unit_afar(self, name: str, kind: str) -> None:
        """The name of a sheet or a file, or another sheet, may not be about this column."""
        for text in [*self.setting.names, *self.setting.afar]:
            units = units_in(text.replace("_", " "), kind)
            units.pop(1.0 if name.endswith("weight") else 1e3, None)
            if units and name in self.setting.vocabulary.roles_named(text):
                unit = re.sub("^(in|en|em) ", "", next(iter(units.values())))
                said = f"{text[:60]!r} speaks of {unit}, but {name} is not converted"
                self.assume(name, f"{said}. To convert it: {how('units', unit, name)}")
                return

    def _unit_in_remarks(self, name: str, kind: str) -> str:
        found: dict[float, str] = {}
        alone = len(self.measured) == 1
        beside = self.peek("unit") if "unit" in self else []
        if len(beside) == 1 and units_in(beside[0], kind):
            self.text("unit")
        for remark in [*self.setting.remarks, *beside * (len(beside) == 1)]:
            named = self.setting.vocabulary.roles_named(remark)
            units = units_in(remark, kind)
            if name.endswith("weight") and not (alone and named <= {name}):
                units.pop(1e3, None)  # tonnes are of the catch or the stock, not of a fish
            if alone or name in named or not named:
                found |= units
        usual = 1.0 if name.endswith("weight") else 1e3
        if len(found) > 1:
            way = how("units", next(iter(found.values())), name)
            said = f"the titles speak of {' and '.join(found.values())}"
            self.assume(name, f"{said}, and neither is applied to {name}. To apply one: {way}")
        elif found and not alone and usual not in found:
            said = f"{self.heading(name)} is read in {next(iter(found.values()))!r}"
            way = how("units", "UNIT", name)
            self.assume(name, f"{said}, as a title, a note or a column says. If it is not: {way}")
        return next(iter(found.values())) if len(found) == 1 else ""

    def check_unique(self, **keys: Array) -> None:
        """Refuse two rows that agree in all of these."""
        frame = pd.DataFrame(keys)
        for row in np.flatnonzero(frame.duplicated())[:1]:
            first = int((frame == frame.iloc[row]).all(axis=1).argmax())
            what = ", ".join(f"{name} {text_of(own[row])}" for name, own in keys.items())
            raise self.error(int(row), f"{what} is repeated from {self.line(first)}")

    def _distinct(self, name: str) -> tuple[Array, Sequence[Cell]]:
        self.require(name)
        column = self.columns[name]
        if not column.role:
            column.role = name
        return pd.factorize(column.cells)

    def _parse(self, name: str) -> Array:
        places, cells = self._distinct(name)
        texts = {cell: _bare(cell) for cell in cells if isinstance(cell, str)}
        if not texts:
            return np.array(cells, dtype=float)[places]
        # Four decimals cannot be taken for thousands; and a true number shows no marks to judge by.
        true = (cell for cell in cells if not isinstance(cell, str))
        beside = (text_of(min(c, 999)) if c % 1 == 0 else f"{c:.4f}" for c in true)
        decimal, doubt = self.setting.style.judge(list(texts.values()), beside)
        if doubt:
            whole, fraction = doubt[:-4] + doubt[-3:], doubt[:-4] + "." + doubt[-3:]
            other = "." if doubt[-4] == "," else ","
            if not decimal:
                row = int(self.each(name, lambda text: _bare(text) == doubt, bool).argmax())
                raise self.error(
                    row,
                    f"{self.heading(name)} {doubt!r} is ambiguous. If it is {whole}: "
                    f"{how('decimal', other)} (if it is a decimal, give {doubt[-4]!r} instead)",
                )
            read, mark = (
                (whole, doubt[-4]) if decimal == other else (f"the decimal {fraction}", other)
            )
            said = f"{self.heading(name)} {doubt!r} is read as {read}, and its like in the same way"
            self.assume(name, f"{said}. If that is wrong: {how('decimal', mark)}")
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            value = number(texts[cell], decimal) if isinstance(cell, str) else cell
            if value is None and (text := texts[str(cell)]).casefold() not in MISSING:
                mixed = ", which changes the decimal mark" if decimal_marks([text]) else ""
                self.refuse(name, places == i, "a number", mixed)
            scale = 100 if isinstance(cell, str) and cell.endswith("%") else 1
            values[i] = math.nan if value is None else value / scale
        return values[places]


def label_key(text: str) -> str:
    """What two spellings of one name share."""
    if text.removesuffix(".0").isdecimal():
        return text.removesuffix(".0").lstrip("0") or "0"
    return " ".join(re.split(r"[\s_-]+", folded(text).strip(".,;:* ")))


def _bare(text: str) -> str:
    return (
        text if text[-1:] in "0123456789" and text[:1] != "*" else unmarked(text).rstrip("% \xa0")
    )


def _is_percent(cell: Cell) -> bool:
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith("%"))
