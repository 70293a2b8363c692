"""Tell a header from data and notes, and make one row of a header that has two or three."""

import re
from collections import Counter
from collections.abc import Sequence

from operating_models.tables.labels import age_of, axis_of, month_of
from operating_models.tables.spelling import MISSING, bracketed, key, unmarked
from operating_models.tables.units import parse_unit
from operating_models.tables.vocabulary import ABOUT, AXES, Vocabulary, is_total
from operating_models.tables.workbooks import Cell

NUMERIC = re.compile(r"[*<>≥(\[+\u2212-]?[.,]?\d[\d.,:/ '\u00a0\u202f+eET%*)\]\u2013-]*")
_VALUE_WORDS = {"value", "valor", "valeur", "mean", "media", "estimate", "estimado", "obs"}


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else str(cell).removesuffix(".0")


def is_numeric(cell: Cell) -> bool:
    """A number, a date or a class, however it is spelt."""
    if not isinstance(cell, str):
        return True
    return bool(
        NUMERIC.fullmatch(cell) or (cell[:1].isdigit() and NUMERIC.fullmatch(unmarked(cell)))
    )


def numbers_in(cells: Sequence[Cell]) -> int:
    return sum(map(is_numeric, cells))


def width(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def runs_over(cells: Sequence[Cell]) -> str:
    """The axis of a matrix's header, whose first and last cells may be words. Else empty."""
    texts = [text_of(cell) for cell in cells[:300] if cell != ""]
    first = next((text for text in texts if _is_label(text)), "")
    if texts.count(first) > 1 and texts[texts.index(first) + 1] != first:  # several matrices
        texts = texts[: texts.index(first, texts.index(first) + 1)]
    while texts and not _is_label(texts[-1]):
        texts.pop()
    labels = [text for text in texts if _is_label(text)]
    if not labels or texts[-len(labels) :] != labels:
        return ""
    axis = axis_of(labels)
    # A row of data may end in one year, or be its own years' numbers: 1, 2, 3.
    if len(labels) == 1 and len(cells) > 2:
        return ""
    ages = len(labels) > 2 and [age_of(x) for x in labels[:2]] in ([0, 1], [1, 2], [2, 3])
    return "" if axis == "size" and numbers_in(cells) == len(cells) and not ages else axis


def _is_label(text: str) -> bool:
    numbered = any(map(str.isdigit, text)) and len(text) < 25
    return numbered or age_of(text) is not None or month_of(text) is not None


def roles_in(cells: Sequence[Cell], vocabulary: Vocabulary) -> set[str]:
    found = {vocabulary.recognised(cell) for cell in cells[:300] if not is_numeric(cell)}
    return {role for role in found if role}


def is_unit(cell: Cell) -> bool:
    text = text_of(cell)
    name, written = bracketed(text)
    return bool(written and not name) or (
        parse_unit(text) is not None and text not in ("1", "10", "100")
    )


def continues(header: Sequence[Cell], below: Sequence[Cell], vocabulary: Vocabulary) -> bool:
    """Whether the row below is more of the header: its units, or the names within its groups."""
    filled = [cell for cell in below if text_of(cell).casefold() not in MISSING]
    numbers = [cell for cell in filled if is_numeric(cell) and not is_unit(cell)]
    if not numbers:
        units = any(is_unit(cell) and not is_numeric(cell) for cell in filled)
        return (
            units
            or (len(filled) > 1 and not numbers_in(filled))
            or (len(filled) == 1 and below[0] == "" and not is_numeric(filled[0]))
        )
    spans = width(header) < width(below) or "" in header[1 : len(below)]
    corner = below[0] == "" or vocabulary.role(below[0]) in AXES or below[0] == header[0]
    return spans and corner and bool(runs_over(below))


def joined(
    upper: Sequence[Cell], lower: Sequence[Cell], vocabulary: Vocabulary, main: int
) -> tuple[list[Cell], list[str]]:
    """One header, and the groups' names that it has no use for. `main` is 0 for the upper row."""
    size = max(len(upper), len(lower))
    tops, lows = ([text_of(c) for c in row] + [""] * (size - len(row)) for row in (upper, lower))
    lows = ["" if low.casefold() in MISSING else low for low in lows]
    groups = list(tops)
    for i in range(1, size):
        spreads = not is_unit(groups[i - 1]) or vocabulary.role(groups[i - 1])
        if not tops[i] and lows[i] and spreads:
            groups[i] = groups[i - 1]
    repeated, spans = Counter(map(key, lows)), Counter(groups)
    over_labels = {g for g, low in zip(groups, lows, strict=True) if g and _is_label(low)}
    # A group is one quantity if one of its columns is simply its value.
    single = {g for g, low in zip(groups, lows, strict=True) if _is_value(low, vocabulary)}
    header: list[Cell] = []
    spare = []
    for top, group, low in zip(tops, groups, lows, strict=True):
        name, written = bracketed(group)
        twice, known = repeated[key(low)] > 1, vocabulary.recognised(group)
        own, alone = vocabulary.role(low) if not twice else None, spans[group] == 1
        if not low or not group or key(low) == key(group) != "":
            title = low if len(low) > len(top) else top
        elif is_unit(top) and not vocabulary.role(top):
            title = f"{low} ({top.strip('()[]')})"
        elif not main and vocabulary.role(top) and top == group and parse_unit(low) and alone:
            title = f"{name} ({low.strip('()[]')})"
        elif (own and main and not known) or vocabulary.role(low) in AXES:
            title = low
        elif _is_value(low, vocabulary):
            title = group if key(low) in _VALUE_WORDS else f"{name} ({low.strip('()[]')})"
        elif _is_label(low) and len(over_labels) > 1 and (twice or known):
            title = f"{name} {low}" + f" ({written})" * bool(written)
        elif _is_label(low) or (is_total(low) and group in over_labels):
            title = low
        elif twice or (ABOUT.fullmatch(key(low)) and group in single):
            title = f"{name} {low}"
        elif own or vocabulary.recognised(low):
            title = low
        elif known and known not in AXES and spans[group] > 1:
            title = f"{name} {low}" + f" ({written})" * bool(written)
        else:
            title = low if main else top or low
        header.append(title)
        spare += [group] if title == low and group and key(group) != key(low) else []
    return header, list(dict.fromkeys(spare))


def _is_value(text: str, vocabulary: Vocabulary) -> bool:
    return key(text) in _VALUE_WORDS or (is_unit(text) and not vocabulary.role(text))
