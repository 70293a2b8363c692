"""Observations by year, as a rule reads them: by (replicate, year of data), with NaN in gaps."""

from typing import Any

import numpy as np

from operating_models import InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.errors import check_whole


def years_of(data: Observations) -> Array:
    return np.unique(np.floor(data.time + 1e-9)).astype(int)


def yearly_mean(data: Observations, values: Array) -> Array:
    return _weighted(data, np.nan_to_num(values), ~np.isnan(values))


def lengths_of(data: Observations) -> Array:
    """Each bin's share of the catch, by (replicate, year, bin). Steps count as their samples."""
    counts = _counts(data)
    shares = ratio(counts, counts.sum(axis=2, keepdims=True)) * data.catch.length_samples[:, None]
    totals = _by_year(data, shares)
    return ratio(totals, totals.sum(axis=2, keepdims=True), np.nan)


def mean_length(data: Observations) -> Array:
    counts = _counts(data)
    total = counts.sum(axis=2)
    mean = ratio((counts * data.length_bins).sum(axis=2), total)
    weights = (total > 0) * data.catch.length_samples
    return _weighted(data, mean * weights, weights)


def known_mean(values: Array, axis: int = 1) -> Array:
    """The mean that leaves out gaps; NaN if there is nothing else."""
    return ratio(np.nansum(values, axis=axis), (~np.isnan(values)).sum(axis=axis), np.nan)


def of_abundance(data: Observations) -> list[str]:
    """The names of the indices, less those of mean length unless there are no others."""
    names = [series.name for series in data.indices if series.measure != "length"]
    return names or [data.index().name]


def check_years(name: str, span: Any) -> None:
    if np.shape(span) != (2,):
        raise InputError(f"{name} must be (first, last), not {span!r}")
    check_whole(f"the first of {name}", span[0])
    check_whole(f"the last of {name}", span[1], span[0])


def mean_over(values: Array, years: Array, span: tuple[int, int] | None) -> Array:
    """Over the (first, last) years, or all."""
    first, last = span or (-np.inf, np.inf)
    return known_mean(values.compress((years >= first) & (years <= last), axis=1))


def latest(values: Array, years: int = 1, skip: int = 0) -> Array:
    """The mean of the `years` that end `skip` years before each replicate's last value."""
    place = np.arange(values.shape[1])
    back = np.where(np.isnan(values), -1, place).max(axis=1, keepdims=True, initial=-1) - place
    return known_mean(np.where((back >= skip) & (back < skip + years), values, np.nan))


def _counts(data: Observations) -> Array:
    if data.catch.at_length is None:
        raise InputError("the stock's sampling plan measures no lengths in the catch")
    return np.nan_to_num(data.catch.at_length)


def _weighted(data: Observations, totals: Array, weights: Array) -> Array:
    """A year only begun is scaled to a whole one, or its season would pass for a trend."""

    def means_of(steps: Array | bool) -> Array:
        return ratio(_by_year(data, totals * steps), _by_year(data, weights * steps), np.nan)

    means, per_year = means_of(True), data.steps_per_year
    if begun := data.steps % per_year:
        so_far = means_of(np.arange(data.steps) % per_year < begun)[:, :-1]
        whole = np.where(np.isnan(so_far), 0.0, means[:, :-1])
        means[:, -1] *= ratio(whole.sum(axis=1), np.nansum(so_far, axis=1), 1.0)
    return means


def _by_year(data: Observations, values: Array) -> Array:
    return np.add.reduceat(1.0 * values, np.arange(0, data.steps, data.steps_per_year), axis=1)
