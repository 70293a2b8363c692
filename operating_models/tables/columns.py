"""Give each column of a block its name and its unit."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from operating_models.errors import warn
from operating_models.tables.account import how
from operating_models.tables.blocks import Block
from operating_models.tables.headers import text_of
from operating_models.tables.spelling import key
from operating_models.tables.table import Column, Setting, Table
from operating_models.tables.text import cut_short
from operating_models.tables.units import split_unit
from operating_models.tables.vocabulary import STATED, Vocabulary

_UNIFORM = {"all", "unique"}  # what FLR writes for an axis that it does not use


def table_of(block: Block, setting: Setting) -> Table:
    table = Table(setting, np.array([line for line, _ in block.rows]), {})
    if not block.rows:
        raise table.error(None, "there are no rows below the header")
    titles = [text_of(cell) for cell in block.header[1]]
    while titles and not titles[-1]:
        titles.pop()
    _check_widths(block, table, len(titles))
    rows = [cells for _, cells in block.rows]
    if block.grid.ends_in_mid_line and block.rows[-1] is block.grid.rows[-1]:
        warning = cut_short([str(cells[-1]) for cells in rows])
        if warning:
            warn(str(table.error(len(rows) - 1, warning)))
    size = max(len(titles), *map(len, rows))
    cells = np.full((len(rows), size), "", dtype=object)
    for i, row in enumerate(rows):
        cells[i, : len(row)] = row
    before = ""
    times = Counter(titles)
    for i, title in enumerate(titles + [""] * (size - len(titles))):
        place, own = f"column {i + 1}", cells[:, i]
        if not title and not (own != "").any():
            continue
        word = "row" if block.turned else "column"
        repeated = times[title] > 1
        column = Column(title, own, f"{word} {title!r}" if title and not repeated else place)
        column.merged = i in block.grid.merged and not block.turned
        if title and place in setting.vocabulary.stated:
            column.heading = place
        elif repeated and key(title) == "cv":
            column.heading = f"{before} {title}"  # each is that of the column before it
        before = split_unit(title)[0]
        if own[0] in _UNIFORM and (own == own[0]).all() and key(title) not in ("zone", "zona"):
            column.note = f"it is {own[0]!r} throughout"
        elif i == 0 and _counts_rows(column):
            column.note = "it only numbers the rows"
        add(table, column, place)
    return table


def add(table: Table, column: Column, place: str = "") -> str:
    """Name a column by its role. Of two with one role, that with the plainer heading has it."""
    vocabulary, heading = table.setting.vocabulary, column.heading or place
    meant = vocabulary.meaning(heading)
    column.meant = meant or ""
    if meant is None:
        column.note = "left out, as you asked"
    elif meant != heading:
        column.note, column.rank = "", STATED
    found = None if column.note else vocabulary.match(heading)
    name = found.role if found else meant if meant and not column.note else column.part
    column.rank = found.rank if found else column.rank
    stated = vocabulary.unit_of(heading, column.meant, name)
    column.unit = stated or (found.unit if found else split_unit(column.meant)[1]) or column.unit
    if rival := table.columns.get(name):
        if found and rival.rank == column.rank and name != "index":
            spare = place if rival.heading == column.heading else heading
            raise table.error(
                None,
                f"the columns {rival.heading!r} and {column.heading!r} both give {name}. "
                f"To leave one out: {how('columns', None, spare)}",
            )
        loser = rival if found and column.rank < rival.rank else column
        own = _free(table.columns, vocabulary, loser.heading, f"{name} {loser.heading}", place)
        if loser is column:
            name = own if found or column.rank != STATED else f"{name} {column.heading}"
        else:
            table.rename(name, own)
    table.columns[name] = column
    return name


def _free(taken: Mapping[str, Column], vocabulary: Vocabulary, *names: str) -> str:
    return next((n for n in names if n not in taken and n not in vocabulary.synonyms), names[-1])


def _counts_rows(column: Column) -> bool:
    numbers = key(column.heading) in ("n", "no", "nro", "num") and len(column.cells) > 3
    if not (numbers or key(column.heading) in ("", "x", "unnamed0", "index", "id")):
        return False
    texts = [text_of(cell) for cell in column.cells]
    firsts = (0,) if key(column.heading) == "index" else (0, 1)
    return any(texts == [str(i) for i in range(first, first + len(texts))] for first in firsts)


def _check_widths(block: Block, table: Table, width: int) -> None:
    grid = block.grid
    if not width:  # no header, so the first row sets the width
        width = len(block.rows[0][1])
    for row, (_, cells) in enumerate(block.rows):
        if len(cells) < width and grid.delimiter:
            hint = "is the file cut off?" if row == len(table) - 1 else "is one left out?"
        elif len(cells) > width and grid.delimiter and any(cells[width:]):
            if len(cells) == len(block.header[1]) and grid.delimiter != ",":
                continue  # a column with no heading
            commas = grid.delimiter == ","
            hint = "is there a comma in a number?" if commas else "is a heading missing?"
        else:
            continue
        raise table.error(row, f"{len(cells)} cells, but the header has {width}; {hint}")
