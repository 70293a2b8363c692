"""Keep users' text as text when a table is opened in a spreadsheet."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Put an apostrophe before any label that a spreadsheet would run as a formula."""

    def quote(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    labels = table.select_dtypes(exclude="number").columns
    return table.assign(**{name: table[name].map(quote) for name in labels}).rename(columns=quote)


def text_cell(sheet: Any, text: str) -> Any:
    """A cell for openpyxl's `sheet.append` that is text, even if it starts with = or reads #N/A."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", text))
    cell.data_type = "s"
    # The mark keeps it text when someone edits the cell.
    cell.quotePrefix = text.startswith(_FORMULA_STARTS)
    return cell
