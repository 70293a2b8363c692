"""The steps of a table of series: years, quarters, months, or a run of numbered periods."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.tables.account import how
from operating_models.tables.labels import YEARS, label_number
from operating_models.tables.spelling import number
from operating_models.tables.table import Table
from operating_models.tables.times import STAMP, Time, time_of
from operating_models.tables.vocabulary import TIME, listed, names_an_index

COLUMNS = {
    **TIME,
    "period": listed("pass, time, periodo, période, tiempo, tempo, temps, pasada"),
    "week": listed("semana, semaine, wk"),
    "day": listed("día, jour"),
}
_COUNTERS = ("period", "week", "day")
ROUNDING = 0.06  # of a step: a month may be written as 2001.08


class Steps(NamedTuple):
    at: Array  # by row, counted from the start of year 0, or from period 0
    per_year: int = 1
    dated: bool = True  # whether they are years or their parts, not just numbered periods


def steps_of(table: Table) -> Steps:
    counter = _counter(table)
    if counter is not None:
        return _periods(table, counter)
    if not any(name in table for name in TIME) and not table.guess("year"):
        name, said = next(iter(table.columns)), "no column gives the time, so rows are periods"
        if spare := [other for other in table.others if not names_an_index(other)]:
            way = how("columns", "year", table.heading(spare[0]))
            table.assume(name, f"{said} in order. If one does: {way}")
        elif np.ptp(np.diff(table.lines, prepend=table.lines[0] - 1)):
            table.assume(name, f"{said}; those with no values are not counted")
        return Steps(1 + np.arange(len(table)), dated=False)
    if "year" in table and not _repeats(table):
        table.leave(["date"], "the year gives the time")
        table = Table(
            table.setting, table.lines, {n: c for n, c in table.columns.items() if n != "date"}
        )
    return _dated(table, time_of(table))


def _repeats(table: Table) -> bool:
    return len(table.peek("year")) < len(table)


def _counter(table: Table) -> str | None:
    """A column of periods that holds seasons, dates or times such as 2019.25 is one of those."""
    for name in (name for name in _COUNTERS if name in table):
        values = [number(text.replace(",", "."), ".") for text in table.peek(name)]
        parted = all(v and v // 1 in YEARS for v in values) and any(v and v % 1 for v in values)
        dated = all(STAMP.fullmatch(text) for text in table.peek(name))
        if not (parted or dated) and any(
            label_number(text) is not None for text in table.peek(name)
        ):
            return name
        if free := [role for role in ("year", "date") if role not in table]:
            table.rename(name, free[0])
    return None


def _dated(table: Table, time: Time) -> Steps:
    year, per_year, part = time.year, 1, np.zeros(len(table))
    if time.month is not None:
        per_year, part = 12, time.month - 1
    elif time.quarter is not None:
        per_year, part = 4, time.quarter - 1
    if year is None:
        year = 1 + np.cumsum(np.diff(part, prepend=0) < 0)  # rows in order; a fall is a new year
    elif (year % 1).any():
        # They may stand for the start of each step, or its middle.
        since = year - year.min()
        whole = [n for n in (1, 2, 4, 12) if (abs(since * n - np.rint(since * n)) < ROUNDING).all()]
        table.refuse("year", (year % 1 > 0) & (per_year > 1 or not whole), "a whole number")
        return Steps(np.floor(year * whole[0] + ROUNDING).astype(int), whole[0])
    at = np.rint(year * per_year + part).astype(int)
    if time.day is None or len(table) < 3:
        return Steps(at, per_year)
    # Dates are as far apart as the steps that they stand for.
    days = _days(year, part + 1, time.day)
    gaps = np.diff(np.unique(days))
    name = next(name for name in ("date", "day", "month", "year") if name in table)
    if len(gaps) and np.median(gaps) < 25:
        length = int(np.gcd.reduce(gaps))
        table.assume(
            name, f"the dates are read as periods of {length} day(s), and so are all rates"
        )
        return Steps(1 + (days - days.min()) // length, dated=False)
    months = max(n for n in (1, 3, 12) if not (np.diff(at) % n).any())
    return Steps(at // months, 12 // months)


def _periods(table: Table, name: str) -> Steps:
    """Rows numbered by day, week or pass are one run of periods, which may cross a new year."""
    count = table.each(name, label_number)
    table.refuse(name, ~((count % 1 == 0) & (count < 1e9)), "a whole number")
    count, time = count.astype(int), time_of(table)
    month = time.month
    if name == "day" and month is not None and (time.day is not None or count.max() < 32):
        year = 2001 + np.cumsum(np.diff(month, prepend=0) < 0) if time.year is None else time.year
        day = count if time.day is None else time.day
        # Days that count on through a month's end are those of the fishing, not of the month.
        moves = np.diff(count[np.argsort(_days(year, month, day))])
        if (moves <= 0).any() or len(np.unique(month)) == len(table) > 2:
            return _dated(table, Time(year, None, month, day))
    if len(np.unique(count)) < len(count):
        return Steps(count, dated=False)  # refused, with the row that repeats
    if time.year is not None:
        order = np.lexsort((count, time.year))
        if name == "week" and time.day is not None and time.month is not None:
            order = np.argsort(_days(time.year, time.month, time.day))
    else:
        order = np.arange(len(count))
    ordered = count[order]
    falls = np.flatnonzero(np.diff(ordered) < 0)
    if len(falls) != 1 or ordered[-1] > ordered[0]:
        return Steps(count, dated=False)
    last = int(ordered[falls[0]])
    cycle = {"week": max(last, 52), "day": max(last, 365) if last > 31 else last}.get(name, last)
    if time.year is None and (name == "period" or last < {"week": 45, "day": 28}[name]):
        return Steps(count, dated=False)
    if time.year is None or cycle < 52 or name == "period":
        table.assume(name, f"{table.heading(name)} is read as starting again from 1 after {cycle}")
    return Steps(1 + (count - ordered[0]) % cycle, dated=False)


def _days(year: Array, month: Any, day: Any) -> Array:
    firsts = [
        datetime.date(min(max(int(y), 1), 9999), int(m), 1).toordinal()
        for y, m in zip(year, month, strict=True)
    ]
    return np.array(firsts) + day.astype(int) - 1
