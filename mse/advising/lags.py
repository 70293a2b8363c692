"""Real data as a procedure was evaluated with them: none newer than its lags."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from estimators.no_model import NoModel
from mse.loop.management import Calendar, Management, Turn
from operating_models import InputError, Observations, Series
from operating_models.errors import check_choice


class RealData(NamedTuple):
    """The source of a real decision."""

    data: Observations

    def observe(self, turn: Turn) -> Observations:
        return self.data

    def samples(self, turn: Turn) -> Observations:
        return self.data


def end_of(series: Series) -> int:
    """The step after its last datum."""
    has = ~np.isnan(series.values[0])
    for counts in (series.at_age, series.at_length):
        has = has | (counts is not None and (counts[0] > 0).any(axis=1))
    return int(np.flatnonzero(has)[-1]) + 1 if has.any() else 0


def as_allowed(
    data: Observations, management: Management, calendar: Calendar, turn: Turn
) -> tuple[Observations, list[str]]:
    """With what to warn of: data that are left out, and data that are late."""
    for name in management.index_lags:
        check_choice("an index given a lag", name, [series.name for series in data.indices])
    stops = [_stop(series, management, calendar, turn) for series in data.sources]
    sources = list(map(_cut, data.sources, stops))
    if not (end := max(map(end_of, sources))):
        raise InputError("no data are as old as the procedure's lag; check year")

    def year_before(step: int) -> int:
        return data.first_year + (step - 1) // data.steps_per_year

    notes = []
    if newer := [
        f"{series.name} after {year_before(stop)}"
        for series, stop in zip(data.sources, stops, strict=True)
        if stop < min(end_of(series), calendar.start)
    ]:
        notes.append(f"the procedure's lags leave out {', '.join(newer)}")
    if (reached := end_of(sources[0]) or end) < stops[0]:
        what = "catches" if end_of(sources[0]) else "data"
        short = f", {stops[0] - reached} step(s) short" * (data.steps_per_year > 1)
        notes.append(
            f"the {what} end in {year_before(reached)}{short}, but data_lag={management.data_lag} "
            f"was evaluated with those of {year_before(stops[0])}"
        )
    elif isinstance(management.estimator, NoModel):  # a rule takes the last value, however old
        due = zip(sources[1:], stops[1:], strict=True)
        if sources[1:] and all(year_before(end_of(s)) < year_before(stop) for s, stop in due):
            notes.append(f"no index has a value after {year_before(max(map(end_of, sources[1:])))}")
        counts = np.zeros((1, 0, 0)) if sources[0].at_length is None else sources[0].at_length
        measured = np.flatnonzero(np.nansum(counts[0], axis=1))
        if len(measured) and (last := year_before(measured[-1] + 1)) < year_before(stops[0]):
            notes.append(f"the catch's lengths end in {last}")
    return replace(data, catch=sources[0], indices=tuple(sources[1:])).before(end), notes


def _stop(series: Series, management: Management, calendar: Calendar, turn: Turn) -> int:
    """A survey at the very start of a step is done before that step's decision."""
    lag = management.index_lags.get(series.name)
    if lag is None:
        return calendar.cutoff(turn, management.data_lag)
    return calendar.cutoff(turn, lag) + (lag == 0 and series.timing == 0)


def _cut(series: Series, stop: int) -> Series:
    cut: dict[str, Any] = {}
    for name, gap in (("values", np.nan), ("at_age", 0.0), ("at_length", 0.0)):
        if (values := getattr(series, name)) is not None:
            cut[name] = np.array(values)
            cut[name][:, stop:] = gap
    return replace(series, **cut)
