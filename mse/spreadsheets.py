"""Keep users' text as text when a table is opened in a spreadsheet."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any label that a spreadsheet would run as a formula."""

    def quote(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    labels = table.select_dtypes(exclude="number").columns
    return table.assign(**{name: table[name].map(quote) for name in labels}).rename(columns=quote)
