"""When each row of a table is, decided for the whole table."""

import datetime
import re
from functools import partial
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.tables.account import DATE_ORDERS, how
from operating_models.tables.labels import (
    ROMAN,
    YEARS,
    full_year,
    label_number,
    month_of,
    quarter_of,
    season_of,
    year_of,
)
from operating_models.tables.spelling import MISSING, folded, number, unmarked
from operating_models.tables.table import Table

Date = tuple[int, int, int]  # year, month, and day; the day is 0 for a month and -1 for a quarter

STAMP = re.compile(r"(19|20)\d\d(0[1-9]|1[012])([0-3]\d)?")  # 201610 is no year, nor a count
_CLOCK = re.compile(
    r"[t ]\d\d?:\d\d.*|(?<=\d)\.0$|\b(de|of)\b|(?<=\d)(st|nd|rd|th)\b"
    r"|^(mon|tue|wed|thu|fri|sat|sun|lun|martes|mardi|mie|mer|jue|jeu|vie|ven|sab|sam|dom|dim)[a-z]*"
)
_YEAR_AND_QUARTER = re.compile(r"(\d{4})[ _/-]?([qti].{0,12})|(.{0,12}[^\d\W]\d?)[ _/-](\d{4})")
_SEASON_WORD = re.compile("season|temporada|safra|saison|campa")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


class Time(NamedTuple):
    """By row; None where the table does not say. `day` is that of the month."""

    year: Array | None = None
    quarter: Array | None = None
    month: Array | None = None
    day: Array | None = None


def time_of(table: Table, missing: bool = False) -> Time:
    """From any of year, quarter, month and date. A date only fills in what the others lack."""
    found: dict[str, Array] = {}
    dated = []
    dates = _texts(table, "date") if "date" in table and "year" not in table else []
    if dates and not _are_dates(dates) and all(int(year_of(text) or 0) in YEARS for text in dates):
        table.rename("date", "year")
    for name, read in (("year", year_of), ("quarter", _quarter), ("month", _month)):
        if name in table:
            texts = _texts(table, name)
            if (not all(map(read, texts)) or all(map(STAMP.fullmatch, texts))) and _are_dates(
                texts
            ):
                dated.append(name)
            elif name == "year":
                found[name] = years_of(table, missing=missing, whole=False)
            else:
                found[name] = table.each(name, read)
                wanted = "a name, or at most 12" if name == "month" else "I to IV, or at most 4"
                table.refuse(name, np.isnan(found[name]) & ~(table.gaps(name) & missing), wanted)
    if "year" in found and ("month" in found or "quarter" in found):
        found["year"] = _calendar_years(table, found)
    if "date" in table and not dated:
        if "year" in found and ("month" in found or not _are_dates(_texts(table, "date"))):
            table.leave(["date"], "other columns give the time")
        else:
            dated.append("date")
    for name in dated:
        year, month, day = _dates(table, name, missing).T
        found.setdefault("year", year)
        found.setdefault("quarter", np.ceil(month / 3))
        if not (day < 0).any():
            found.setdefault("month", month)
        if not (day <= 0).any():
            found.setdefault("day", day)
    return Time(**found)


def years_of(table: Table, *, missing: bool = False, whole: bool = True) -> Array:
    """A season such as 2019/20 goes by its first year."""
    years = table.each("year", year_of)
    table.refuse("year", ~(years < 1e9) & ~(table.gaps("year") & missing), "a year")
    worded = table.each("year", lambda text: text[:1].isalpha(), bool) & ~np.isnan(years)
    table.refuse("year", worded & (2 * worded.sum() < len(table)), "a year, as in its other rows")
    if whole:
        table.refuse("year", years % 1 > 0, "a whole number")
    if np.nanmax(years, initial=0) == 99 and (years == 0).any() and not (years == 49).any():
        table.assume("year", "years of two digits are read as 1950 to 2049")
        return years + np.where(years < 50, 2000, 1900)
    return years


def date_of(text: str, order: str) -> Date | None:
    """`order` only tells apart the numbers of a date that does not begin with a whole year."""
    text = _CLOCK.sub("", folded(unmarked(text))).strip()
    if (match := _YEAR_AND_QUARTER.fullmatch(text)) and (q := quarter_of(match[2] or match[3])):
        return int(match[1] or match[4]), 3 * q - 2, -1
    if match := re.fullmatch(r"([12]\d{3})-?[ws](0?[1-9]|[1-4]\d|5[0-3])", text):  # an ISO week
        date = datetime.date.fromisocalendar(int(match[1]), 1, 1)
        date += datetime.timedelta(weeks=int(match[2]) - 1)
        return date.year, date.month, date.day
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", text):  # as a spreadsheet counts days
        date = _EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
        return date.year, date.month, date.day
    if match := re.fullmatch(r"(\d{4})m?(\d\d)(\d\d)?", text):
        text = "-".join(part for part in match.groups() if part)
    parts = re.findall(r"[a-z]+|[0-9]+", text)
    named = [month for part in parts if (month := month_of(part))]
    digits = [part for part in parts if part.isdigit() and len(part) < 5]
    if len(named) + len(digits) != len(parts) or len(named) > 1 or len(parts) not in (2, 3):
        return None
    places = "ymd" if len(digits[0]) == 4 else "dmy" if named and order != "ymd" else order
    places = places.replace("m", "" if named else "m").replace("d", "d" * (len(parts) - 2))
    given = dict(zip(places, digits, strict=True))
    year, day = full_year(given["y"]), int(given.get("d", 0))
    month = named[0] if named else int(given["m"])
    try:
        datetime.date(year, month, day if "d" in given else 1)
    except ValueError:
        return None
    return (year, month, day) if year in YEARS and len(given["y"]) in (2, 4) else None


def _month(text: str) -> float | None:
    value = ROMAN.get(text.lower()) or label_number(text)
    return (
        value if value in range(1, 13) and not re.search("[a-hj-uwyz]{3}", text) else month_of(text)
    )


def _quarter(text: str) -> float | None:
    value = number(text.replace(",", "."), ".")
    return value if value in range(1, 5) else quarter_of(text)


def _texts(table: Table, name: str) -> list[str]:
    return [text for text in table.peek(name) if text.casefold() not in MISSING]


def _are_dates(texts: list[str]) -> bool:
    dates = [any(date_of(text, order) for order in DATE_ORDERS) for text in texts[:50]]
    seasons = sum(season_of(text) is not None for text in texts[:50])
    return 2 * sum(dates) > len(dates) and (all(dates) or 2 * seasons < len(dates))


def _dates(table: Table, name: str, missing: bool) -> Array:
    """By (row, 3), in the one order that fits every row."""
    texts, stated = _texts(table, name), table.columns[name].unit.lower()
    orders = [stated] if stated in DATE_ORDERS else DATE_ORDERS
    read = {order: [date_of(text, order) for text in texts] for order in orders}
    order = min(read, key=lambda order: read[order].count(None))
    bad = table.each(name, lambda text: date_of(text, order) is None, bool)
    wanted = f"a date such as 2007-10-15 or, as in its other rows, {_ORDERS[order]}"
    table.refuse(name, bad & ~(table.gaps(name) & missing), wanted)
    fitting = {o: np.array(d).reshape(-1, 3) for o, d in read.items() if None not in d}
    fitting = {o: d for o, d in fitting.items() if o == order or (d != fitting[order]).any()}
    heading = table.heading(name)
    if len(fitting) > 1:
        # Days taken for years would span decades. In a run of years, only the day never changes.
        span = {o: np.ptp(dates[:, 0]) for o, dates in fitting.items()}
        short = span.get("ymd", np.inf) + 15 < span[order]
        likely = ["ymd"] if short else [o for o in fitting if o != "ymd"]
        likely = [o for o in likely if span[o] and not np.ptp(fitting[o][:, 2])] or likely
        # A few days of one month; months would be dated on their first day.
        days = [o for o in likely if not np.ptp(fitting[o][:, 1]) and fitting[o][0, 1] > 1]
        if len(likely := days if len(days) == 1 and len(texts) > 2 else likely) > 1:
            text = texts[int((fitting[likely[0]] != fitting[likely[1]]).any(axis=1).argmax())]
            raise table.error(
                int((table.text(name) == text).argmax()),
                f"{heading} {text!r} is ambiguous. If it is {_ORDERS[likely[0]]}: "
                f"{how('units', likely[0], heading)}. Otherwise give {likely[1]!r}",
            )
        order, other = likely[0], next(o for o in fitting if o != likely[0])
        said = f"{heading} is read as {_ORDERS[order]}"
        table.assume(name, f"{said}. If it is {_ORDERS[other]}: {how('units', other, heading)}")
    elif texts and not fitting[order][:, 2].any() and not re.search(r"\d{4}", texts[0]):
        year, month, _ = fitting[order][0]
        if len(set(fitting[order][:, 0])) > len(texts) / 2:  # they may be days with no year
            said = f"{heading} {texts[0]!r} is read as month {month} of {year}"
            table.assume(name, f"{said}; if it is a day, write its year too")
    table.columns[name].read_in = order if len(read) == 1 or len(fitting) > 1 else ""
    return table.each(name, partial(_date_or_gap, order=order))


def _date_or_gap(text: str, order: str) -> tuple[float, ...]:
    return date_of(text, order) or (np.nan,) * 3


def _calendar_years(table: Table, found: dict[str, Array]) -> Array:
    """Months that follow December in a season's rows belong to the next year."""
    name, steps = ("month", 12) if "month" in found else ("quarter", 4)
    year, part, stated = found["year"], found[name], table.columns["year"].unit.lower()
    seasons = stated == "season" or bool(_SEASON_WORD.search(folded(table.heading("year"))))
    seasons = seasons or any(map(season_of, _texts(table, "year")))
    if stated == "calendar" or np.isnan(year + part).all():
        return year
    first = _first_in_order(year, part, steps)
    if first is None and seasons:
        covered = np.unique(part[~np.isnan(part)])
        gaps = np.diff(covered, prepend=covered[-1] - steps)
        first = covered[gaps.argmax()] if gaps.max() > 1 else part[~np.isnan(part)][0]
    if first is None or not (part < first).any():
        return year
    if stated != "season":
        heading = table.heading("year")
        table.assume(
            "year",
            f"{heading} is read as a season that begins in {name} {first:g}, so earlier {name}s "
            f"belong to the next year. If they do not: {how('units', 'calendar', heading)}",
        )
    return year + (part < first)


def _first_in_order(year: Array, part: Array, steps: int) -> float | None:
    """Where seasons begin, if each year's rows run on past its end, downward or upward."""
    for way in (slice(None), slice(None, None, -1)):
        runs = [part[way][year[way] == each] for each in np.unique(year[~np.isnan(year)])]
        moves = [np.diff(run) for run in runs]
        wrapped = [run[0] for run, move in zip(runs, moves, strict=True) if (move < 0).any()]
        onward = all((move % steps).sum() < steps for move in moves)
        near = all((move[move < 0] % steps <= steps / 4).all() for move in moves)
        if wrapped and onward and near:
            first = min(wrapped)
            if all((np.diff((run - first) % steps) >= 0).all() for run in runs):
                return first
    return None
