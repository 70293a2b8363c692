"""Users' tables of catches, indices and lengths. The layouts are in docs/estimators/."""

import math
import os
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, warn
from operating_models.observations import Observations, Series
from operating_models.tables.grids import table_files
from operating_models.tables.spelling import key, unit
from operating_models.tables.table import CATCH, YEAR, Table, read_tables

STEP_COLUMNS = {"quarter": ("trimestre", "trim", "qtr"), "month": ("mes",)}
STEPS_PER_YEAR = {"quarter": 4, "month": 12}

COLUMNS = {
    "year": (*YEAR, "time", "tiempo"),
    **STEP_COLUMNS,
    "source": ("series", "serie", "fuente"),
    "value": ("valor", "count", "counts", "number", "frequency", "frecuencia"),
    "length": ("lengths", "talla", "tallas", "longitud", "midpoint", "lmids"),
    "cv": (),
    "samples": ("sample size", "nm"),
    "timing": (),
}
_FLEET = {key(word) for word in (*CATCH, "fleet", "flota", "fishery")}
_TONNES = {"", "t", "tonnes", "toneladas"}
_CATCH_CV, _INDEX_CV, _SAMPLES = 0.05, 0.2, 50.0
_REACH = 1.4  # times linf; empty bins are added up to here, so that no age's lengths are cut
_MOST_BINS, _MOST_STEPS = 1000, 5000
_ROUNDING = 0.06  # of a step: a month may be written as 2001.08


class _Row(NamedTuple):
    table: Table
    row: int
    time: float
    source: str
    length: float  # NaN in the row of a catch or an index
    value: float
    cv: float
    samples: float
    timing: float

    def error(self, cause: str) -> InputError:
        return self.table.error(self.row, cause)


def read_tidy(
    source: Any, steps_per_year: int | None, linf: float | None, most: float | None = None
) -> Observations:
    """A table, a list, workbook or folder of tables. Catches are needed unless `most` is given.

    A sample of no stated size then counts as at most that many fish.
    """
    tables = [table for each in files_of(source) for table in read_tables(each, COLUMNS)]
    rows = [row for table in tables for row in _rows(table, most is not None)]
    where = tables[0].source if len(tables) == 1 else "the tables"
    if all(math.isnan(row.length) for row in rows):
        raise InputError(f"{where}: no lengths; add a column `length`, or a column for each bin")
    spy = _steps_per_year(rows, tables, steps_per_year, most is not None)
    first = math.floor(min(row.time for row in rows) + _ROUNDING / spy)
    latest = max(rows, key=lambda row: row.time)
    if (steps := round((latest.time - first) * spy) + 1) > _MOST_STEPS:
        raise latest.error(f"the data would run from {first} to {latest.time:g}; is a year wrong?")
    bins = even_bins(np.array([row.length for row in rows]), linf, where)
    by_source = defaultdict(list)
    for row in rows:
        by_source[row.source].append((round((row.time - first) * spy), row))
    if "catch" not in by_source:
        raise InputError(f"{where}: no source is called catch; there are {', '.join(by_source)}")
    given = {step for step, row in by_source["catch"] if math.isnan(row.length)}
    if most is None and (absent := sorted(set(range(steps)) - given)):
        raise InputError(
            f"{where}: the catch of {first + absent[0] / spy:g} is missing; give 0 for no fishing, "
            "or a row with an empty value if it is unknown"
        )
    series = {name: _series(name, own, steps, bins, most) for name, own in by_source.items()}
    return Observations(first, series.pop("catch"), tuple(series.values()), spy, bins)


def files_of(source: Any) -> list[Any]:
    if isinstance(source, list | tuple) and source:
        return list(source)
    if not (isinstance(source, str | os.PathLike) and Path(source).is_dir()):
        return [source]
    if not (files := table_files(Path(source), txt=True)):
        raise InputError(f"{source}: the folder has no table and no MESTOCK .dat")
    return files


def _rows(table: Table, only_catch: bool) -> list[_Row]:
    wide = table.numbered()
    table.require("year", *([] if only_catch else ["source"]), *([] if wide else ["value"]))
    if wide and "length" in table:
        raise table.error(None, "lengths are given both in a column and as headings; keep one")
    if unused := [name for name in table.others if name not in wide and table.headings[name]]:
        warn(f"{table.source}: not used: {', '.join(unused)}")
    time = table.numbers("year", at_least=0, at_most=9999)
    for name, steps in reversed(STEPS_PER_YEAR.items()):  # a month says more than its quarter
        if name in table and (time % 1 == 0).all():
            time = time + (table.whole(name, at_least=1, at_most=steps) - 1) / steps

    def column(name: str, **bounds: Any) -> Array:
        gaps = np.full(len(table), np.nan)
        return table.numbers(name, missing=True, **bounds) if name in table else gaps

    names = table.text("source") if "source" in table else ["catch"] * len(table)
    if "" in names:
        raise table.error(names.index(""), "the source is empty")
    spelt: dict[str, str] = dict.fromkeys(_FLEET, "catch")
    length, value = column("length", above=0), column("value", at_least=0)
    about = (
        table.cvs("cv") if "cv" in table else column("cv"),
        column("samples", at_least=0),
        column("timing", at_least=0, at_most=1),
    )
    counts = {size: column(name, at_least=0) for name, size in wide.items()}
    rows = []
    for i, name in enumerate(names):
        cells = [(size, fish[i]) for size, fish in counts.items() if not math.isnan(fish[i])]
        cells += [(length[i], value[i])] * ("value" in table)
        if key(name) in _FLEET and math.isnan(length[i]) and not math.isnan(value[i]):
            for written in {unit(name), table.unit("value")} - _TONNES:
                raise table.error(i, f"catches must be in tonnes, not {written}")
        name = spelt.setdefault(key(name), name)
        rows += [_Row(table, i, time[i], name, *cell, *(v[i] for v in about)) for cell in cells]
    return rows


def _steps_per_year(rows: list[_Row], tables: list[Table], given: int | None, pooled: bool) -> int:
    """With `pooled`, the model's steps may be shorter than the data's years."""
    named = [steps for name, steps in STEPS_PER_YEAR.items() if any(name in t for t in tables)]
    time = np.array([row.time for row in rows])
    if pooled and not named and (time % 1 == 0).all():
        return 1
    for steps in [given] if given else named[-1:] or [1, 2, 4, 12]:
        off = np.abs(time * steps - np.round(time * steps)) > _ROUNDING
        if not off.any():
            return steps
    row = rows[int(off.argmax())]
    raise row.error(f"{row.time:g} is not the start of one of {steps} steps a year")


def _series(
    name: str, rows: list[tuple[int, _Row]], steps: int, bins: Array, most: float | None
) -> Series:
    values, cv, samples = np.full((3, steps), np.nan)
    at_length, timing, seen = np.zeros((steps, len(bins))), np.full(1, np.nan), set()
    for step, row in rows:
        place = None if math.isnan(row.length) else int(bin_of(np.array(row.length), bins))
        if (step, place) in seen:
            what = name if place is None else f"{name} at length {row.length:g}"
            raise row.error(f"{what} is given twice for {row.time:g}")
        seen.add((step, place))
        if place is None:
            values[step] = row.value
        else:
            at_length[step, place] = np.nan_to_num(row.value)
        for what, kept, i in (("cv", cv, step), ("samples", samples, step), ("timing", timing, 0)):
            if not math.isnan(value := getattr(row, what)):
                if not math.isnan(kept[i]) and kept[i] != value:
                    raise row.error(f"{name}: {what} is {value:g} here, but {kept[i]:g} above")
                kept[i] = value
    return Series(
        values,
        np.nan_to_num(cv, nan=_CATCH_CV if name == "catch" else _INDEX_CV),
        name,
        timing=None if name == "catch" or math.isnan(timing[0]) else float(timing[0]),
        fishery=name == "catch" or key(name).startswith("cpue"),
        at_length=at_length if at_length.any() else None,
        length_samples=np.where(
            np.isnan(samples), sample_sizes(at_length, most or _SAMPLES), samples
        ),
    )


def sample_sizes(at_length: Array, most: float) -> Array:
    """Effective sample sizes: `most`, unless fewer fish were counted."""
    total = at_length.sum(axis=1)
    counted = (at_length % 1 == 0).all(axis=1)
    return np.where(counted, np.minimum(total, most), most)


def even_bins(lengths: Array, linf: float | None, where: str) -> Array:
    """Even midpoints that include the given ones, from near zero to beyond `linf`."""
    lengths = np.unique(lengths[~np.isnan(lengths)].round(6))
    if len(lengths) < 2:
        raise InputError(f"{where}: there must be at least two length bins")
    width = np.diff(lengths).min()
    places = (lengths - lengths[0]) / width
    if (off := np.abs(places - places.round()) > 0.01).any():
        raise InputError(
            f"{where}: length bins must be evenly spaced; {lengths[off][0]:g} is not a whole "
            f"number of widths of {width:g} from {lengths[0]:g}"
        )
    below = max(math.floor(lengths[0] / width - 0.5 + 1e-6), 0)
    above = math.ceil((max(_REACH * (linf or 0), lengths[-1]) - lengths[0]) / width - 1e-6)
    if below + above >= _MOST_BINS:
        raise InputError(
            f"{where}: bins {width:g} wide would number over {_MOST_BINS}; group the lengths, and "
            "check that linf is in their units"
        )
    return lengths[0] + width * np.arange(-below, above + 1)


def bin_of(lengths: Array, bins: Array) -> Array:
    return np.round((lengths - bins[0]) / (bins[1] - bins[0])).astype(int)
