"""The cells of a delimited file, a workbook or a DataFrame, from the header down."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from operating_models.errors import InputError
from operating_models.tables.spelling import key
from operating_models.tables.text import check_size, decode, ends_in_mid_line, read_bytes

MAX_TABLE_BYTES = 200_000_000
MAX_CELLS = 30_000_000
HEADER_WITHIN = 100  # rows that hold something

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm")
_DELIMITERS = "\t;|, "  # the likelier to be meant, where it occurs, the earlier
_DECLARED = re.compile(r'"?sep=(.)"?[ \t]*\n', re.IGNORECASE)
_FOOTNOTE = re.compile(r"[#*]|(sources?|fuentes?|not[ae]s?|elaboraci.n)\b", re.IGNORECASE)

Cell = str | float  # a spreadsheet's numbers need no reading
Row = tuple[int, list[Cell]]  # with its line number


class Grid(NamedTuple):
    """`rows` start with the header. `delimiter` is empty unless the source is text."""

    source: str
    rows: list[Row]
    delimiter: str = ""
    sheet: str = ""
    ends_in_mid_line: bool = False


def table_files(folder: Path, txt: bool = False) -> list[Path]:
    """A folder's tables, plain or gzipped, without hidden files and Excel's lock files."""
    suffixes = (*_SUFFIXES, ".txt") if txt else _SUFFIXES
    files = (p for p in sorted(folder.iterdir()) if p.is_file() and p.name[0] not in ".~")
    return [p for p in files if p.name.lower().removesuffix(".gz").endswith(suffixes)]


def read_grids(path: Path, known: Collection[str] | None) -> list[Grid]:
    """One grid, or one for each sheet. `known` holds headings' keys; None means no header."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or protected Excel file; save it as .xlsx or CSV")
    grids = _sheets(path, data) if data.startswith(b"PK\x03\x04") else [_text(path, data, known)]
    grids = [grid._replace(rows=_body(grid.rows, known)) for grid in grids if grid.rows]
    if not grids:
        raise InputError(f"{path}: the file is empty")
    return grids


def frame_grid(frame: pd.DataFrame, source: str = "the DataFrame") -> Grid:
    """An index counts as columns if it is named, or is all that could label the rows."""
    if frame.columns.nlevels > 1:  # as `pivot` leaves them: (N, 3) becomes N_3
        frame = frame.set_axis(["_".join(map(str, c)).strip("_") for c in frame.columns], axis=1)
    labelled = any(name is not None and name not in frame for name in frame.index.names)
    if labelled or not any(isinstance(c, str) and c[-1:].isalpha() for c in frame.columns):
        names = ["" if name is None else name for name in frame.index.names]
        if labelled or list(frame.index) != list(range(len(frame))):
            frame = frame.reset_index(names=names, allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    rows = ([_cell(value) for value in row] for row in [list(frame.columns), *cells])
    return Grid(source, _filled(source, enumerate(rows)))


def matches(cells: Iterable[Cell], known: Collection[str] | None) -> int:
    """How many known headings a row holds."""
    return len({key(cell) for cell in cells} & set(known or ()))


def _text(path: Path, data: bytes, known: Collection[str] | None) -> Grid:
    text = decode(data, str(path))
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        delimiter = max(_DELIMITERS, key=lambda option: _fitness(text[:500_000], option, known))
    rows = _filled(str(path), _split(text, delimiter, str(path)))
    return Grid(str(path), rows, delimiter, ends_in_mid_line=ends_in_mid_line(text))


def _fitness(text: str, delimiter: str, known: Collection[str] | None) -> tuple[int, bool, bool]:
    """How well a delimiter yields a header with rows of its own width below it."""
    rows: list[list[Cell]] = []
    try:
        for _, cells in islice(
            (r for r in _split(text, delimiter, "") if any(r[1])), HEADER_WITHIN
        ):
            rows.append(cells)
    except InputError:
        pass  # told in full if this delimiter still proves the best
    best = (0, False)
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        fits = len(row) == len(below) > 1
        # Spaces also part the words of a title, and follow other delimiters.
        if delimiter != " " or (fits and not re.search("[;|]|, ", " ".join(map(str, below)))):
            best = max(best, (matches(row, known), fits))
    return *best, min(map(len, rows[-3:]), default=0) > 1


def _split(text: str, delimiter: str, source: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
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


def _sheets(path: Path, data: bytes) -> list[Grid]:
    import openpyxl

    grids = []
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(path, size, MAX_TABLE_BYTES, " once unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                source = f"{path}, sheet {sheet.title!r}"
                rows = ([_cell(value) for value in row] for row in sheet.values)
                grids.append(Grid(source, _filled(source, enumerate(rows, 1)), sheet=sheet.title))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(
            f"{path}: not an Excel workbook, or one that is damaged or cut off ({error})"
        ) from None
    return grids


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else str(value).strip()


def _filled(source: str, rows: Iterable[Row]) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1]) + 1
        if cells > MAX_CELLS:
            raise InputError(f"{source}: the table passes the limit of {MAX_CELLS:,} cells")
        if row[1].count("") < len(row[1]):
            kept.append(row)
    return kept


def _body(rows: list[Row], known: Collection[str] | None) -> list[Row]:
    """Without the titles above the header, the comments among the rows or the notes below."""

    def width(cells: list[Cell]) -> int:
        return len(cells) - cells.count("")

    def likelihood(i: int) -> tuple[int, bool, int]:
        cells = rows[i][1]
        found = matches(cells, known)
        # With no known heading, take the first row that is about as wide as the table.
        size = width(cells) if found else min(width(cells), max(min(2, widest), widest - 1))
        return found, not str(cells[0]).startswith("#"), size

    top = range(min(len(rows), HEADER_WITHIN))
    widest = max(width(rows[i][1]) for i in top if i >= len(top) // 2)
    start = 0 if known is None else max(top, key=likelihood)
    body = [rows[start]]
    for row in islice(rows, start + 1, None):
        first = row[1][0]
        if not (isinstance(first, str) and (first.startswith("# ") or first == "#")):
            body.append(row)
    while len(body) > 1 and width(last := body[-1][1]) < max(2, width(body[0][1])):
        if not _FOOTNOTE.match(next(str(cell) for cell in last if cell != "")):
            break
        body.pop()
    return body
