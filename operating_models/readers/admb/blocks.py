"""A file of named blocks: a line with a name, then rows of numbers."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, warn
from operating_models.tables import spelling
from operating_models.tables.text import cut_short, ends_in_mid_line, read_text

MAX_BYTES, _MOST_LINES = 10_000_000, 200_000  # real files have under 1 MB

_NUMERIC = re.compile(r"[-+\u2212]?([.,]?\d|(nan|inf|na)\b)", re.IGNORECASE)
_COMMA_SEPARATED = re.compile(r"(\.\d+,[-\d]+\.\d|,\d+,\d+,\d+,\d+,|\d,,)")
_BLANKS = re.compile(r'[;"|\u00a0]')

Rows = list[tuple[int, list[str]]]  # each with its line number


class Block(NamedTuple):
    """Its words are read as numbers only when asked for, as most blocks are never used."""

    name: str
    path: Path
    line: int
    rows: Rows
    decimal: str
    unfinished: bool = False  # the file ends within its last line

    @property
    def source(self) -> str:
        return f"{self.path}, line {self.line} ({self.name[:40]})"

    def words(self) -> list[str]:
        return [word for _, words in self.rows for word in words]

    def numbers(self) -> Array:
        width, values = len(self.rows[0][1]), []
        for line, words in self.rows:
            where = f"{self.path}, line {line}"
            if len(words) != width:
                raise InputError(
                    f"{where}: this row of {self.name} has {len(words)} numbers, and its first "
                    f"has {width}; is one missing, or the file cut off?"
                )
            for word in words:
                if spelling.is_ambiguous(word) and self.decimal not in word:
                    raise InputError(
                        f"{where}: is {word} a decimal or a thousand? Write it plainly"
                    )
                if (value := spelling.number(word, self.decimal)) is None:
                    raise InputError(f"{where}: {self.name} must hold numbers, not {word[:40]!r}")
                values.append(value)
        if self.unfinished and (cause := cut_short([words[-1] for _, words in self.rows])):
            warn(f"{self.source}: {cause}")
        return np.reshape(values, (-1, width))


def read_blocks(path: Path) -> list[Block]:
    text = read_text(path, MAX_BYTES)
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"{path}: the file passes the limit of {_MOST_LINES:,} lines")
    return split(text, path, ends_in_mid_line(text))


def split(text: str, path: Path, unfinished: bool = False) -> list[Block]:
    """Names are written `$name`, `# name` or `name`. After a `$name`, rows may be text too."""
    text = _BLANKS.sub(" ", text)
    if _COMMA_SEPARATED.search(text):
        text = text.replace(",", " ")
    marks = spelling.decimal_marks(set(re.findall(r"\S*\d[.,]\d\S*", text)[:10_000]))
    decimal = "," if marks == {","} else "."
    marked = re.search(r"^[ \t]*\$[^\W\d]", text, re.MULTILINE) is not None
    blocks: list[Block] = []
    rows: Rows = []
    lines = text.split("\n")
    for line, content in enumerate(lines, 1):
        content = content.strip()
        hashed, words = content.startswith("#"), content.lstrip("#").partition("#")[0].split()
        if not words or (hashed and (marked or _NUMERIC.match(words[0]))):
            continue
        if not words[0].startswith("$") if marked else _NUMERIC.match(words[0]):
            rows.append((line, words))
            continue
        # A remark below a name must not take the name's rows, so until they come both share them.
        rows = rows if hashed and not rows else []
        name = words[0].lstrip("$").rstrip(":=")
        blocks.append(Block(name, path, line, rows, decimal))
        beside = [word for word in words[1:] if word not in ("=", ":")]
        if beside and not hashed and all(map(_NUMERIC.match, beside)):
            rows.append((line, beside))
    found = [block for block in blocks if block.rows]
    return [b._replace(unfinished=unfinished and b.rows[-1][0] == len(lines)) for b in found]


def named(blocks: list[Block], name: str) -> Block | None:
    """Case counts only where it must, as a model may have both `M` and `m`."""
    name = name.lstrip("$#")
    found = [block for block in blocks if block.name == name]
    found = found or [block for block in blocks if spelling.key(block.name) == spelling.key(name)]
    for other in found[1:]:
        if other.words() != found[0].words():
            raise InputError(
                f"{other.source}: the block is also at line {found[0].line}; rename one"
            )
    return found[0] if found else None
