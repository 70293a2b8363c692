"""The two kinds of Lowestoft file: a matrix by year and age, and a file of surveys."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, warn
from operating_models.tables import spelling
from operating_models.tables.quantities import AtAge, out_of_range
from operating_models.tables.text import cut_short, ends_in_mid_line, read_start, read_text

MAX_FILE_BYTES = 20_000_000
MAX_YEARS, MAX_AGES = 1000, 300

_FULL, _BY_AGE, _CONSTANT, _BY_YEAR = 1, 2, 3, 5  # the layouts that a header can announce
_NO_VALUE = (-1.0, -9.0, -99.0, -999.0)
_HEADER_WITHIN = 12  # lines
# SAM lets a survey's name begin with the mark of a comment.
_HASHED_NAME = re.compile(
    r"^([-\d. \t]+\n)#(?=.*\n[ \t]*\d{4}[ \t]+\d{4}[ \t]*\n[ \t]*(?:[\d.]+[ \t]+){3}[\d.])", re.M
)
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d)")


class Header(NamedTuple):
    title: str
    code: int | None  # which quantity the file says it holds
    surveys: bool
    start: int  # the place of the line of years, among the lines that hold something


class Survey(NamedTuple):
    """`values` are per unit of effort, by (year, age), with NaN for a gap."""

    name: str
    years: Array
    ages: Array
    season: tuple[float, float]
    values: Array
    measure: str | None = None  # what one without ages follows, if the user has said


class _Line(NamedTuple):
    number: int
    text: str
    words: list[str]


def _lines(text: str) -> list[_Line]:
    found = []
    for number, line in enumerate(_HASHED_NAME.sub(r"\1survey ", text).split("\n"), 1):
        words = line.partition("#")[0].replace(";", " ").replace('"', " ").split()
        if words := [word.strip(",") for word in words if word.strip(",")]:
            found.append(_Line(number, line.strip(' \t,;"'), words))
    return found


def _leading_numbers(line: _Line) -> list[float]:
    """The numbers that open a header line, which a remark may follow."""
    values = []
    for word in line.words[0].split(",") if len(line.words) == 1 else line.words:
        if (value := spelling.number(word.replace(",", "."), ".")) is None:
            break
        values.append(value)
    return values


def _find_header(lines: list[_Line]) -> Header | None:
    numbers = [_leading_numbers(line) for line in lines[: _HEADER_WITHIN + 2]]
    for i in range(len(numbers) - 2):
        years, second, third = (len(values) for values in numbers[i : i + 3])
        surveys = second == 4 and third >= 2 and i > 0
        # A yearly table with empty cells may have this shape, but its next line is a year too.
        if years == 2 and (surveys or (second, third) == (2, 1)) and numbers[i + 1][0] < 1000:
            code = int(numbers[i - 1][1]) if i and len(numbers[i - 1]) == 2 else None
            return Header(lines[0].text, code, surveys, i)
    return None


def peek(path: Path) -> Header | None:
    """The header of a Lowestoft file; None for any other."""
    return _find_header(_lines(read_start(path, 8192)))


class _Reader:
    def __init__(self, path: Path) -> None:
        text = read_text(path, MAX_FILE_BYTES)
        self.path, self.lines, self.ends_in_mid_line = path, _lines(text), ends_in_mid_line(text)
        header = _find_header(self.lines)
        if header is None:
            raise InputError(
                f"{path}, lines 1 to 5: not a Lowestoft header, which is a title, two codes, the "
                "first and last year, the first and last age, and a layout (1, 2, 3 or 5)"
            )
        self.header, self.at = header, header.start
        self.commas_part = bool(re.match(r'\d+"? *,[ "]*\d', self.lines[self.at].text))
        words = () if self.commas_part else (w for x in self.lines[self.at :] for w in x.words)
        self.marks = spelling.decimal_marks(words)

    def error(self, line: _Line, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line.number}: {cause}")

    def take(self, what: str) -> _Line:
        if self.at == len(self.lines):
            raise self.error(self.lines[-1], f"the file ends before {what}; is it cut off?")
        self.at += 1
        return self.lines[self.at - 1]

    def span(self, what: str, most: int, lowest: int = 0) -> Array:
        line = self.take(f"the first and last {what}")
        values = _leading_numbers(line)[:2]
        if len(values) < 2 or any(v % 1 for v in values) or not lowest <= values[0] <= values[1]:
            raise self.error(line, f"expected the first and last {what}, not {line.text[:40]!r}")
        if values[1] - values[0] >= most or values[1] > 9999:
            raise self.error(line, f"the {what}s pass the limit of {most:,}, or end after 9999")
        return np.arange(values[0], values[1] + 1)

    def words(self, line: _Line, width: int) -> list[str]:
        if self.commas_part or (len(line.words) == 1 and width > 1):
            return [part for word in line.words for part in word.split(",")]
        return line.words

    def value(self, line: _Line, word: str) -> float:
        if word.casefold() in spelling.MISSING - {"", "-", "."}:
            return math.nan
        mark = "," if "," in word else "."
        if spelling.is_ambiguous(word) and (self.marks or {"."}) != {mark}:
            raise self.error(line, f"{word!r} is ambiguous: write it with no mark for thousands")
        if (value := spelling.number(_FORTRAN_EXPONENT.sub("e", word), mark)) is None:
            raise self.error(line, f"expected a number, not {word[:40]!r}")
        return value

    def rows(self, prefix: str, years: Array | None, width: int) -> tuple[Array, list[_Line]]:
        """A row for each year, or one for all. It may start with its year, end with a remark, or
        run on over several lines."""
        labels = ["the row of values"] if years is None else [f"{prefix} {y:g}" for y in years]
        rows, starts, widths, ends, first = [], [], [], [], self.at
        for label in labels:
            line = self.take(label)
            starts.append(line)
            words = self.words(line, width)
            if len(words) > width and spelling.number(words[width].replace(",", "."), ".") is None:
                words = words[:width]
            row = [self.value(line, word) for word in words]
            while len(row) < width:
                short = f"{label} has {len(row)} values, but needs {width}"
                if self.at == len(self.lines):
                    raise self.error(line, f"{short}; is the file cut off?")
                line = self.take(label)
                words = self.words(line, width)
                if len(row) + len(words) > width or not _leading_numbers(line):
                    raise self.error(starts[-1], short)
                row += [self.value(line, word) for word in words]
            ends.append(words[-1])
            widths.append(len(row))
            rows.append(row)
        skip = prefix != "year"  # a survey's effort may be whole beside decimals
        cells = [(x, w) for x in self.lines[first : self.at] for w in self.words(x, width)[skip:]]
        if not self.marks and spelling.looks_grouped(word for _, word in cells):
            line, word = next(cell for cell in cells if spelling.is_ambiguous(cell[1]))
            raise self.error(
                line,
                f"{word!r} stands among whole numbers below 1000, so its point may mark thousands; "
                f"write {word.replace('.', '')}, or {word}0 for the decimal",
            )
        if self.ends_in_mid_line and self.at == len(self.lines) and (warning := cut_short(ends)):
            warn(str(self.error(self.lines[-1], warning)))
        if len(set(widths)) > 1:
            odd = next(i for i, found in enumerate(widths) if found > width)
            raise self.error(
                starts[odd], f"{labels[odd]} has {widths[odd]} values, but needs {width}"
            )
        values = np.array(rows)
        if widths[0] > width and years is not None and (values[:, 0] == years).all():
            values = values[:, 1:]
        if values.shape[1] > width:
            warn(
                f"{self.path}, line {starts[0].number}: the rows have {widths[0]} values, but the "
                f"header asks for {width}; the rest are ignored"
            )
        return values[:, :width], starts

    def skip_spare_rows(self) -> None:
        """The format lets a header use fewer years than the file holds."""
        last, spare = self.lines[self.at - 1], []
        while self.at < len(self.lines) and self._is_row(self.lines[self.at]):
            spare.append(self.take("a row"))
        if any(line.words != last.words for line in spare):
            warn(
                f"{self.path}, line {spare[0].number}: {len(spare)} row(s) past the header's last "
                "year are ignored; check that no year is repeated"
            )

    def _is_row(self, line: _Line) -> bool:
        return len(_leading_numbers(line)) >= len(line.words)


def read_matrix(path: Path, quantity: str) -> AtAge:
    """A file of one quantity. NA, -1, -9, -99 and -999 stand for no value."""
    reader = _Reader(path)
    if reader.header.surveys:
        raise InputError(f"{path}: a file of surveys, where {quantity} was expected")
    years, ages = reader.span("year", MAX_YEARS), reader.span("age", MAX_AGES)
    line = reader.take("the layout")
    layout = _leading_numbers(line)[0]
    if layout not in (_FULL, _BY_AGE, _CONSTANT, _BY_YEAR):
        raise reader.error(line, f"the layout must be 1, 2, 3 or 5, not {layout:g}")
    by_year, by_age = layout in (_FULL, _BY_YEAR), layout in (_FULL, _BY_AGE)
    values, lines = reader.rows("year", years if by_year else None, len(ages) if by_age else 1)
    reader.skip_spare_rows()
    values[np.isin(values, _NO_VALUE)] = np.nan
    if fault := out_of_range(quantity, values):
        raise reader.error(lines[fault[0]], fault[1])
    return AtAge(
        quantity,
        str(path),
        values[None, :, None, :],
        years if by_year else None,
        ages if by_age else None,
    )


def read_surveys(path: Path) -> list[Survey]:
    """Each is a name; its years; two codes and its season; its ages; then effort and catch."""
    reader = _Reader(path)
    if not reader.header.surveys:
        raise InputError(f"{path}: not a file of surveys")
    reader.at -= 1
    announced = _leading_numbers(reader.lines[reader.at - 1]) if reader.at else []
    surveys: list[Survey] = []
    while reader.at < len(reader.lines):
        rest = reader.lines[reader.at :]
        if announced == [100 + len(surveys)] and not any(map(_leading_numbers, rest)):
            break  # closing remarks
        name = " ".join(reader.take("a survey's name").text.split())
        years = reader.span("year", MAX_YEARS)
        line = reader.take(f"the season of {name}")
        season = _leading_numbers(line)[2:4]
        if len(season) < 2 or not 0 <= season[0] <= season[1] <= 1:
            raise reader.error(
                line, f"{name}: expected two codes, then a start and an end between 0 and 1"
            )
        ages = reader.span("age", MAX_AGES, lowest=-9)
        values, lines = reader.rows(f"{name} in", years, 1 + len(ages))
        if fault := out_of_range(name, np.abs(values)):
            raise reader.error(lines[fault[0]], fault[1])
        reader.skip_spare_rows()
        effort, catch = values[:, :1], values[:, 1:]
        known = (effort > 1e-30) & (catch >= 0)
        index = np.divide(catch, effort, out=np.full(catch.shape, np.nan), where=known)
        surveys.append(Survey(name, years, ages, (season[0], season[1]), index))
    # The second line is 100 plus the number of surveys, though SAM lets it be anything.
    if announced and len(surveys) < announced[0] - 100 < 100:
        warn(
            f"{path}: line 2 announces {announced[0] - 100:g} surveys, but the file holds "
            f"{len(surveys)}; is it cut off?"
        )
    return surveys
