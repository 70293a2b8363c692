"""How people spell headings and numbers."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#n/d", "<na>", "nan", "null", "none", "nd", "n/d", "s/d"}
    | {"s/i", ".", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "..", "...", "…", "---", "n.d."}
    | {"s.d.", "s.i.", "n.a", "n.d", "no data", "sin dato", "sin datos", "sem dados", "missing"}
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
# 10³ is a number, not a 10 with a footnote.
_FOOTNOTE_MARK = re.compile(
    r"^\*+ ?|(?:[ *†‡¹²⁴⁵⁷⁸ᵃᵇᶜᵖ⁽⁾]|(?<!10)[³⁶⁹]|\((?:\*+|\d|[pe])\)|\[\d\]"
    r"|(?<= )[\da-e][/)]|(?<=\d) [ep])+$"
)
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}


def unmarked(text: str) -> str:
    """Without the marks that point to a footnote: `2020*`, `Catch (1)`, `640 2/`."""
    return _FOOTNOTE_MARK.sub("", text[:200]) or text[:200]


def folded(text: str) -> str:
    """Without case, accents or spare blanks."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def words(text: str) -> list[str]:
    """`IndexLow_95` is index, low and 95."""
    return _WORD.findall(folded(_CAMEL.sub(" ", text[:200])))


def bracketed(heading: str) -> tuple[str, str]:
    """A heading without the brackets that end it, and what they hold."""
    heading = unmarked(heading)
    match = _UNIT.search(heading)
    return (heading[: match.start()].strip(), match[1].strip()) if match else (heading, "")


@lru_cache(maxsize=10_000)
def key(heading: object) -> str:
    """A heading without its case, accents, punctuation or bracketed unit: `Año (t)` is `ano`."""
    return "".join(letter for letter in folded(bracketed(str(heading))[0]) if letter.isalnum())


def number(text: str, decimal: str) -> float | None:
    """The finite number that `text` spells with this decimal mark, if any."""
    if len(text) > 400:
        return None
    text = text if text.isascii() else text.translate(FULL_WIDTH)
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


def looks_grouped(texts: Iterable[str]) -> bool:
    """Whether numbers such as 620, 930 and 1.240 make sense only with a mark for thousands."""
    doubtful, bare = [], []
    for text in texts:
        if is_ambiguous(text):
            doubtful.append(text)
        elif (value := number(text, ".") or number(text, ",")) and value > 0:
            if not text.isdigit() or value >= 1000:
                return False
            bare.append(value)
    if not doubtful or not bare:
        return False
    typical = sorted(int(text[:-4]) + 1 for text in doubtful)[len(doubtful) // 2]
    # Whoever writes 1.240 for a decimal also writes 620.000.
    padded = any(text.endswith("0") for text in doubtful)
    return max(bare) >= (10 if padded else max(100, 5 * typical))
