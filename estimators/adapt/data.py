"""Catches and surveys as a VPA needs them: numbers at age, with no holes."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from estimators.adapt.settings import Adapt
from estimators.data.ages import read_age_data
from estimators.fitting.data_arrays import SMALLEST_CV
from operating_models.arrays import Array, lengthen, ratio
from operating_models.assumptions import Assumptions
from operating_models.components import arrays_of
from operating_models.errors import InputError, warn
from operating_models.observations import Observations, Series, part_of


def counted(series: Series) -> Array:
    """Which rows of a composition, (replicate, year), are counts of the fish aged."""
    whole = (series.at_age % 1 == 0).all(axis=2)
    return whole & (series.at_age.sum(axis=2) == series.age_samples) & (series.age_samples > 0)


def _raise(at_age: Array, series: Series, weights: Array) -> Array:
    """Scale each year's composition to the series' total, given what a fish adds to that."""
    return at_age * ratio(series.values, np.nansum(at_age * weights, axis=2))[..., None]


def catch_numbers(series: Series, weights: Array, years: Array) -> Array:
    """An age missing from a sample gets half a fish, or its cohort would have died out."""
    if series.at_age is None:
        raise InputError("Adapt needs the catch's age compositions")
    for year in years[~_complete(series).all(axis=0)][:1]:
        raise InputError(f"Adapt needs every year's catch at every age, and {year:g} has a gap")
    at_age = np.where(counted(series)[..., None], np.maximum(series.at_age, 0.5), series.at_age)
    return _raise(np.nan_to_num(at_age), series, weights)


def _complete(catch: Series) -> Array:
    return (catch.values == 0) | ((catch.values > 0) & (catch.at_age.sum(axis=2) > 0))


def survey_numbers(series: Series, weights: Array, coverage: Array) -> tuple[Array, Array]:
    """A survey's numbers by (replicate, year, age), NaN in a gap, and their logs' variance.

    Half a fish is added to every count, which makes its logarithm exist and be nearly unbiased.
    Any other zero becomes half the smallest value at its age.
    """
    is_count = counted(series)[..., None]
    numbers = _raise(series.at_age, series, weights)
    per_fish = _raise(np.ones(1), series, series.at_age * weights)
    numbers = np.where(is_count, numbers + per_fish / 2, numbers)
    if series.measure == "numbers":  # a year that lacks an age has no total, and needs none
        numbers = np.where(np.isnan(series.values)[..., None], series.at_age, numbers)
    taken = (np.nansum(numbers, axis=2, keepdims=True) > 0) & (coverage > 0)
    smallest = np.where(numbers > 0, numbers, np.inf).min(axis=1, keepdims=True)
    numbers = np.where(numbers == 0, smallest / 2, numbers)

    counts = np.where(is_count, series.at_age, 0.0).sum(axis=1, keepdims=True)
    typical = ratio(counts, is_count.sum(axis=1, keepdims=True))
    sampling = np.where(is_count, ratio(1.0, typical, np.inf), 0.0)
    variance = np.log1p(np.maximum(series.cv, SMALLEST_CV) ** 2)[:, None] + sampling
    usable = taken & np.isfinite(numbers) & np.isfinite(variance)
    return np.where(usable, ratio(numbers, coverage), np.nan), variance


def usable_years(
    data: Observations, assumptions: Assumptions, where: object
) -> tuple[Observations, Assumptions]:
    """A user's data without the years, at either end, that lack a whole catch at age."""
    if skipped := [series.name for series in data.indices if series.at_age is None]:
        warn(f"{where}: Adapt tunes to surveys at age, and leaves out {', '.join(skipped)}")
    if data.catch.at_age is None:
        return data, assumptions
    whole = np.flatnonzero(_complete(data.catch)[0])
    if len(whole) in (0, data.steps):
        return data, assumptions
    first, end = int(whole[0]), int(whole[-1]) + 1
    if end - first < data.steps:
        span = f"{data.first_year + first}-{data.first_year + end - 1}"
        warn(f"{where}: fitting {span}; other years lack a catch at age")

    def later(component: Any) -> dict[str, Any]:
        by_year = {k: v for k, v in arrays_of(component).items() if v.shape[1] > 1}
        return {k: lengthen(v, end)[:, first:] for k, v in by_year.items()}

    biology = replace(assumptions.biology, **later(assumptions.biology))
    return (
        replace(part_of(data, slice(None), slice(first, end)), first_year=data.first_year + first),
        replace(assumptions, biology=biology, **later(assumptions)),
    )


def read(method: Adapt, source: Any) -> tuple[Adapt, Observations, Assumptions]:
    where = source if isinstance(source, Path) else "the tables"
    data, assumptions = usable_years(*read_age_data(source), where)
    if absent := sorted(set(method.year_weights or ()) - set(data.time.tolist())):
        warn(f"{where}: year_weights names years that are not fitted: {absent}")
    return method, data, assumptions
