"""The cells of a delimited file, a workbook or a DataFrame, as they stand."""

import csv
import io
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from operating_models.errors import InputError
from operating_models.tables.text import decode, ends_in_mid_line, read_bytes
from operating_models.tables.vocabulary import Vocabulary
from operating_models.tables.workbooks import (
    Cell,
    Row,
    Sheet,
    cell_of,
    is_workbook,
    read_sheets,
    too_large,
)

MAX_TABLE_BYTES = 200_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 20_000
HEADER_WITHIN = 100  # rows that hold something

SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
TEXT_SUFFIXES = (".txt", ".dat", ".tab", ".prn")  # may hold a table, or anything else
_CELLS_A_ROW = 8  # a row takes as much memory as this many cells
_DELIMITERS = "\t;|, "  # the likelier to be meant, where it occurs, the earlier
_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
_RULE = re.compile(r"^(```\w*|[ |:+]*[-=]{3}[-=|:+ ]*)$", re.MULTILINE)  # of Markdown or a report
_UNIT = re.compile(r"(?<=[^\W\d]) \([^()\"]{1,30}\)")  # belongs to the heading before it
_ROW_NAME = re.compile(r'^"[^"\n]+"[ ,;\t]', re.MULTILINE)


class Grid(NamedTuple):
    """The rows that hold something. `delimiter` is empty unless the source is text."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    ends_in_mid_line: bool = False
    quotes_row_names: bool = False  # as R does
    framed: bool = False  # a DataFrame's first row is its header
    merged: frozenset[int] = frozenset()  # the columns in which a number spans rows
    hidden: bool = False


def table_files(folder: Path) -> list[Path]:
    """A folder's tables, plain or gzipped, without hidden files and Excel's lock files."""
    files = (p for p in sorted(folder.iterdir()) if p.is_file() and p.name[0] not in ".~")
    return [p for p in files if p.name.lower().removesuffix(".gz").endswith(SUFFIXES)]


def stem_of(path: Path) -> str:
    """`catch.n` of `catch.n.csv.gz`."""
    return Path(path.name.removesuffix(".gz")).stem


def read_grids(path: Path, vocabulary: Vocabulary, most: int) -> list[Grid]:
    """One grid, or one for each sheet, of at most `most` cells in all."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if is_workbook(data):
        grids = [_sheet(path, sheet) for sheet in read_sheets(path, data, MAX_TABLE_BYTES, most)]
    else:
        grids = [_text(path, data, vocabulary, most)]
    if not (grids := [grid for grid in grids if grid.rows]):
        raise InputError(f"{path}: the file is empty")
    return grids


def frame_grid(frame: pd.DataFrame, source: str, most: int) -> Grid:
    """An index counts as columns if it is named, or is all that could label the rows."""
    if frame.empty:
        raise InputError(f"{source} is empty")
    if frame.size > most:
        raise too_large(source, most)
    if frame.columns.nlevels > 1:  # as `pivot` leaves them: (N, 3) becomes N_3
        frame = frame.set_axis(["_".join(map(str, c)).strip("_") for c in frame.columns], axis=1)
    labelled = any(name is not None and name not in frame for name in frame.index.names)
    labelled |= isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and not frame.index.name
    if labelled or not any(isinstance(c, str) and c[-1:].isalpha() for c in frame.columns):
        names = ["" if name is None else name for name in frame.index.names]
        if labelled or list(frame.index) != list(range(len(frame))):
            frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ([cell_of(value) for value in row] for row in [list(frame.columns), *cells])
    return Grid(source, _filled(enumerate(rows)), framed=True)


def _sheet(path: Path, sheet: Sheet) -> Grid:
    """A cell merged down its column stands in each of those rows."""
    rows, spanned = _filled(sheet.rows), set()
    lines = [line for line, _ in rows]
    for (top, column), (bottom, _) in sheet.merged:
        own = rows[bisect_left(lines, top + 1) : bisect_left(lines, bottom + 2)]
        if len(own) > 1 and own[0][0] == top + 1 and column < len(own[0][1]):
            value = own[0][1][column]
            spanned |= set() if isinstance(value, str) else {column}
            for _, cells in own[1:]:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
    source = f"{path}, sheet {sheet.name!r}"
    return Grid(source, rows, sheet=sheet.name, merged=frozenset(spanned), hidden=sheet.hidden)


def _text(path: Path, data: bytes, vocabulary: Vocabulary, most: int) -> Grid:
    text = decode(data, str(path))
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{path}: a web page or XML; open it, and save it as .xlsx or CSV")
    if text.count("\n") > (rows_allowed := most // _CELLS_A_ROW):
        raise too_large(path, rows_allowed, "rows")
    if re.search(f"[^\n]{{{MAX_COLUMNS * 50}}}", text[: MAX_COLUMNS * 50]):
        raise too_large(path, MAX_COLUMNS, "columns")
    if "---" in text or "```" in text or "===" in text:
        text = _RULE.sub("", text)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        start = text[:200_000]
        delimiter = max(_DELIMITERS, key=lambda option: _fitness(start, option, vocabulary))
    # Counted before any is parsed, which is what takes time and memory.
    marks = [f"{digit} " for digit in range(10)] if delimiter == " " else [delimiter]
    parted = sum(map(text.count, marks))
    if parted + text.count("\n") > most:
        raise too_large(path, most)
    rows, count = [], 0
    for row in _split(text, delimiter, str(path)):
        if (count := count + len(row[1])) > most:
            raise too_large(path, most)
        if len(row[1]) > MAX_COLUMNS:
            raise too_large(path, MAX_COLUMNS, "columns")
        if any(row[1]):
            rows.append(row)
    quoted = len(_ROW_NAME.findall(text[:200_000])) > 1
    return Grid(str(path), rows, delimiter, "", ends_in_mid_line(text), quoted)


def _fitness(text: str, delimiter: str, vocabulary: Vocabulary) -> tuple[int, bool, bool]:
    """How well a delimiter yields a header with rows of its own width below it."""
    rows: list[list[Cell]] = []
    try:
        for _, cells in islice(
            (r for r in _split(text, delimiter, "") if any(r[1])), HEADER_WITHIN
        ):
            rows.append(cells[:200])
    except InputError:
        pass  # told in full if this delimiter still proves the best
    best = (0, False)
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        fits = len(row) == len(below) > 1
        named = delimiter == " " and len(row) + 1 == len(below) > 2  # R's row names
        # Spaces also part the words of a title, and follow other delimiters.
        plain = not re.search("[;|]|, ", " ".join(map(str, below)))
        if delimiter != " " or ((fits or named) and plain and any(map(_starts_number, below))):
            roles = {vocabulary.role(cell) for cell in row if not _starts_number(cell)}
            best = max(best, (len(roles - {None}), fits))
    widths = [len(row) for row in rows]
    return *best, sum(width > 1 for width in widths) > 0.8 * len(widths)


def _starts_number(cell: Cell) -> bool:
    return str(cell)[:1].isdigit()


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
        lines = (_UNIT.sub(lambda found: found[0].replace(" ", "\xa0"), line) for line in lines)
    # Blanks after a closing quote are harmless, but a strict reader refuses them.
    padding = re.compile(f'(?<=[^{re.escape(delimiter)} ]") +(?={re.escape(delimiter)}|$)')
    if delimiter != " " and '" ' in text:
        lines = (padding.sub("", line) for line in lines)
    line = 1
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{source}, line {line}: a quote is misplaced or the file is cut off ({error})"
        ) from None


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row[1].count("") < len(row[1])]
