"""How people spell headings and numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#n/d", "<na>", "nan", "null", "none", "nd", "n/d", "s/d"}
    | {"s/i", ".", "-", "--", "\N{EN DASH}", "\N{EM DASH}"}
)

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]\s*$")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_SPACED = re.compile(r"[+-]?\d{1,3}([ '\u2019\u00a0\u202f\u2009]\d{3})+([.,]\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER = {".": ",", ",": "."}
# R turns the heading `13+` into `X13.`
_LABEL = re.compile(
    r"(?:[^\W\d]{1,12}[ _.]?)?(?:>= ?|≥ ?)?(\d{1,9}(?:[.,]\d+)?)[ _-]?(\+|\.|plus|gp|[yo] m[aá]s)?",
    re.IGNORECASE,
)


def key(heading: object) -> str:
    """A heading without its case, accents, punctuation or bracketed unit: `Año (t)` is `ano`."""
    text = unicodedata.normalize("NFKD", _UNIT.sub("", str(heading)[:200])).casefold()
    return "".join(letter for letter in text if letter.isalnum())


def unit(heading: str) -> str:
    """What a heading ends with in brackets, in lower case."""
    match = _UNIT.search(heading[:200])
    return match[1].strip().casefold() if match else ""


def label_number(label: object) -> float | None:
    """The number in an age, year or length used as a label: `3`, `13+`, `age_3`, `X1990`, `7,5`."""
    text = _UNIT.sub("", str(label)[:200]).strip().lstrip("+")
    if match := _LABEL.fullmatch(text):
        return float(match[1].replace(",", "."))
    return number(text.replace(",", "."), ".") if text[:1].isdigit() else None


def number(text: str, decimal: str) -> float | None:
    """The finite number that `text` spells with this decimal mark, if any."""
    if len(text) > 400:
        return None
    text = text.replace("\N{MINUS SIGN}", "-")
    if decimal == "," or not _PLAIN.fullmatch(text):
        if _SPACED.fullmatch(text):
            text = re.sub(r"[^\d.,+-]", "", text)
        elif _GROUPED[decimal].fullmatch(text):
            text = text.replace(_OTHER[decimal], "")
        if _OTHER[decimal] in text or not _PLAIN.fullmatch(text := text.replace(",", ".")):
            return None
    return value if math.isfinite(value := float(text)) else None


def is_ambiguous(text: str) -> bool:
    """Whether its one mark may part either decimals or thousands, as in 1,234."""
    return _EITHER.fullmatch(text) is not None


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that the cells prove: 0,5 and 1.234,5 prove a comma, but 1,234 nothing."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
            fitting = [mark for mark in ".," if number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.update(fitting)
    return marks


def groups_thousands(cells: Iterable[object], decimal: str) -> bool:
    """Whether a cell beyond doubt has its thousands marked, as in 1,234.5 or 1,234,567."""
    return any(
        isinstance(cell, str) and _GROUPED[decimal].fullmatch(cell) and not is_ambiguous(cell)
        for cell in cells
    )
