"""Ages, years, months and length classes, as people write them in a heading or a cell."""

import re
from collections.abc import Sequence
from itertools import pairwise

from operating_models.tables.spelling import bracketed, folded, is_ambiguous, number, unmarked

YEARS = range(1800, 2201)  # numbers that are taken for years where nothing else tells

_MONTHS = (
    "january enero janeiro janvier",
    "february febrero fevereiro fevrier",
    "march marzo marco mars",
    "april abril avril",
    "may mayo maio mai",
    "june junio junho juin",
    "july julio julho juillet",
    "august agosto aout",
    "september septiembre setiembre setembro septembre",
    "october octubre outubro octobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre",
)
_MONTH = {
    name[:size]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for size in range(3, len(name) + 1)
    if name[:size] != "jui"
}
_UNITS = ("", "i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
ROMAN = {"x" * (n // 10) + _UNITS[n % 10]: n for n in range(1, 40)}
_PLUS = r"\+|\.|plus|gp|\+ ?gp|(?:[yoe]|ou|et|and|or) (?:mas|mais|plus|older|over|more|\+)"
# R turns the heading `13+` into `X13.`
_NUMBERED = re.compile(
    r"(?:[^\W\d]{1,12}[ _.]?|(?:age|edad|idade)-)?(?:>= ?|≥ ?)?(\d{1,9}(?:[.,]\d+)?)"
    rf"(?:\+? ?(?:anos?|ans?|years?|yrs?|cm|mm))?[ _-]?(?:{_PLUS})?"
)
_IN_ROMAN = re.compile(rf"(?:(?:age|edad|idade|grupo|group|ge)[ _.]?)?([ivx]+) ?(?:{_PLUS})?")
_AND_OVER = re.compile(r"(?<!\de)[+]|[>≥]|plus|gp\b|\bmai?s\b|older|\bover\b")
_QUARTER_WORD = r"(?:q|t|qtr|trim|quarter|trimestre)\.?"
_QUARTER = re.compile(
    rf"(?:{_QUARTER_WORD}[ _]?)?0?([1-4]|i{{1,3}}|iv)(?:\.0|[.°o]|er|do|to|ro|st|nd|rd|th|e)?"
    rf"(?: ?{_QUARTER_WORD})?"
)
_SEASON = re.compile(r"(?:[a-z]+ ?)?(\d{4}|\d\d) ?[/_.\u2013-] ?(\d{4}|\d\d)")
_SIZE = r"(\d+(?:[.,]\d+)?)"
_INTERVAL = re.compile(r"[\[(\]] ?(\d+(?:\.\d+)?) ?, ?(\d+(?:\.\d+)?) ?[\])\[]")
_TO = r"[;_\u2013\u2014-]|a|to|(?:≤|<=?) ?[a-z]{1,2}"
_RANGE = re.compile(rf"(?:[\[(\]]|de|from)? ?{_SIZE} ?(?:{_TO}) ?<? ?{_SIZE} ?[\])\[]?")
_OPEN = re.compile(rf"(<=?|≤|>) ?{_SIZE}")


def label_number(label: object) -> float | None:
    """The number in an age, year or length used as a label: `3`, `13+`, `age_3`, `X1990`, `7,5`."""
    text = folded(bracketed(str(label))[0]).lstrip("+")
    if match := _NUMBERED.fullmatch(text):
        return float(match[1].replace(",", "."))
    return number(text.replace(",", "."), ".") if text[:1].isdigit() else None


def age_of(label: str) -> float | None:
    """Also in Roman numerals, as age groups often are."""
    if match := _IN_ROMAN.fullmatch(folded(unmarked(label))):
        return ROMAN.get(match[1])
    return label_number(label)


def is_open(label: str) -> bool:
    """Whether it says `and over`."""
    return _AND_OVER.search(folded(label)) is not None


def quarter_of(label: str) -> int | None:
    """`3`, `III`, `Q3`, `3T` or `3er trimestre`."""
    match = _QUARTER.fullmatch(folded(unmarked(label)))
    return None if match is None else ROMAN.get(match[1]) or int(match[1])


def full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) > 2 else 1900 if int(digits) >= 50 else 2000)


def season_of(label: str) -> int | None:
    """The year in which a season such as 2019/20 begins."""
    if match := _SEASON.fullmatch(folded(unmarked(label))):
        first = full_year(match[1])
        if (first + 1) % 10 ** len(match[2]) == int(match[2]) and first in YEARS:
            # 2007.08 may be a month, as a share of the year.
            return None if "." in label and label[0].isdigit() else first
    return None


def year_of(label: str) -> float | None:
    """A year, a season, or a year that a spreadsheet has written as 2.018 or 2018-01-01."""
    text = unmarked(label).lstrip("'")
    if is_ambiguous(text) and int(text[:-4] + text[-3:]) in YEARS:
        return int(text[:-4] + text[-3:])
    if match := re.fullmatch(r"([12]) (\d{3})|(\d{4})(?: ?[a-z]|-01-01|-12-31)", text):
        return int("".join(match.groups("")))
    return season_of(text) or label_number(text)


def month_of(label: str) -> int | None:
    """A month's name, or the start of it, in English, Spanish, Portuguese or French."""
    return _MONTH.get(folded(unmarked(label)).rstrip("."))


def length_class(label: str) -> tuple[float | None, float | None] | None:
    """The edges of `10-15`, `[10,15)` or `<10`. A midpoint is both edges."""
    text = re.sub(r" ?\(?[cm]m\)?", "", folded(unmarked(label)))
    if match := _INTERVAL.fullmatch(text) or _RANGE.fullmatch(text):
        low, high = (float(edge.replace(",", ".")) for edge in match.groups())
        return (low, high) if low < high else None
    if match := _OPEN.fullmatch(text):
        edge = float(match[2].replace(",", "."))
        return (edge, None) if match[1] == ">" else (None, edge)
    if (size := label_number(text)) is None:
        return None
    return size, None if is_open(text) else size


def midpoints(classes: Sequence[tuple[float | None, float | None]]) -> list[float] | None:
    """None if the classes differ in width. 10-14 beside 15-19 reaches to 15, as 10-14.9 does."""
    ranges = sorted({(a, b) for a, b in classes if a is not None and b is not None and a < b})
    lows = [low for low, _ in ranges] or sorted({a for a, b in classes if a and a == b})
    width = min((b - a for a, b in pairwise(lows)), default=0.0)
    if not ranges:
        return [(high or 0) - width if low is None else low for low, high in classes]
    spans = {round(high - low, 6) for low, high in ranges}
    if len(spans) > 1:
        return None
    span = spans.pop()
    width = width if span <= width <= span + 1 else span
    if any(a == b for a, b in classes):
        return None
    first = lows[0] - width
    return [
        (first if low is None else _edge(low, lows[0], width)) + width / 2 for low, _ in classes
    ]


def _edge(low: float, first: float, width: float) -> float:
    """`>99` after 95-99 begins at 100."""
    places = (low - first) / width
    return first + round(places) * width if abs(places - round(places)) < 0.25 else low


def axis_of(labels: Sequence[str]) -> str:
    """What a row of headings runs over: year, month, or size (ages or lengths). Else empty."""
    if labels and all(month_of(label) for label in labels):
        return "month"
    if labels and all((year_of(label) or 0) // 1 in YEARS for label in labels):
        return "year"
    classes = [length_class(label) if age_of(label) is None else None for label in labels]
    sizes = [age_of(x) if c is None else c[0] or 0 for x, c in zip(labels, classes, strict=True)]
    if None in sizes:
        return ""
    steps = [round(b - a, 6) for a, b in pairwise(sizes)]  # type: ignore[operator]
    even = len(set(steps[1:-1] if len(steps) > 3 else steps)) == 1 and min(steps) > 0
    return "size" if even and (len(steps) > 1 or steps == [1]) else ""
