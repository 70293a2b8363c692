"""The tables in a grid, each with its titles, header, rows and notes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile

from operating_models.errors import InputError
from operating_models.tables.grids import HEADER_WITHIN, Grid
from operating_models.tables.headers import (
    NUMERIC,
    continues,
    is_numeric,
    is_unit,
    joined,
    numbers_in,
    roles_in,
    runs_over,
    text_of,
    width,
)
from operating_models.tables.labels import axis_of
from operating_models.tables.spelling import MISSING, number
from operating_models.tables.vocabulary import AXES, Vocabulary, is_total
from operating_models.tables.workbooks import Cell, Row

_MOST_BLOCKS = 500
_NOTE = re.compile(
    r"#(?![\dN])|\*+(?! ?\d)|\(\*"
    r"|(sources?|fuentes?|fontes?|not[ae]s?|elaboraci.n|obs)\b[.:]?( |$)",
    re.IGNORECASE,
)


@dataclass
class Block:
    """`left` has each row that is not read: its line, why, and whether that could matter."""

    grid: Grid
    header: Row  # with no cells if the table has none
    rows: list[Row] = field(default_factory=list)
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left: list[tuple[int, str, bool]] = field(default_factory=list)
    turned: bool = False  # its rows are the file's columns


def blocks_of(grid: Grid, vocabulary: Vocabulary) -> list[Block]:
    if grid.framed:
        blocks = [Block(grid, grid.rows[0], grid.rows[1:])]
    else:
        blocks = [part for b in _stacked(grid, vocabulary) for part in _abreast(b, vocabulary)]
    for block in blocks:
        _name_row_names(block)
        _leave_last_total(block, vocabulary)
        _leave_last_words(block, vocabulary)
    return [_turned(block, vocabulary) or block for block in blocks]


def _stacked(grid: Grid, vocabulary: Vocabulary) -> list[Block]:
    rows, at, anchor = grid.rows, 0, 0
    blocks: list[Block] = []
    while at < len(rows):
        last = blocks[-1] if blocks else None
        data = _next_data(rows, at, anchor) if last else _first_data(rows)
        if last and data is None:
            last.notes += [_said(row) for row in rows[at:]]
            last.left += [(row[0], f"a note: {_said(row)[:60]}", False) for row in rows[at:]]
            break
        block, at = _begin(grid, at, data, last, vocabulary)
        if last and _is_preamble(last, block):
            block.titles[:0] = [*last.titles, *map(_said, [last.header, *last.rows])]
            block.left += [(n, "above the table", False) for n, _ in [last.header, *last.rows]]
            blocks[-1] = block
        elif block is not last:
            blocks.append(block)
        if len(blocks) > _MOST_BLOCKS:
            raise InputError(f"{grid.source}: it passes the limit of {_MOST_BLOCKS} tables")
        first = block.rows[0][1] if block.rows else rows[min(at, len(rows) - 1)][1]
        anchor = next((i for i, cell in enumerate(first) if is_numeric(cell)), 0)
        at = _take_rows(block, at, anchor, vocabulary)
    return blocks


def _first_data(rows: list[Row]) -> int | None:
    counts = [0 if _is_note(row) else numbers_in(row[1]) for row in rows[: HEADER_WITHIN + 1]]
    return next((i for i in range(len(counts) - 1) if min(counts[i : i + 2]) > 1), None)


def _next_data(rows: list[Row], at: int, anchor: int) -> int | None:
    for i in range(at, len(rows)):
        cells = rows[i][1]
        anchored = anchor < len(cells) and is_numeric(cells[anchor]) and width(cells) > 1
        if not _is_note(rows[i]) and (anchored or numbers_in(cells) > 1):
            return i
    return None


def _begin(
    grid: Grid, at: int, data: int | None, last: Block | None, vocabulary: Vocabulary
) -> tuple[Block, int]:
    """The table whose titles or header start at this row, and the place of its first row."""
    rows = grid.rows
    end = min(len(rows), HEADER_WITHIN) if data is None else data + 1
    start = _header_among(rows, at, end, data, vocabulary, last)
    body = start + 1 if start is not None else data if data is not None else at
    above = rows[at : body if start is None else start]
    if start is None:
        header: Row = last.header if last else (rows[body][0], [])
        spare: list[str] = []
    else:
        header, spare, body = _whole_header(grid, above, start, vocabulary)
    titles = [_said(row) for row in above if not (last and _is_note(row))] + spare
    if last:
        last.notes += [_said(row) for row in above if _is_note(row)]
        names = any(vocabulary.role(t) or vocabulary.named_in(t) or axis_of([t]) for t in titles)
        if header[1] == last.header[1] and not (names or (titles and start is not None)):
            # A remark among the rows may be a heading for those below it, such as a zone.
            last.left += [(r[0], f"a remark: {_said(r)[:60]}", not _is_note(r)) for r in above]
            last.left += [(header[0], "the header again", False)] * (start is not None)
            return last, body
    left = [(row[0], f"a title: {_said(row)[:60]}", False) for row in above]
    return Block(grid, header, [], titles, [], left), body


def _header_among(
    rows: list[Row], at: int, end: int, data: int | None, vocabulary: Vocabulary, last: Block | None
) -> int | None:
    """The row with most known headings; with none, the first that is as wide as the table."""
    widest = max(width(cells) for _, cells in rows[(at + end) // 2 if data is None else data : end])

    def likelihood(i: int) -> tuple[int, bool, int]:
        cells = rows[i][1]
        if i == data and not _heads_matrix(cells, vocabulary, last):
            return 0, False, 0
        found = len(roles_in(cells, vocabulary)) + bool(runs_over(cells))
        if width(cells) < min(2, widest) or (not found and numbers_in(cells) == width(cells)):
            return 0, False, 0
        size = width(cells) if found else min(width(cells), max(min(2, widest), widest - 1))
        return found, not str(cells[0]).startswith("#"), size

    best = max(range(at, end), key=likelihood)
    # The titles of matrices side by side have more known words than the header below them.
    below = rows[best + 1][1] if best + 1 < len(rows) else []
    if 2 * width(rows[best][1]) < width(below) and roles_in(below, vocabulary) & AXES:
        return best + 1
    found, _, size = likelihood(best)
    if not found and data is None and numbers_in(rows[at][1]) == width(rows[at][1]):
        return None
    return best if found or size >= max(min(2, widest), widest - 1) else None


def _heads_matrix(cells: list[Cell], vocabulary: Vocabulary, last: Block | None = None) -> bool:
    """Whether a row that holds numbers is a header, such as `year,1,2,3`."""
    roles = roles_in(cells, vocabulary)
    if roles & AXES or len(roles) > 1:
        return True
    if last and last.rows and (roles or width(cells) < 3):  # as `weight,1,2,3` may be data
        again = cells[1:] == last.header[1][1:] and is_numeric(last.rows[-1][1][0])
        return again and bool(runs_over(cells))
    return bool(runs_over(cells))


def _whole_header(
    grid: Grid, above: list[Row], start: int, vocabulary: Vocabulary
) -> tuple[Row, list[str], int]:
    """The header with its other rows, of which one may be taken from the end of `above`."""
    (line, cells), rows, spare = grid.rows[start], grid.rows, list[str]()

    def aligned(other: list[Cell]) -> bool:
        return grid.delimiter != " " or len(other) == len(cells)

    if above and above[-1][0] == line - 1 and aligned(upper := above[-1][1]):
        placed = width(upper) > 1 or upper[0] == ""
        plain = all(is_unit(cell) or not is_numeric(cell) for cell in upper)
        if placed and plain and not _is_note(above[-1]) and len(upper) <= len(cells):
            cells, spare = joined(upper, cells, vocabulary, main=1)
            above.pop()
    body = start + 1
    while body < min(start + 3, len(rows) - 1) and not _is_note(rows[body]):
        if not (aligned(rows[body][1]) and continues(cells, rows[body][1], vocabulary)):
            break
        cells, more = joined(cells, rows[body][1], vocabulary, main=0)
        spare, body = spare + more, body + 1
    return (line, cells), spare, body


def _take_rows(block: Block, at: int, anchor: int, vocabulary: Vocabulary) -> int:
    """Add rows until words end the table. Most are told at once by a number in one column."""
    rows, plain, first = block.grid.rows, NUMERIC.fullmatch, at
    for at in range(first, len(rows)):
        row = line, cells = rows[at]
        cell = cells[anchor] if anchor < len(cells) else ""
        apart = at > first and line > rows[at - 1][0] + 1
        if isinstance(cells[0], str) and (cells[0] == "#" or cells[0].startswith("# ")):
            block.left.append((line, "a comment", False))
        elif not apart and (not isinstance(cell, str) or plain(cell)):
            block.rows.append(row)
        elif all(text_of(cell).casefold() in MISSING for cell in cells):
            block.left.append((line, "it has no values", False))
        elif _is_total(cells, vocabulary) and not is_numeric(cell):
            block.left.append((line, f"a summary: {_said(row)[:30]}", False))
        elif at == first and width(cells) == 1 < width(block.header[1]) and not numbers_in(cells):
            block.left.append((line, f"a remark: {_said(row)[:60]}", True))
        elif at > first and _ends_table(block, at, apart, vocabulary):
            return at
        else:
            block.rows.append(row)
    return len(rows)


def _ends_table(block: Block, at: int, apart: bool, vocabulary: Vocabulary) -> bool:
    rows = block.grid.rows
    cells = rows[at][1]
    if cells == block.header[1] or _is_note(rows[at]):
        return True
    if apart and width(cells) == 1 < width(block.header[1]) and at + 1 < len(rows):
        return not is_numeric(rows[at + 1][1][0])  # a title, even if it is a year
    if numbers_in(cells):
        heads = apart or cells[1:] == block.header[1][1:]
        heads = heads or bool(roles_in(cells[:1], vocabulary) & AXES)
        return heads and bool(runs_over(cells)) and _heads_matrix(cells, vocabulary, block)
    before = text_of(rows[at - 1][1][0])
    if at + 1 == len(rows) and not apart and len(cells) == 1 and before.startswith(str(cells[0])):
        return False  # the file is cut off within a row
    within = at + 1 < len(rows) and numbers_in(rows[at + 1][1]) > 0 and not apart
    gappy = width(cells) > 1 or width(block.header[1]) == 1
    return not (
        within and gappy and not runs_over(rows[at + 1][1]) and len(roles_in(cells, vocabulary)) < 2
    )


def _is_preamble(block: Block, following: Block) -> bool:
    """Such as `Years,1990,2020` over `Ages,1,10`, above the real header."""
    short = block is not following and len(block.rows) < 3 and not block.notes
    pairs = all(not is_numeric(cells[0]) and width(cells) < 4 for _, cells in block.rows)
    return short and pairs and numbers_in(block.header[1]) > 0 and len(following.header[1]) > 1


def _is_note(row: Row) -> bool:
    first = next(cell for cell in row[1] if cell != "")
    if not (isinstance(first, str) and _NOTE.match(first)):
        return False
    return width(row[1]) < 2 or not first.isalpha()  # a header may begin with `source`


def _is_total(cells: list[Cell], vocabulary: Vocabulary) -> bool:
    first = next((cell for cell in cells if cell != ""), "")
    known = vocabulary.recognised(first)
    return isinstance(first, str) and is_total(first) and not known and numbers_in(cells) > 0


def _leave_last_total(block: Block, vocabulary: Vocabulary) -> None:
    if len(block.rows) < 3:
        return
    if not (_is_total(last := block.rows[-1][1], vocabulary) or _sums_the_rest(block.rows)):
        return
    if last[0] != block.rows[-2][1][0] or last[0] == "":
        row = block.rows.pop()
        block.left.append((row[0], f"a summary: {_said(row)[:30]}", False))


def _leave_last_words(block: Block, vocabulary: Vocabulary) -> None:
    """Below a run of years, rows such as `TAC 2018` or `Std. dev.` are not of the series."""
    if not block.header[1] or vocabulary.role(block.header[1][0]) != "year":
        return
    firsts = [text_of(cells[0]) for _, cells in block.rows[-10:]]
    count = len(list(takewhile(lambda text: text[:1].isalpha() or text[:1] == "%", firsts[::-1])))
    if 0 < count <= len(firsts) - 3 and all(map(is_numeric, firsts[:-count])):
        block.left += [
            (r[0], f"it has no year: {_said(r)[:40]}", True) for r in block.rows[-count:]
        ]
        del block.rows[-count:]


def _sums_the_rest(rows: list[Row]) -> bool:
    """Whether the last row has no label, and the sum of a column above it."""
    last = rows[-1][1]
    if last[0] != "" or any(cells[0] == "" for _, cells in rows[:-1]):
        return False
    for i in range(1, len(last)):
        texts = [text_of(cells[i]) if i < len(cells) else "" for _, cells in rows]
        for mark in ".,":
            *above, total = (number(text, mark) or 0.0 for text in texts)
            if total and math.isclose(sum(above), total, rel_tol=1e-3):
                return True
    return False


def _said(row: Row) -> str:
    return " ".join(text_of(cell) for cell in row[1] if cell != "")


def _name_row_names(block: Block) -> None:
    """R's write.table gives row names no heading, so that the header is a cell short."""
    (line, header), grid = block.header, block.grid
    if not (grid.delimiter and header and block.rows):
        return
    if any(len(cells) != len(header) + 1 for _, cells in block.rows):
        return
    names = [cells[0] for _, cells in block.rows]
    if len(set(names)) < len(names) or all(cells[-1] == "" for _, cells in block.rows):
        return
    counted = any(names == [str(i + first) for i in range(len(names))] for first in (0, 1))
    counted &= grid.delimiter != ","
    sure = grid.quotes_row_names or bool(axis_of([text_of(cell) for cell in header]))
    if sure or counted:
        block.header = line, ["", *header]
        block.left.append((line, "a header a cell short, so rows start with their names", not sure))


def _abreast(block: Block, vocabulary: Vocabulary) -> Iterator[Block]:
    """Tables side by side are parted by an empty column, and each has its own years or ages."""
    line, header = block.header
    starts = [0]
    for i in range(1, len(header) - 1):
        if header[i + 1] == header[0] and header[i] != "" and vocabulary.role(header[0]) in AXES:
            starts.append(i + 1)
        elif header[i] == "" and vocabulary.role(header[i + 1]) in AXES:
            again = vocabulary.role(header[i + 1]) in roles_in(header[:i], vocabulary)
            if again and all(cells[i : i + 1] in ([], [""]) for _, cells in block.rows):
                starts.append(i + 1)
    if len(starts) == 1:
        yield block
        return
    above = [cells for n, cells in block.grid.rows[:HEADER_WITHIN] if line - 3 <= n < line]
    for start, end in zip(starts, [*starts[1:], None], strict=True):
        rows = [(n, own) for n, cells in block.rows if width(own := cells[start:end])]
        titles = [_said((0, cells[start:end])) for cells in above if width(cells[start:end])]
        left = [] if start else block.left
        yield replace(block, header=(line, header[start:end]), rows=rows, titles=titles, left=left)


def _turned(block: Block, vocabulary: Vocabulary) -> Block | None:
    """A table whose quantities run down its first column, with the years or ages across."""
    header, rows = block.header[1], block.rows
    if not 0 < len(rows) < HEADER_WITHIN or len(header) < 3:
        return None
    first = next(i for i in range(len(header)) if header[i] != "" or width(rows[0][1][: i + 1]))
    lines = [cells[first:] for _, cells in [block.header, *rows]]
    names = [cells[0] if cells else "" for cells in lines]
    others = roles_in(header[first + 1 :], vocabulary) - {"unit"}
    if others or numbers_in(names[1:]) or len(set(names)) < len(names):
        return None
    axis = runs_over(header[first + 1 :]) or runs_over(["", *header[first + 1 :]])
    corner = vocabulary.role(names[0])
    if corner not in AXES - {"quantity"}:
        names[0] = {"size": "age" if "age" in vocabulary.synonyms else ""}.get(axis, axis)
    known = roles_in(names[1:], vocabulary) - AXES
    if (
        not names[0]
        or not (known or corner == "year" == axis)
        or roles_in(header[first + 1 :], vocabulary) - {"unit"}
    ):
        return None
    if block.grid.delimiter and any(len(cells) != len(lines[0]) for cells in lines):
        return None  # refused as it stands, with the line at fault
    size = max(map(len, lines))
    padded = [cells + [""] * (size - len(cells)) for cells in lines]
    body = [(first + i + 1, [cells[i] for cells in padded]) for i in range(1, size)]
    body = [row for row in body if width(row[1]) and not _is_total(row[1], vocabulary)]
    if len(body) > 1 and continues(names, body[0][1], vocabulary):
        names = joined(names, ["", *body.pop(0)[1][1:]], vocabulary, main=0)[0]
    return replace(block, header=(first + 1, names), rows=body, turned=True)
