"""Users' tables of catches, indices and lengths. The layouts are in docs/estimators/."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from estimators.data.indices import beside, indices_in, say_doubtful, stem
from estimators.data.steps import ROUNDING
from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.observations import Observations, Series
from operating_models.tables.account import how
from operating_models.tables.reading import Reading
from operating_models.tables.spelling import key
from operating_models.tables.table import Table, label_key
from operating_models.tables.times import time_of
from operating_models.tables.units import parse_unit, split_unit
from operating_models.tables.vocabulary import (
    CATCH,
    CATCH_CV,
    COUNT,
    CV,
    LENGTH,
    TIME,
    VALUE,
    YEAR,
    listed,
    names_an_index,
)

COLUMNS = {
    **TIME,
    "year": (*YEAR, "~time", "~tiempo"),
    "source": listed("series, serie, fuente, fonte, ~survey name"),
    "value": (*VALUE, *(f"~{word}" for word in COUNT)),
    "length": LENGTH,
    "catch": CATCH,
    "catch_cv": CATCH_CV,
    "cv": CV,
    "samples": listed("sample size, nm, tamaño de muestra"),
    "timing": (),
}
ACROSS = ("year", "length")
_FLEET = {key(word) for word in (*CATCH, "fleet", "flota", "fishery", "frota", "pêcherie")}
_CATCH_CV, _INDEX_CV, _SAMPLES = 0.05, 0.2, 50.0
_REACH = 1.4  # times linf; empty bins are added up to here, so that no age's lengths are cut
_MOST_BINS, _MOST_STEPS = 1000, 5000


def read_tidy(
    source: Any,
    steps_per_year: int | None,
    linf: float | None,
    most: float | None = None,
    whole: bool = True,
) -> Observations:
    """A table, a list, workbook or folder of tables. Catches are needed unless `most` is given.

    A sample of no stated size then counts as at most that many fish. Unless the catches must be
    `whole`, any may be missing.
    """
    with Reading(source, COLUMNS, ACROSS) as reading:
        return observations(reading, steps_per_year, linf, most, whole=whole)


def observations(
    reading: Reading,
    steps_per_year: int | None,
    linf: float | None,
    most: float | None,
    bin_width: float | None = None,
    whole: bool = True,
) -> Observations:
    """With `bin_width`, each year's fish are grouped afresh, and a row with no count is one."""
    parts = [
        part.assign(table=table)
        for table in reading.tables
        for part in _records(table, most is not None, bin_width is not None)
    ]
    where = reading.tables[0].source if len(reading.tables) == 1 else reading.name
    if not any(part["length"].notna().any() for part in parts):
        table = reading.best("year", "length", "value")[0]
        table.require(*["year", "value"] * ("length" in table))
        raise table.lacks("no lengths; add a column of them, or a column for each bin", "length")
    rows = pd.concat(parts, ignore_index=True)
    spelt: dict[str, str] = {}
    names = {
        name: "catch" if key(stem(name)) in _FLEET else spelt.setdefault(label_key(name), name)
        for name in rows["source"].unique()
    }
    rows["source"], edges = rows["source"].map(names), []
    if bin_width:
        rows, edges = _grouped(rows, bin_width), [bin_width / 2, 1.5 * bin_width]
    spy = _steps_per_year(rows, steps_per_year, most is not None)
    first = math.floor(rows["time"].min() + ROUNDING / spy)
    rows["step"] = ((rows["time"] - first) * spy).round().astype(int)
    if (steps := int(rows["step"].max()) + 1) > _MOST_STEPS:
        span = f"{first} to {rows['time'].max():g}"
        raise _error(rows.nlargest(1, "time"), f"the data would run from {span}; is a year wrong?")
    bins = even_bins(np.concatenate([edges, rows["length"]]), linf, where)
    if "catch" not in names.values():
        way = how("columns", "catch", next(iter(names)))
        there = ", ".join(names)
        raise InputError(
            f"{where}: no source is called catch; there are {there}. To name it: {way}"
        )
    given = rows["step"][(rows["source"] == "catch") & rows["length"].isna()]
    if whole and most is None and (absent := sorted(set(range(steps)) - set(given))):
        raise InputError(
            f"{where}: the catch of {first + absent[0] / spy:g} is missing; give 0 for no fishing, "
            "or a row with an empty value if it is unknown"
        )
    series = {
        name: _series(str(name), own, steps, bins, most)
        for name, own in rows.groupby("source", sort=False)
    }
    return Observations(first, series.pop("catch"), tuple(series.values()), spy, bins)


def _records(table: Table, only_catch: bool, single: bool) -> Iterator[pd.DataFrame]:
    """A table's rows as time, source, length, value, cv, samples and timing."""
    totals = []
    if "length" not in table and "source" not in table and not only_catch:
        totals = ["catch"] * ("catch" in table) + indices_in([table], "cv")
    if "length" in table and not single:
        table.guess("value")
    counted = "value" in table and ("length" in table or "source" in table)
    if not (totals or counted or (single and "length" in table)):
        if only_catch and "length" in table and len(table.peek("length")) < len(table):
            cause = "no column counts the fish; give bin_width if each row is one fish"
            raise table.lacks(cause, "value")
        return

    def column(name: str, **bounds: Any) -> Array | float:
        return table.numbers(name, missing=True, **bounds) if name in table else np.nan

    time, steps = _times(table)
    shared = {"row": np.arange(len(table)), "time": time, "steps": steps}
    shared |= {"samples": column("samples", at_least=0)}
    shared |= {"timing": column("timing", at_least=0, at_most=1)}
    for name in totals:
        say_doubtful(table, name, totals)
        spread = "catch_cv" if name == "catch" else beside(name, table.others, "cv")
        cv = table.cvs(spread) if spread and spread in table else np.nan
        unit = table.unit(name, "mass") if name == "catch" else None
        value = column(name, at_least=0) * (unit.size / 1000 if unit else 1.0)
        yield pd.DataFrame(shared | {"source": name, "length": np.nan, "value": value, "cv": cv})
    if not totals:
        length = table.lengths() if "length" in table else np.full(len(table), np.nan)
        value = column("value", at_least=0) if counted else np.where(length > 0, 1.0, np.nan)
        if only_catch and "length" in table and "source" not in table:
            table.refuse("length", np.isnan(length) & (value > 0), "a length")
        source = _sources(table, only_catch)
        cv = table.cvs("cv") if "cv" in table else np.nan
        rows = pd.DataFrame(shared | {"source": source, "length": length, "value": value, "cv": cv})
        _catches_to_tonnes(table, rows)
        rows = rows if single else _summed(table, rows)
        yield rows[rows["value"].notna() | (rows["length"].isna() & ("source" in table))]


def _summed(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Fish that another column tells apart, such as their sex or their port, are added up."""
    keys, fish = ["source", "time", "length"], rows[rows["length"].notna()]
    if not (table.others and fish.duplicated(keys).any()):
        return rows
    beside = {f"other {i}": table.columns[n].cells[fish.index] for i, n in enumerate(table.others)}
    if fish[keys].assign(**beside).duplicated().any():
        return rows  # refused, with the row that repeats
    table.assume("length", f"fish of one length are summed over {', '.join(table.others[:5])}")
    table.leave(table.others, "summed over")
    rows.loc[fish.index, "value"] = fish.groupby(keys)["value"].transform("sum")
    return rows.drop(fish.index[fish.duplicated(keys)])


def _times(table: Table) -> tuple[Array, int]:
    """Each row's time, and the steps a year that the table names; 0 if it names none."""
    time = time_of(table)
    if time.year is None:
        table.require("year")
    year: Any = time.year
    table.refuse("year" if "year" in table else next(iter(table.columns)), year > 9999, "a year")
    # A month says more than its quarter; and samples that are only dated go by the year.
    for name, steps in (("month", 12), ("quarter", 4)):
        if name in table and getattr(time, name) is not None and not (year % 1).any():
            return year + (getattr(time, name) - 1) / steps, steps
    if time.month is not None and "year" not in table and "value" in table:
        return year + (time.month - 1) / 12 * (len(np.unique(time.month)) > 1), 0
    return year, 0


def _sources(table: Table, only_catch: bool) -> Array | str:
    """A table with no column of sources is the catch's, unless it is called as an index is."""
    meaning = table.setting.vocabulary.meaning
    if "source" in table:
        names = table.labels("source")
        if (names == "").any():
            raise table.error(int((names == "").argmax()), "the source is empty")
        return pd.Series(names).map({name: meaning(name) or name for name in set(names)}).to_numpy()
    for name in table.setting.names:
        if (meant := meaning(name)) and (
            meant != name or (names_an_index(name) and not only_catch)
        ):
            return meant
    called = [
        name
        for name in table.setting.names
        if "catch" in table.setting.vocabulary.roles_named(name)
    ]
    if not (only_catch or called):
        way = how("columns", "SOURCE", next(iter(table.setting.names), "TABLE"))
        table.assume(
            "length", f"no source is named, so these are the catch's lengths. If not: {way}"
        )
    return "catch"


def _catches_to_tonnes(table: Table, rows: pd.DataFrame) -> None:
    totals = rows["length"].isna() & rows["value"].notna()
    for name in rows["source"][totals].unique():
        written = table.setting.vocabulary.unit_of(name) or split_unit(name)[1]
        if key(stem(name)) in _FLEET and (written := written or table.columns["value"].unit):
            own, unit = totals & (rows["source"] == name), parse_unit(written)
            if unit is None or unit.kind != "mass":
                cause = f"catches must be weights, not {written}. If they are: "
                raise table.error(int(own.argmax()), cause + how("units", "t", name))
            rows.loc[own, "value"] *= unit.size / 1000


def _grouped(rows: pd.DataFrame, width: float) -> pd.DataFrame:
    """A bin holds its lower edge."""
    rows = rows[rows["length"].notna() & (rows["value"] > 0)]
    middles = (np.floor(rows["length"] / width + 1e-9) + 0.5) * width
    rows = rows.assign(length=middles, time=np.floor(rows["time"]), steps=0)
    keys = ["source", "time", "length"]
    rows["value"] = rows.groupby(keys)["value"].transform("sum")
    if rows.empty:
        raise InputError("no fish is counted at any length")
    return rows.drop_duplicates(keys)


def _error(rows: pd.DataFrame, cause: str) -> InputError:
    """About the first of these rows."""
    return rows["table"].iloc[0].error(int(rows["row"].iloc[0]), cause)


def _steps_per_year(rows: pd.DataFrame, given: int | None, pooled: bool) -> int:
    """With `pooled`, the model's steps may be shorter than the data's years."""
    named, time = int(rows["steps"].max()), rows["time"]
    if pooled and not named and (time % 1 == 0).all():
        return 1
    for steps in [given] if given else [named] if named else [1, 2, 4, 12]:
        off = (time * steps - (time * steps).round()).abs() > ROUNDING
        if not off.any():
            return steps
    raise _error(
        rows[off], f"{time[off].iloc[0]:g} is not the start of one of {steps} steps a year"
    )


def _series(name: str, rows: pd.DataFrame, steps: int, bins: Array, most: float | None) -> Series:
    measured = rows["length"].notna()
    rows = rows.assign(
        bin=np.where(measured, bin_of(rows["length"].fillna(0).to_numpy(), bins), -1)
    )
    if len(again := rows[rows.duplicated(["step", "bin"])]):
        length, time = again[["length", "time"]].iloc[0]
        what = name if math.isnan(length) else f"{name} at length {length:g}"
        raise _error(again, f"{what} is given twice for {time:g}")

    def one_for_each(what: str, place: Any) -> Array:
        first = rows[what].groupby(place).transform("first")
        if (differs := rows[what].notna() & (rows[what] != first)).any():
            here, above = rows[what][differs].iloc[0], first[differs].iloc[0]
            raise _error(rows[differs], f"{name}: {what} is {here:g} here, but {above:g} above")
        values = np.full(steps, np.nan)
        values[place] = first
        return values

    values, at_length = np.full(steps, np.nan), np.zeros((steps, len(bins)))
    values[rows["step"][~measured]] = rows["value"][~measured]
    at_length[rows["step"][measured], rows["bin"][measured]] = rows["value"][measured]
    cv, samples = (one_for_each(what, rows["step"]) for what in ("cv", "samples"))
    timing = float(one_for_each("timing", 0 * rows["step"])[0])
    return Series(
        values,
        np.nan_to_num(cv, nan=_CATCH_CV if name == "catch" else _INDEX_CV),
        name,
        timing=None if name == "catch" or math.isnan(timing) else timing,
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
    if linf and np.median(lengths) > 2 * linf:
        raise InputError(
            f"{where}: most lengths are far above linf, {linf:g}; give it in their unit"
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
