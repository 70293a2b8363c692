"""The catch's lengths alone, in the layouts that users of equilibrium methods keep them in."""

from typing import Any

import numpy as np

from estimators.data.lengths import ACROSS, COLUMNS, observations
from estimators.length_spr.settings import LengthSpr
from estimators.lengths.mestock import is_mestock, read_mestock
from operating_models import Assumptions, Observations
from operating_models.tables.account import how
from operating_models.tables.layouts import melted
from operating_models.tables.reading import Reading
from operating_models.tables.table import Table
from operating_models.tables.vocabulary import TIME


def read_catch_lengths(source: Any, settings: LengthSpr) -> Observations:
    """A tidy table, or one with a column for each year: of counts by bin, or of fish's lengths."""
    width = settings.bin_width
    with Reading(source, COLUMNS, ACROSS) as reading:
        first = reading.tables[0]
        if len(reading.tables) == 1 and not any(name in first for name in TIME):
            reading.tables = [_numbered_years(first, single=bool(width))]
        for table in reading.tables:
            if width and "value" in table and "length" not in table and "source" not in table:
                table.rename("value", "length")  # a column of fish for each year
        steps, most = settings.steps_per_year, settings.sample_size
        return observations(reading, steps, settings.linf, most, width)


def _numbered_years(table: Table, single: bool) -> Table:
    """With no header the years are 1, 2 and so on; and a lone sample may be called anything."""
    headed = any(column.heading for column in table.columns.values())
    if "length" not in table and not single:
        table.rename(next(iter(table.columns)), "length")
    names = ["value"] if "value" in table else table.others
    if "length" in table and not (single and not names):
        if not names:
            raise table.error(
                None, "there is one column; give bin_width if it holds fish's lengths"
            )
        if not headed and (falls := np.diff(table.lengths()) <= 0).any():
            raise table.error(
                int(falls.argmax()) + 1,
                "the first column must be rising midpoints of length bins; give bin_width if the "
                "cells are single fish's lengths",
            )
    if headed and len(names) > 1:
        way = how("columns", "2020", table.heading(names[0]))
        cause = f"each column needs a year of its own as heading, not {names[0]!r}"
        raise table.error(None, f"{cause}. To give it one: {way}")
    if not names or names == ["value"] or (headed and single and "length" in table):
        table.add_constant("year", "1")
        return table
    return melted(table, "year", {name: str(year) for year, name in enumerate(names, 1)})


def read(method: LengthSpr, source: Any) -> tuple[LengthSpr, Observations, Assumptions | None]:
    if is_mestock(source):
        return read_mestock(method, source)
    return method, read_catch_lengths(source, method), None
