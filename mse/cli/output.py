"""Tables on standard output, for people or as CSV."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.spreadsheets import as_text
from operating_models.errors import for_shell

if TYPE_CHECKING:
    import pandas as pd

CsvFlag = Annotated[bool, typer.Option("--csv", help="Print CSV, and nothing else.")]


def print_csv(table: pd.DataFrame) -> None:
    as_text(table).to_csv(sys.stdout, index=False, lineterminator="\n")


def say(message: str) -> None:
    """A remark on standard error, which leaves standard output to the table."""
    with suppress(OSError):  # A full log is no reason to stop.
        print(message, file=sys.stderr)


def as_typed(*words: object) -> str:
    return " ".join(for_shell(str(word)) for word in words)


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Text is never read as markup, and a narrow terminal never cuts a number short."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in rows]  # type: ignore[arg-type]
    for i, heading in enumerate(headings):
        prose = i == 0 or any(len(row[i]) > 30 for row in cells)
        table.add_column(Text(heading), justify="left" if prose else "right")
    for row in cells:
        table.add_row(*map(Text, row))
    Console(width=1000).print(Text(title, style="bold"), table, "")


def number(value: float) -> str:
    """Four significant digits or whole units, whichever is more."""
    if math.isnan(value):
        return "none"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e10 else f"{value:.4g}"
