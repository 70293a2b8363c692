"""The catch's lengths alone, in the layouts that users of equilibrium methods keep them in."""

import os
from typing import Any

import numpy as np

from estimators.data.lengths import COLUMNS, bin_of, even_bins, files_of, read_tidy, sample_sizes
from estimators.length_spr.settings import LengthSpr
from estimators.lengths.mestock import is_mestock, read_mestock
from operating_models import Assumptions, Observations, Series
from operating_models.arrays import Array
from operating_models.tables.spelling import label_number, number
from operating_models.tables.table import Table, known_headings, read_table


def read_catch_lengths(source: Any, settings: LengthSpr) -> Observations:
    """A tidy table, or one with a column for each year: of counts by bin, or of fish's lengths."""
    if len(files := files_of(source)) > 1:
        return read_tidy(source, settings.steps_per_year, settings.linf, settings.sample_size)
    known = known_headings(files[0], {name: COLUMNS[name] for name in ("year", "length")})
    if "year" in known:
        if settings.bin_width:
            return _read_fish(files[0], settings, settings.bin_width)
        return read_tidy(source, settings.steps_per_year, settings.linf, settings.sample_size)
    headed = "length" in known or not isinstance(files[0], str | os.PathLike)
    if not headed:
        table = read_table(files[0], header=False)
        headed = _is_heading(table.text(table.names[0])[0], settings)
    if headed:
        table = read_table(files[0], {"length": COLUMNS["length"]})
    first = "length" if "length" in table else table.names[0]
    names = [name for name in table.names if settings.bin_width or name != first]
    while not headed and names and not any(table.text(names[-1])):  # a trailing separator
        names.pop()
    if not names:
        raise table.error(None, "there is one column; give bin_width if it holds fish's lengths")
    years = _years(table, names) if headed else np.arange(1, len(names) + 1)
    if settings.bin_width:
        fish = [table.numbers(name, missing=True, above=0) for name in names]
        bins, counts = _count(fish, settings.bin_width, settings.linf, table.source)
    else:
        lengths = table.numbers(first, above=0)
        if (np.diff(lengths) <= 0).any():
            raise table.error(
                int(np.argmax(np.diff(lengths) <= 0)) + 1,
                "the first column must be rising midpoints of length bins; give bin_width if the "
                "cells are single fish's lengths",
            )
        bins = even_bins(lengths, settings.linf, table.source)
        counts = np.zeros((len(names), len(bins)))
        counts[:, bin_of(lengths, bins)] = [
            np.nan_to_num(table.numbers(name, missing=True, at_least=0)) for name in names
        ]
    return _by_year(years, counts, bins, settings)


def _read_fish(source: Any, settings: LengthSpr, width: float) -> Observations:
    """A row for each fish."""
    table = read_table(source, COLUMNS, required=["year", "length"])
    for name in ("value", "source"):
        if name in table:
            raise table.error(None, f"with bin_width a row is one fish of the catch; remove {name}")
    year = np.floor(table.numbers("year", at_least=0, at_most=9999)).astype(int)
    length, years = table.numbers("length", missing=True, above=0), np.unique(year)
    bins, counts = _count([length[year == y] for y in years], width, settings.linf, table.source)
    return _by_year(years, counts, bins, settings)


def _by_year(years: Array, counts: Array, bins: Array, settings: LengthSpr) -> Observations:
    at_length = np.zeros((np.ptp(years) + 1, len(bins)))
    at_length[years - years.min()] = counts
    catch = Series(
        np.full(len(at_length), np.nan), name="catch", fishery=True,
        at_length=at_length, length_samples=sample_sizes(at_length, settings.sample_size),
    )  # fmt: skip
    return Observations(int(years.min()), catch, length_bins=bins)


def _is_heading(corner: str, settings: LengthSpr) -> bool:
    value = number(corner.replace(",", "."), ".")
    if settings.bin_width and value is not None:  # only its size tells a year from a fish
        return value >= max(1800, 2 * (settings.linf or 0))
    return value is None


def _years(table: Table, names: list[str]) -> Array:
    """The years in the headings. A lone column may be called anything."""
    years = [label_number(table.headings[name]) for name in names]
    if years == [None] or (years == list(range(1, len(names) + 1)) and "length" in table):
        return np.arange(1, len(names) + 1)
    # Any smaller number is more likely a count, in a first row that was taken for the header.
    for name, year in zip(names, years, strict=True):
        if year is None or year % 1 or not 1800 <= year <= 2200 or years.count(year) > 1:
            raise table.error(None, f"each column needs a year of its own as heading, not {name!r}")
    return np.array(years, dtype=int)


def _count(fish: list[Array], width: float, linf: float | None, where: str) -> tuple[Array, Array]:
    """Bins, and each sample's counts in them. A bin holds its lower edge."""
    middles = [(np.floor(each[each > 0] / width + 1e-9) + 0.5) * width for each in fish]
    bins = even_bins(np.concatenate([[width / 2, 1.5 * width], *middles]), linf, where)
    return bins, np.array([np.bincount(bin_of(m, bins), minlength=len(bins)) for m in middles])


def read(method: LengthSpr, source: Any) -> tuple[LengthSpr, Observations, Assumptions | None]:
    if is_mestock(source):
        return read_mestock(method, source)
    return method, read_catch_lengths(source, method), None
