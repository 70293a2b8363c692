"""No assessment: the rule reads an index or the catch's mean length."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models import InputError, Observations
from operating_models.arrays import Array, lazy, ratio


@dataclass(frozen=True)
class NoModel:
    """Hands the rule the index of this name, by default the first, and the catch's mean length."""

    index: str | None = None

    def __call__(self, observations: Observations) -> Estimate:
        return _Indicators(observations, self.index)


class _Indicators(Estimate):
    def __init__(self, observations: Observations, index: str | None) -> None:
        super().__init__()
        self._data, self._index = observations, index

    @lazy
    def data_years(self) -> Array:
        return np.unique(np.floor(self._data.time + 1e-9)).astype(int)

    @lazy
    def index(self) -> Array:
        values = self._data.index(self._index).values
        return self._yearly_mean(np.nan_to_num(values), ~np.isnan(values))

    @lazy
    def mean_length(self) -> Array:
        catch = self._data.catch
        if catch.at_length is None:
            raise InputError("the stock's sampling plan measures no lengths in the catch")
        counts = np.nan_to_num(catch.at_length)
        total = counts.sum(axis=2)
        mean = ratio((counts * self._data.length_bins).sum(axis=2), total)
        weights = (total > 0) * catch.length_samples
        return self._yearly_mean(mean * weights, weights)

    def _yearly_mean(self, totals: Array, weights: Array) -> Array:
        """A year only begun is scaled to a whole one, or its season would pass for a trend."""
        means, per_year = self._by_year(totals, weights), self._data.steps_per_year
        if begun := self._data.steps % per_year:
            early = np.arange(self._data.steps) % per_year < begun
            so_far = self._by_year(totals * early, weights * early)[:, :-1]
            whole = np.where(np.isnan(so_far), 0.0, means[:, :-1])
            means[:, -1] *= ratio(whole.sum(axis=1), np.nansum(so_far, axis=1), 1.0)
        return means

    def _by_year(self, totals: Array, weights: Array) -> Array:
        starts = np.arange(0, self._data.steps, self._data.steps_per_year)
        totals, weights = (
            np.add.reduceat(1.0 * part, starts, axis=1) for part in (totals, weights)
        )
        return ratio(totals, weights, np.nan)
