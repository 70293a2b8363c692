"""What the points and commas of a column of numbers mean, decided for the whole column."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from operating_models.arrays import lazy
from operating_models.tables.spelling import (
    decimal_marks,
    groups_thousands,
    is_ambiguous,
    looks_grouped,
)
from operating_models.tables.workbooks import Row

_OTHER = {".": ",", ",": "."}


class Verdict(NamedTuple):
    decimal: str  # empty if it cannot be told
    doubt: str = ""  # a cell whose reading is a guess, or cannot be told


class Style:
    """What a file or sheet tells of its numbers, and the decimal mark that the user has stated."""

    def __init__(self, rows: Iterable[Sequence[Row]], delimiter: str, stated: str | None) -> None:
        self.rows, self.delimiter, self.stated = list(rows), delimiter, stated

    @lazy
    def marks(self) -> set[str]:
        return decimal_marks({cell for _, cells in chain(*self.rows) for cell in cells})

    def judge(self, texts: Sequence[str], beside: Iterable[str]) -> Verdict:
        """From a column's texts and, in a workbook, the true numbers `beside` them."""
        doubtful = [text for text in texts if is_ambiguous(text)]
        proven = decimal_marks(texts)
        if not doubtful:  # the first mark holds, and any cell that changes it is at fault
            marks = (decimal_marks([text]) for text in texts if proven)
            return Verdict(next((found.pop() for found in marks if found), "."))
        cell, used = doubtful[0], {text[-4] for text in doubtful}
        if len(proven) > 1:
            return Verdict(self.stated or "", "" if self.stated else cell)
        if proven:
            decimal = proven.pop()
            odd = [text for text in doubtful if text[-4] != decimal]
            sure = not odd or self.stated == decimal or groups_thousands(texts, decimal)
            return Verdict(decimal, "" if sure else odd[0])
        if self.stated:
            return Verdict(self.stated)
        if len(used) > 1 or len(self.marks) > 1:
            return Verdict(next(iter(self.marks)) if len(self.marks) == 1 else "", cell)
        mark, grouped = cell[-4], looks_grouped([*texts, *beside])
        if self.marks == {mark}:
            return Verdict("", cell) if grouped else Verdict(mark)
        if self.marks or grouped:
            return Verdict(_OTHER[mark], "" if self.marks and grouped else cell)
        if self.delimiter == ",":  # where commas part the cells, decimals have points
            return Verdict(".", cell if mark == "," else "")
        return Verdict("." if mark == "." and self.delimiter != ";" else "", cell)
