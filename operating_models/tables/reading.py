"""The one reader of users' tables, which accounts for each file, sheet, run of rows and column.

    with Reading(source, {"year": YEAR, "catch": CATCH}) as reading:
        for table in reading.tables:
            catch = table.numbers("catch", at_least=0)

Whatever the caller has not read by the end is warned of.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from operating_models.errors import InputError, warn
from operating_models.tables import grids
from operating_models.tables.account import Entry, Tables, how, name_of
from operating_models.tables.blocks import Block, blocks_of
from operating_models.tables.columns import table_of
from operating_models.tables.headers import numbers_in, roles_in, runs_over
from operating_models.tables.layouts import tidied
from operating_models.tables.numerals import Style
from operating_models.tables.spelling import folded
from operating_models.tables.table import Setting, Table
from operating_models.tables.vocabulary import STATED, Synonyms, Vocabulary

_NO_DATA = (".md", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".doc", ".docx", ".html", ".py", ".r")
_SHOWN = 12


class Reading:
    """`synonyms` gives the headings of each role, and `across` the axes that a header may run over.

    With `quiet`, the caller itself tells of what `left` returns.
    """

    def __init__(
        self, source: Any, synonyms: Synonyms, across: Sequence[str] = (), quiet: bool = False
    ) -> None:
        self.said = source if isinstance(source, Tables) else Tables(source)
        self.name, self.across, self.quiet = name_of(source), across, quiet
        self.vocabulary = Vocabulary(synonyms, self.said.columns, self.said.units)
        self.vocabulary.indices.update(self.said.indices)
        self.tables: list[Table] = []
        self._parts: list[Entry] = []  # all but the columns
        self._lost: list[tuple[str, str]] = []  # what is left, and may have held data
        self._remarks: list[tuple[Setting, str]] = []
        self._cells = 0

    def __enter__(self) -> Reading:
        try:
            self._open()
        except InputError:
            self._close()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        self._close()
        lacking = isinstance(error, InputError) and "To name" in str(error)
        if kind is None or lacking:
            self._check_heard()
        if lacking:
            # What is lacking may be in a table that nothing names, or that could not be read.
            unnamed = [t.source for t in self.tables if "value" in t and not self._is_read(t)]
            unread = [*(f"{source} ({why})" for source, why in self._lost), *unnamed]
            if unread := [name for name in unread if name not in str(error)]:
                raise InputError(f"{error}. Not read: {'; '.join(unread[:4])}") from None
        if kind is not None:
            return
        self._check_meanings()
        used = {table.setting for table in self.tables if self._is_read(table)}
        for setting, remark in self._remarks:
            if setting in used:
                warn(f"{setting.source}, {remark}")
        if not self.quiet:
            for message in self._warnings():
                warn(message)

    def best(self, *names: str) -> list[Table]:
        """The tables that have most of these columns."""
        scores = [sum(name in table for name in names) for table in self.tables]
        return [t for t, score in zip(self.tables, scores, strict=True) if score == max(scores)]

    def one(self, *required: str) -> Table:
        table, *others = self.best(*required)
        table.require(*required)
        if others:
            raise self.rivals(table, others[0], "could each be the table")
        return table

    def rivals(self, one: Table, other: Table, clash: str) -> InputError:
        own = [name for name in one.setting.names if name not in other.setting.names]
        way = f"To choose: {how('sheet', own[0])}" if own else "Keep one"
        second = other.source.removeprefix(f"{one.setting.file}, ")
        if one.setting is other.setting:
            first, last = (table.heading(list(table.columns)[-1]) for table in (one, other))
            way = f"To leave one out: {how('columns', None, last)}"
            return InputError(f"{one.source}: {first!r} and {last!r} {clash}. {way}")
        return InputError(f"{one.source} and {second} {clash}. {way}")

    def left(self) -> list[str]:
        """All that was not read and may matter, in a few words each."""
        found = [f"{source} ({why})" for source, why in self._lost]
        for setting, (tables, parts) in self._unread().items():
            found += parts if any(map(self._is_read, tables)) else [setting.source]
        return list(dict.fromkeys(found))

    def _open(self) -> None:
        blocks = list(self._blocks(self.said.source))
        wanted = {folded(name): name for name in self.said.sheet}
        known = [name for _, setting in blocks for name in setting.names]
        for absent in sorted(wanted.keys() - set(map(folded, known))):
            names = ", ".join(map(repr, list(dict.fromkeys(known))[:20]))
            raise InputError(
                f"{self.name}: no sheet is called {wanted[absent]!r}; there are {names}"
            )
        numeric = [any(numbers_in(cells) for _, cells in b.rows[:1000]) for b, _ in blocks]
        visible = any(n and not b.grid.hidden for (b, _), n in zip(blocks, numeric, strict=True))
        texts: dict[str, list[str]] = defaultdict(list)
        for (block, setting), has_numbers in zip(blocks, numeric, strict=True):
            setting.afar = texts[setting.file]
            chosen = bool(wanted.keys() & set(map(folded, setting.names)))
            dropped = None in [self.vocabulary.meaning(name) for name in setting.names]
            if dropped or (wanted and not chosen):
                self._leave(setting.source, "left out, as you asked", matters=False)
            elif not has_numbers and any(numeric):
                bare = not block.rows and len(roles_in(block.header[1], self.vocabulary)) > 1
                self._leave(setting.source, "it holds no numbers", matters=bare)
                setting.afar += [" ".join(map(str, cells)) for _, cells in block.grid.rows[:100]]
            elif block.grid.hidden and visible and not chosen:
                self._leave(setting.source, f"it is hidden; {how('sheet', block.grid.sheet)}")
            else:
                self._take(block, setting, doubtful=sum(numeric) > 1)
        if not self.tables:
            why = "".join(f"; {source}: {why}" for source, why in self._lost[:3])
            raise InputError(f"{self.name}: there is no table to read{why}")

    def _check_heard(self) -> None:
        for argument, said in (("columns", self.said.columns), ("units", self.said.units)):
            for name in (name for name in said if (argument, name) not in self.vocabulary.heard):
                own = [table.heading(n) for table in self.tables for n in table.columns]
                names = ", ".join(map(repr, list(dict.fromkeys(own))[:20]))
                raise InputError(f"{self.name}: nothing is called {name!r}; there are {names}")

    def _take(self, block: Block, setting: Setting, doubtful: bool) -> None:
        try:
            self.tables += tidied(table_of(block, setting), self.across)
        except InputError as error:
            header = block.header[1]
            if not doubtful or len(roles_in(header, self.vocabulary)) > 1 or runs_over(header):
                raise
            self._leave(setting.source, str(error).removeprefix(setting.source).lstrip(":, "))
        word = "row" if block.turned and not block.grid.delimiter else setting.line
        for line, why, matters in block.left:
            place = f"{'line' if block.grid.delimiter else word} {line}"
            self._parts.append(Entry(setting.source, place, note=why))
            self._remarks += [(setting, f"{place} is no data: {why}")] * matters

    def _leave(self, source: str, why: str, matters: bool = True) -> None:
        self._parts.append(Entry(source, "all of it", note=why))
        self._lost += [(source, why)] * matters

    def _blocks(self, source: Any, label: str = "") -> Iterator[tuple[Block, Setting]]:
        most = grids.MAX_CELLS - self._cells
        if isinstance(source, Mapping):
            for name, part in source.items():
                yield from self._blocks(part, str(name))
        elif isinstance(source, list | tuple):
            for i, part in enumerate(source, 1):
                framed = isinstance(part, pd.DataFrame) and len(source) > 1
                yield from self._blocks(part, f"table {i}" if framed else "")
        elif isinstance(source, pd.DataFrame):
            name = f"the DataFrame {label!r}" if label else "the DataFrame"
            yield from self._placed(grids.frame_grid(source, name, most), name, label, [])
        elif not isinstance(source, str | os.PathLike):
            raise InputError(f"a table is a path or a DataFrame, not a {type(source).__name__}")
        elif (path := Path(source).expanduser()).is_dir():
            yield from self._folder(path)
        else:
            for grid in grids.read_grids(path, self.vocabulary, most):
                yield from self._placed(grid, str(path), label, [grids.stem_of(path), path.name])

    def _folder(self, folder: Path) -> Iterator[tuple[Block, Setting]]:
        tables = grids.table_files(folder)
        for path in sorted(p for p in folder.iterdir() if p.name[0] not in ".~"):
            name = path.name.lower().removesuffix(".gz")
            if any(self.vocabulary.meaning(n) is None for n in (path.name, grids.stem_of(path))):
                self._leave(str(path), "left out, as you asked", matters=False)
            elif path in tables:
                yield from self._blocks(path)
            elif path.is_dir():
                self._leave(str(path), "a folder within", matters=bool(grids.table_files(path)))
            elif name.endswith(grids.TEXT_SUFFIXES) or "." not in name:
                try:
                    yield from list(self._blocks(path))
                except InputError as error:
                    self._leave(str(path), str(error).removeprefix(str(path)).lstrip(":, "))
            else:
                why = "its name is not that of a text table or a workbook"
                self._leave(str(path), why, matters=not name.endswith(_NO_DATA))

    def _placed(
        self, grid: grids.Grid, file: str, label: str, stems: list[str]
    ) -> Iterator[tuple[Block, Setting]]:
        self._cells += sum(len(cells) for _, cells in grid.rows)
        blocks = blocks_of(grid, self.vocabulary)
        style = Style((block.rows for block in blocks), grid.delimiter, self.said.decimal)
        for i, block in enumerate(blocks, 1):
            titles, source = block.titles[::-1], grid.source
            if len(blocks) == 1:
                names = [label, grid.sheet, *titles, *stems]
            else:
                names = [*titles, f"table {i}", label, grid.sheet, *stems]
                source += f", table {i}"
            word = "column" if block.turned else "line" if grid.delimiter else "row"
            names, remarks = [name for name in names if name], [*block.titles, *block.notes]
            line = block.header[0]
            yield block, Setting(source, file, names, remarks, line, word, style, self.vocabulary)

    def _is_read(self, table: Table) -> bool:
        return any(c.role and name != "quantity" for name, c in table.columns.items())

    def _unread(self) -> dict[Setting, tuple[list[Table], list[str]]]:
        """The tables that each block became, and the parts that none of them has read."""
        blocks: dict[Setting, list[Table]] = {}
        for table in self.tables:
            blocks.setdefault(table.setting, []).append(table)
        found = {}
        for setting, tables in blocks.items():
            columns = [column for table in tables for column in table.columns.values()]
            settled = {column.part for column in columns if column.role or column.note}
            parts = [c.part for c in columns if c.part not in settled]
            parts = [part for part in parts if not part.startswith(("headings", "the name"))]
            found[setting] = tables, list(dict.fromkeys(parts))
        return found

    def _warnings(self) -> Iterator[str]:
        for source, why in self._lost:
            yield f"{source} was not used: {why}"
        for setting, (tables, parts) in self._unread().items():
            if not any(map(self._is_read, tables)) and (parts or tables[0].why_left):
                unnamed = "value" in tables[0] and setting.names
                why = "nothing names its values" if unnamed else "nothing in it is read here"
                why = tables[0].why_left or why
                way = how("columns", "ROLE", setting.names[0] if unnamed else "HEADING")
                yield f"{setting.source} was not used: {why}. To say what it holds: {way}"
            elif parts:
                names = [part.partition("'")[2][:-1] or part for part in parts]
                names = [
                    p if p.startswith("columns") else n for p, n in zip(parts, names, strict=True)
                ]
                more = f" and {len(names) - _SHOWN} more" * (len(names) > _SHOWN)
                yield (
                    f"{setting.source}: not used: {', '.join(names[:_SHOWN])}{more}. "
                    f"To say what one is: {how('columns', 'ROLE', names[0])}"
                )

    def _check_meanings(self) -> None:
        for table in self.tables:
            for name in table.others:
                if (column := table.columns[name]).rank == STATED and not column.role:
                    roles = ", ".join(self.vocabulary.synonyms)
                    said = f"{table.heading(name)!r} cannot be read as {column.meant!r} here"
                    raise table.error(None, f"{said}; the roles are {roles}")

    def _close(self) -> None:
        entries: dict[tuple[str, str], Entry] = {}
        for table in self.tables:
            first, last = table.lines.min(), table.lines.max()
            place = f"{table.setting.line}s {first} to {last}"
            role = "data" if self._is_read(table) else ""
            if role or (table.source, place) not in entries:
                note = "" if role else table.why_left or "not used"
                entries[table.source, place] = Entry(table.source, place, role, "", note)
            for c in table.columns.values():
                if c.role or (table.source, c.part) not in entries:
                    notes = (c.note or ("" if c.role else "not used"), c.assumed)
                    note = "; ".join(filter(None, notes))
                    entries[table.source, c.part] = Entry(
                        table.source, c.part, c.role, c.read_in, note
                    )
        rows = sorted([*entries.values(), *self._parts], key=lambda entry: entry.source)
        self.said.account = pd.DataFrame(rows, columns=Entry._fields)
