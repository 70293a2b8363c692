"""The cells of .xlsx, .xls and .ods workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from operating_models.errors import InputError
from operating_models.tables.spelling import FULL_WIDTH
from operating_models.tables.text import check_size

Cell = str | float  # a spreadsheet's numbers need no reading
Row = tuple[int, list[Cell]]  # with its line number
Merged = list[tuple[tuple[int, int], tuple[int, int]]]  # first and last (row, column), from 0

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*|/?)>")
_ODS_REPEATED = re.compile(rb"-repeated\s*=\s*.(\d{1,18})")


class Percentage(float):
    """A cell that shows 10% and holds 0.1."""


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    merged: Merged
    hidden: bool


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheets(path: Path, data: bytes, most_bytes: int, most_cells: int) -> list[Sheet]:
    """openpyxl reads .xlsx, since it alone tells percentages and errors from numbers and gaps."""
    try:
        if data.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                size = sum(member.file_size for member in archive.infolist())
                check_size(path, size, most_bytes, " once unpacked")
                names = archive.namelist()
                if "xl/workbook.xml" in names:
                    merges = any(b"mergeCell " in archive.read(n) for n in names if "sheet" in n)
                    return list(_xlsx(path, data, most_cells, merges))
                if _ods_cells(archive.read("content.xml")) > most_cells:
                    raise too_large(path, most_cells)
        return list(_others(path, data, most_cells))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # whatever the parsers raise, and Rust's panics
        raise InputError(
            f"{path}: not an .xlsx, .xls or .ods workbook, or one that has a password or is "
            f"damaged or cut off ({error})"
        ) from None


def cell_of(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return "" if value is None else str(value).strip().translate(FULL_WIDTH)


def too_large(source: object, most: int, what: str = "cells") -> InputError:
    return InputError(f"{source}: the table passes the limit of {most:,} {what}")


def _xlsx(path: Path, data: bytes, most: int, merges: bool) -> Iterator[Sheet]:
    import openpyxl
    from openpyxl.cell.read_only import EMPTY_CELL
    from python_calamine import CalamineWorkbook

    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        twin = CalamineWorkbook.from_filelike(io.BytesIO(data)) if merges else None
        count = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs record them wrongly
            rows: list[Row] = []
            for line, row in enumerate(sheet.rows, 1):
                filled = [c for c in row if c is not EMPTY_CELL and c.value is not None]
                if not filled:
                    continue
                cells: list[Cell] = [""] * filled[-1].column
                for cell in filled:
                    value = cell_of(cell.value)
                    shown = not isinstance(value, str) and _shows_percent(cell.number_format)
                    cells[cell.column - 1] = Percentage(value) if shown else value
                if (count := count + len(cells)) > most:
                    raise too_large(path, most)
                rows.append((line, cells))
            merged = None
            # Calamine holds every cell of the rectangle that the sheet's values span.
            if twin and rows and rows[-1][0] * max(len(cells) for _, cells in rows) <= most:
                merged = twin.get_sheet_by_name(sheet.title).merged_cell_ranges
            yield Sheet(sheet.title, rows, merged or [], sheet.sheet_state != "visible")


def _shows_percent(style: str | None) -> bool:
    """A quoted or escaped % is only a label."""
    return "%" in "".join((style or "").split('"')[::2]).replace("\\%", "")


def _ods_cells(xml: bytes) -> int:
    """Those that the largest sheet's values span. Calamine would allocate them before we knew."""
    most = row = rows = column = widest = 0
    for tag, attributes in (found.groups() for found in _ODS_TAG.finditer(xml)):
        times = int(found[1]) if (found := _ODS_REPEATED.search(attributes)) else 1
        if tag == b"table":
            row = rows = widest = 0
        elif tag == b"table-row":
            row, rows, column = row + rows, times, 0
        else:
            column += times
            if b"value-type" in attributes or b"formula" in attributes:
                widest = max(widest, column)
                most = max(most, (row + rows) * widest)
    return most


def _others(path: Path, data: bytes, most: int) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, count = CalamineWorkbook.from_filelike(io.BytesIO(data)), 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        if (count := count + (last_row + 1) * (last_column + 1)) > most:
            raise too_large(path, most)
        values = sheet.to_python(skip_empty_area=False)
        rows = [(line, [cell_of(value) for value in row]) for line, row in enumerate(values, 1)]
        hidden = about.visible != SheetVisibleEnum.Visible
        yield Sheet(about.name, rows, sheet.merged_cell_ranges or [], hidden)
