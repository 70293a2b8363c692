"""A metric's value and Monte Carlo error by period, added up over chunks of replicates.

The figures are those of `scores.measure`. That keeps a term for each replicate, so that scores can
be combined; this keeps only sums, so that a summary of every metric takes no more memory as a run
grows.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.metrics import Score
from mse.scoring.scores import unseen
from operating_models.arrays import Array, ratio


class Figure(NamedTuple):
    suffix: str  # "" for the mean; "_any" and "_max" for the other two meanings of a risk
    period: int
    value: float
    mc_se: float
    upper_bound: float  # one-sided 95%, for a risk of zero


class _Ratio:
    """Ratios of totals, with delta-method errors. Replicates are the independent units."""

    def __init__(self) -> None:
        self.count = 0
        self.centre: Array = np.zeros(0)
        self.sums: Array = np.zeros(0)

    def add(self, values: Array, weights: Array) -> None:
        if not self.count:
            # Working about a first estimate keeps a constant catch from getting a rounding error.
            self.centre = ratio(values[0], weights[0])
            self.sums = np.zeros((5, values.shape[1]))
        miss = values - self.centre * weights
        terms = (values, weights, miss * miss, miss * weights, weights * weights)
        self.sums += [term.sum(axis=0) for term in terms]
        self.count += len(values)

    def result(self, otherwise: float) -> tuple[Array, Array]:
        total, weight, miss_miss, miss_weight, weight_weight = self.sums
        value = ratio(total, weight, otherwise)
        shift = value - self.centre
        squares = np.maximum(miss_miss - 2 * shift * miss_weight + shift**2 * weight_weight, 0)
        inflation = self.count / (self.count - 1) if self.count > 1 else np.nan
        return value, ratio(np.sqrt(squares * inflation), weight, 0 * otherwise)


class Tally:
    def __init__(self, periods: Sequence[slice]) -> None:
        self.periods = periods
        self.mean, self.ever, self.yearly = _Ratio(), _Ratio(), _Ratio()
        self.is_risk, self.otherwise = False, np.nan

    def add(self, score: Score) -> None:
        self.is_risk, self.otherwise = score.is_risk, score.otherwise
        values, weights = (
            np.stack([part[:, period].sum(axis=1) for period in self.periods], axis=1)
            for part in score[:2]
        )
        self.mean.add(values, weights)
        if self.is_risk:
            self.ever.add((values > 0).astype(float), np.ones(values.shape))
            self.yearly.add(score.values, score.weights)

    def figures(self) -> Iterator[Figure]:
        meanings = {"": self.mean.result(self.otherwise)}
        if self.is_risk:
            meanings["_any"] = self.ever.result(np.nan)
            value, error = self.yearly.result(np.nan)
            worst = [period.start + np.argmax(value[period]) for period in self.periods]
            meanings["_max"] = value[worst], error[worst]
        # No breach in n replicates bounds the chance of any, and so the other two meanings too.
        bound = unseen(self.mean.count)
        for suffix, (values, errors) in meanings.items():
            for i, (value, error) in enumerate(zip(values, errors, strict=True)):
                yield Figure(
                    suffix, i, value, error, bound if self.is_risk and value == 0 else np.nan
                )
