"""The tables of a Report.sso, found by their titles and read by their headings.

Versions move and rename columns, so nothing here goes by position.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError

_SYNONYMS = {
    "year": "yr", "gender": "sex", "int_age": "age", "yr.s": "time", "yr.frac": "time",
    "nsamp": "nsamp_adj", "mat_numbers": "mat_f_natage", "season": "seas",
}  # fmt: skip
_NOTES = 12  # the most lines between a title and its headings
_LARGEST = 1e30
# Several times those of the largest real reports, and within 4 GB once split into words.
_MOST_LINES, _LONGEST_LINE, _MOST_IN_TABLE = 3_000_000, 1_000_000, 15_000_000

Row = tuple[int, list[str]]  # a line's number and its words


class Table:
    def __init__(self, title: str, headings: list[str], rows: list[Row]) -> None:
        self.title, self.headings, self.rows = title, headings, rows

    def __contains__(self, heading: str) -> bool:
        return heading in self.headings

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, heading: str, *words: object) -> "Table":
        column, wanted = self._column(heading), {str(word).lower() for word in words}
        rows = [row for row in self.rows if self._word(row, column).lower() in wanted]
        return Table(self.title, self.headings, rows)

    def words(self, heading: str) -> list[str]:
        column = self._column(heading)
        return [self._word(row, column) for row in self.rows]

    def numbers(self, heading: str, *, signed: bool = False, gaps: bool = False) -> Array:
        """A column. With `gaps`, what is not a number is NaN."""
        column = self._column(heading)
        self._check_lengths()
        words = ((row[0], self._word(row, column)) for row in self.rows)
        return np.array([number(w) if gaps else self._number(n, w, signed) for n, w in words])

    def whole(self, heading: str) -> list[int]:
        """A column of keys. Early versions join a fleet's name to its number."""
        words = [word.split("_")[0] for word in self.words(heading)]
        for (line, _), word in zip(self.rows, words, strict=True):
            if not re.fullmatch(r"-?[0-9]{1,6}", word):
                raise self.error(line, f"{heading} must be a whole number, not {word!r}")
        return [int(word) for word in words]

    def after(self, heading: str) -> list[str]:
        return self.headings[self._column(heading) + 1 :]

    def trailing(self, count: int, *, gaps: bool = False) -> Array:
        """The last `count` columns, which hold ages or lengths."""
        out = np.empty((len(self), count))
        for i, (line, words) in enumerate(self.rows):
            if len(words) != len(self.headings) or count > len(words):
                raise self._ragged(line, words)
            try:
                out[i] = words[-count:]
            except ValueError:
                out[i] = math.nan
        for i in np.flatnonzero(~((out >= 0) & (out < _LARGEST)).all(axis=1)).tolist():
            line, words = self.rows[i]
            out[i] = [number(w) if gaps else self._number(line, w, False) for w in words[-count:]]
        return out

    def grid(self, values: Array, *, sparse: bool = False, **axes: Sequence[int]) -> Array:
        """Lay out `values`, one for each row, by the named key columns.

        Rows with other keys are passed over. Unless `sparse`, none may be missing.
        """
        keys = zip(*(self.whole(name) for name in axes), strict=True)
        rows = {key: i for i, key in enumerate(keys)}
        picked = []
        for key in product(*axes.values()):
            if key not in rows and not sparse:
                place = ", ".join(f"{name} {k}" for name, k in zip(axes, key, strict=True))
                raise InputError(f"{self.title} has no row for {place}; it is damaged or cut off")
            picked.append(rows.get(key, len(self)))
        padded = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan)])
        return padded[picked].reshape(*map(len, axes.values()), *values.shape[1:])

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"line {line}, in {self.title}: {cause}")

    def _column(self, heading: str) -> int:
        if heading not in self.headings:
            raise InputError(f"{self.title} has no column {heading}")
        return self.headings.index(heading)

    def _word(self, row: Row, column: int) -> str:
        if column >= len(row[1]):
            raise self._ragged(*row)
        return row[1][column]

    def _number(self, line: int, word: str, signed: bool) -> float:
        value = number(word)
        if math.isnan(value) or (value < 0 and not signed):
            raise self.error(line, f"{word!r} is not a number{'' if signed else ' of 0 or more'}")
        return value

    def _check_lengths(self) -> None:
        """Some versions leave out a table's last columns, but never in a single row."""
        lengths = Counter(len(words) for _, words in self.rows)
        for line, words in self.rows:
            if len(words) != len(self.headings) and lengths[len(words)] == 1 < len(self):
                raise self._ragged(line, words)

    def _ragged(self, line: int, words: list[str]) -> InputError:
        return self.error(
            line,
            f"{len(words)} values under {len(self.headings)} headings; it is damaged or cut off",
        )


class Report:
    def __init__(self, text: str) -> None:
        if text.count("\n") > _MOST_LINES:
            raise InputError(f"the report passes the limit of {_MOST_LINES:,} lines")
        self.lines = text.split("\n")
        self._starts: dict[str, list[int]] = {}
        for i, line in enumerate(self.lines):
            if len(line) > _LONGEST_LINE:
                raise InputError(f"line {i + 1}: it passes {_LONGEST_LINE:,} characters")
            if (start := line.lstrip()[:60])[:1].isalpha():
                self._starts.setdefault(start.split()[0].lower().rstrip(":"), []).append(i)

    def lines_starting(self, pattern: str) -> Iterator[Row]:
        """The lines whose first word, less any colon, matches."""
        keys = [key for key in self._starts if re.fullmatch(pattern, key, re.IGNORECASE)]
        for i in sorted(i for key in keys for i in self._starts[key]):
            yield i + 1, self.lines[i].split()

    def setting(self, pattern: str) -> list[str]:
        """The words that follow the first such start of a line."""
        return next((words[1:] for _, words in self.lines_starting(pattern)), [])

    def below(self, title: str) -> Iterator[Row]:
        """The lines that are not blank, from the first such title on."""
        return self._from(next(self.lines_starting(title), (len(self.lines) + 1,))[0])

    def optional(self, title: str, *headings: str, key: int = 0) -> Table | None:
        """The table under a title that has these headings; its rows' word `key` is a number."""
        for start, words in self.lines_starting(title):
            for line, found in islice(self._from(start + 1), _NOTES):
                names = [_SYNONYMS.get(word.lower(), word.lower()) for word in found]
                if set(headings) <= set(names):
                    return Table(words[0], names, self._rows(words[0], line + 1, key))
        return None

    def table(self, title: str, *headings: str, key: int = 0) -> Table:
        table = self.optional(title, *headings, key=key)
        if not table:
            name = re.sub(r"\\|\.\*", "", title)
            raise InputError(
                f"it has no {name} table. Either it is cut off, it is not a Report.sso, or the "
                "model was run with brief output: set the detailed output line of starter.ss to 1"
            )
        return table

    def _from(self, line: int) -> Iterator[Row]:
        for i in range(line - 1, len(self.lines)):
            if words := self.lines[i].split():
                yield i + 1, words

    def _rows(self, title: str, start: int, key: int) -> list[Row]:
        rows: list[Row] = []
        left = _MOST_IN_TABLE
        for line, words in self._from(start):
            if len(words) <= key or not words[key].lstrip("-")[:1].isdigit():
                return rows
            if (left := left - max(len(words), 15)) < 0:  # a short row costs as much
                raise InputError(
                    f"line {line}: {title} passes the limit of {_MOST_IN_TABLE:,} values, or "
                    f"{_MOST_IN_TABLE // 15:,} rows"
                )
            rows.append((line, words))
        if not title.upper().startswith("Z_AT_AGE"):  # which may end a whole report
            raise InputError(f"line {len(self.lines)}: the file ends within {title}; it is cut off")
        return rows


def number(word: str) -> float:
    """NaN for whatever is not a finite number."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < _LARGEST else math.nan


def carried(values: Array, axis: int) -> Array:
    """Fill each NaN with the last value before it along `axis`, or else the first after it."""
    values = np.moveaxis(values, axis, 0).copy()
    for order in (values, values[::-1]):
        for i in range(1, len(order)):
            order[i] = np.where(np.isnan(order[i]), order[i - 1], order[i])
    return np.moveaxis(values, 0, axis)
