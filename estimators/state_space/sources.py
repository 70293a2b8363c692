"""Which of a source's data are numbers at age, which are samples of ages, and which are totals.

These kinds shape the problem of a whole batch. So they come from what its replicates share: the
real data and the sampling plan, never a simulated value.
"""

from typing import NamedTuple

import numpy as np

from estimators.fitting import data_arrays
from operating_models import Observations, Series
from operating_models.arrays import Array, ratio
from operating_models.simulation.assumed import Assumed

# How far, in logarithms, numbers at age may usually add up from their total. Reported tonnes
# seldom match numbers times the weights assumed; a total of fish is just the sum.
_TONNES_SLACK, _EXACT = 0.25, 0.01


class Source(NamedTuple):
    series: Series
    is_catch: bool
    ages: Array  # the places of those that it covers
    per_fish: Array  # (year, age), what one fish adds to the total, with any known selectivity
    real_numbers: bool  # whether any of its rows came as numbers at age
    numbered: Array  # the years of numbers at age
    sampled: Array  # the years of samples
    totalled: Array  # the years in which the total is fitted
    numbers: Array  # (replicate, year, age), as given or raised from a sample; 0 in a gap
    counts: Array  # (replicate, year, age), at the effective sample size
    log_totals: Array  # (replicate, year)
    precision: Array  # (replicate, year), of the log total; 0 in a gap

    @property
    def by_age(self) -> bool:
        return bool(len(self.numbered) or len(self.sampled))

    @property
    def follows_f(self) -> bool:
        """A CPUE has the fleet's selectivity, unless it gives numbers at age as a survey does."""
        return self.is_catch or (self.series.fishery and not len(self.numbered))


def sources_of(data: Observations, assumed: Assumed, raise_samples: bool) -> list[Source]:
    ages, laid = assumed.model.ages, data_arrays.lay_out(data)
    counts, weights = data_arrays.counts(data, "age", ages), data_arrays.weights(assumed, data)
    found = []
    for k, (series, known) in enumerate(
        zip(data.sources, data_arrays.coverage(data, ages), strict=True)
    ):
        numbers = np.zeros(counts[:, k].shape)
        numbered = sampled = np.zeros(data.steps, dtype=bool)
        if series.at_age is not None:
            numbered = _are_numbers(series, weights[k])
            sampled = _are_sampled(series) & ~numbered
            mean_weight = (counts[:, k] * weights[k]).sum(axis=2)
            numbers = counts[:, k] * ratio(np.nan_to_num(series.values), mean_weight)[..., None]
            numbers[:, numbered] = np.nan_to_num(series.at_age[:, numbered])
        if real_numbers := bool(numbered.any()):
            known = known * (numbers[:, numbered] > 0).any(axis=(0, 1))
        measured = ~np.isnan(series.values).all(axis=0)
        if raise_samples:
            numbered, sampled = numbered | (sampled & measured), sampled & ~measured
        if k and not (numbered | sampled).any():
            known = assumed.surveys.get(series.name, known)
        else:
            known = known > 0
        source = Source(
            series=series,
            is_catch=not k,
            ages=np.flatnonzero(known),
            per_fish=weights[k] * known,
            real_numbers=real_numbers,
            numbered=np.flatnonzero(numbered),
            sampled=np.flatnonzero(sampled),
            totalled=np.flatnonzero(measured & ~numbered),
            numbers=numbers,
            counts=counts[:, k],
            log_totals=laid.log_values[:, k],
            precision=laid.precision[:, k],
        )
        found.append(source)
    return found


def _sums_to_a_sample(series: Series) -> Array:
    total = np.nansum(series.at_age[0], axis=1)
    return (total == series.age_samples) | (abs(total - 1) < 1e-9) | (total == 0)


def _are_sampled(series: Series) -> Array:
    """A year that the plan sampled counts even if no replicate caught anything in it."""
    has_fish = (series.at_age > 0).any(axis=(0, 2))
    return (series.age_samples > 0) & (has_fish | (series.values == 0).any(axis=0))


def _are_numbers(series: Series, weights: Array) -> Array:
    """Rows are numbers at age if they add up to the totals, and otherwise have no scale."""
    with np.errstate(all="ignore"):
        miss = abs(np.log((series.at_age[0] * weights).sum(axis=1) / series.values[0]))
    rows = ~_sums_to_a_sample(series) | (miss < 1e-9)
    judged = miss[rows & np.isfinite(miss)]
    sums = np.nansum(series.at_age[0], axis=1)[rows & np.isfinite(miss)]
    # Percentages may come near the totals by chance, but their own sum never changes.
    varied = len(sums) and np.ptp(sums) > 4 * _EXACT * sums.mean()
    slack = _TONNES_SLACK if varied and (weights != 1).any() else _EXACT
    return rows & bool(len(judged) and np.median(judged) < slack)
