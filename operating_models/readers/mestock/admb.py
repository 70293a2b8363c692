"""ADMB's text files: a stream of numbers (.dat), named parameters (.par) and estimates (.std)."""

import re
from pathlib import Path

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, check_range, warn
from operating_models.tables import spelling
from operating_models.tables.text import read_text

MAX_BYTES = 5_000_000  # real files have about 10 kB

_WORD = re.compile(r"[^\s;]+")
_NAME = re.compile(r"\s*#[\s;]*(\w+)\s*:")


class Numbers:
    """A file's numbers in order. As in ADMB, `#` starts a comment."""

    def __init__(self, path: str | Path) -> None:
        self.path, self.position = path, 0
        self.lines = read_text(path, MAX_BYTES).split("\n")
        self.words = [
            (word, line)
            for line, text in enumerate(self.lines, 1)
            for word in _WORD.findall(text.partition("#")[0])
        ]
        marks = spelling.decimal_marks({word for word, _ in self.words})
        self.decimal = "," if marks == {","} else "."

    @property
    def line(self) -> int:
        """The line of the number read last."""
        return self.words[self.position - 1][1] if self.position else 1

    @property
    def left(self) -> int:
        return len(self.words) - self.position

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}, line {line or self.line}: {cause}")

    def one(self, what: str, **bounds: float) -> float:
        if not self.left:
            raise self.error(f"the file ends before {what}; it is cut off or a count is wrong")
        word = self.words[self.position][0]
        self.position += 1
        if spelling.is_ambiguous(word) and self.decimal not in word:
            raise self.error(f"is {word} a decimal or a thousand? Write {what} as a plain number")
        if (value := spelling.number(word, self.decimal)) is None:
            raise self.error(f"{what} must be a number, not {word[:40]!r}")
        try:
            check_range(what, value, **bounds)
        except InputError as error:
            raise self.error(str(error)) from None
        return value

    def doubt_thousands(self, first: int, every: int, what: str) -> None:
        """Warn of a column, read up to here, whose every point may as well mark thousands."""
        cells = [cell for cell in self.words[first : self.position : every] if cell[0] != "0"]
        words = [word for word, _ in cells]
        alike = all(map(spelling.is_ambiguous, words))
        if words and (alike or spelling.looks_grouped(words)):
            word, line = next(cell for cell in cells if spelling.is_ambiguous(cell[0]))
            said = f"{what} is read with decimals, as in {word}"
            warn(str(self.error(f"{said}; if that mark parts thousands, remove it", line)))

    def many(self, count: int, what: str, **bounds: float) -> Array:
        return np.array([self.one(what, **bounds) for _ in range(count)])

    def whole(self, what: str, **bounds: float) -> int:
        if (value := self.one(what, **bounds)) % 1:
            raise self.error(f"{what} must be a whole number, not {value:g}")
        return int(value)

    def end_row(self, what: str, count: int) -> None:
        """ADMB would read on, and shift every later number into the wrong place."""
        if self.left and self.words[self.position][1] == self.line:
            raise self.error(
                f"{what} must have {count} numbers", self.words[self.position - count][1]
            )

    def comment(self, line: int) -> str:
        return self.lines[line - 1].partition("#")[2]


def read_par(path: str | Path) -> dict[str, Array]:
    """Each parameter's values, by the name in its `# name:` line."""
    numbers = Numbers(path)
    heads = {n: m[1] for n, text in enumerate(numbers.lines, 1) if (m := _NAME.match(text))}
    if not heads:
        raise InputError(f"{path}: not an ADMB .par file, which has lines such as '# log_Ro:'")
    if numbers.left and numbers.words[0][1] < min(heads):
        raise numbers.error("text before the first name must start with #", numbers.words[0][1])
    parameters: dict[str, Array] = {}
    for (line, name), stop in zip(heads.items(), [*list(heads)[1:], np.inf], strict=True):
        if name in parameters:
            raise numbers.error(f"{name} is listed twice", line)
        values = []
        while numbers.left and numbers.words[numbers.position][1] < stop:
            values.append(numbers.one(name))
        if not values:
            raise numbers.error(f"{name} has no values; the file may be cut off", line)
        parameters[name] = np.array(values)
    # ADMB writes twelve digits and a line end.
    if numbers.line == len(numbers.lines) and len(numbers.words[-1][0]) < 10:
        raise numbers.error("the last number is short and has no line end; the file may be cut off")
    return parameters


def read_std(path: str | Path) -> dict[str, Array]:
    """Each name's rows of value and standard deviation in a .std file."""
    values: dict[str, list[tuple[float, float]]] = {}
    for line, text in enumerate(read_text(path, MAX_BYTES).split("\n"), 1):
        row = text.split()
        if not row or row[0] == "index":
            continue
        if len(row) != 4 or (value := spelling.number(row[2], ".")) is None:
            raise InputError(f"{path}, line {line}: expected an index, a name, a value and its sd")
        sd = spelling.number(row[3], ".")
        values.setdefault(row[1], []).append((value, np.nan if sd is None else sd))
    return {name: np.array(series) for name, series in values.items()}
