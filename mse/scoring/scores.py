"""Scores that can be combined without losing their Monte Carlo error.

Scenarios and procedures meet the same random futures, so their errors are correlated. Each score
therefore keeps every replicate's part in its error, and a combination combines those parts.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mse.metrics import Score
from operating_models.arrays import Array, ratio

_TAIL = 0.025  # each side of a 95% interval


class Measured(NamedTuple):
    """The value's error is about the sum of `influence`, one independent term a replicate."""

    value: float
    influence: Array
    is_risk: bool = False
    worst_of: int = 1  # the number of years, when the value is the highest of them
    bounds: tuple[float, float] | None = None  # an interval that its error alone does not give

    @property
    def exists(self) -> bool:
        return not math.isnan(self.value)

    @property
    def mc_se(self) -> float:
        return math.sqrt(covariance([self])[0, 0])

    @property
    def interval(self) -> tuple[float, float]:
        count = len(self.influence)
        return self.bounds or interval(self.value, self.mc_se, count, self.is_risk, self.worst_of)

    def undefined(self) -> "Measured":
        return self._replace(value=math.nan, influence=self.influence * np.nan, bounds=None)


def figures(found: Measured) -> dict[str, float]:
    """The columns that every table gives a score."""
    low, high = found.interval
    return {"value": found.value, "mc_se": found.mc_se, "low": low, "high": high}


def measure(chunks: Iterable[Score], periods: Sequence[slice], meaning: str = "") -> list[Measured]:
    """A metric over each period, from its yearly scores in chunks of replicates."""
    return measure_each(chunks, periods, meaning, 1)[0]


def measure_each(
    chunks: Iterable[Score], periods: Sequence[slice], meaning: str, procedures: int
) -> list[list[Measured]]:
    """The same for each of some procedures, whose replicates share the chunks."""
    parts: list[list[Array]] = [[] for _ in periods]
    for chunk in chunks:
        whole = np.stack(chunk[:2]).reshape(2, procedures, -1, chunk.values.shape[1])
        for kept, period in zip(parts, periods, strict=True):
            pair = whole[..., period]
            kept.append(pair.copy() if meaning == "_max" else pair.sum(axis=3, keepdims=True))
    by_period = [_highest(np.concatenate(kept, axis=2), meaning, chunk) for kept in parts]
    return [list(each) for each in zip(*by_period, strict=True)]


def _highest(pair: Array, meaning: str, kind: Score) -> list[Measured]:
    """The highest ratio of totals among columns. Values go by (procedure, replicate, column)."""
    values, weights = pair
    if meaning == "_any":
        values, weights = (values > 0).astype(float), np.ones(values.shape)
    totals = weights.sum(axis=1)
    means = ratio(values.sum(axis=1), totals, kind.otherwise)
    each, worst = np.arange(len(means)), np.argmax(means, axis=1)
    mean, total = means[each, worst, None], totals[each, worst, None]
    miss = values[each, :, worst] - mean * weights[each, :, worst]
    # The same outcome in every replicate has no error, whatever rounding did to the mean.
    miss -= np.where(np.ptp(miss, axis=1, keepdims=True) == 0, miss[:, :1], 0.0)
    influences = np.where(np.isnan(mean), np.nan, ratio(miss, total))
    return [
        Measured(value, influence, kind.is_risk, means.shape[1])
        for value, influence in zip(mean[:, 0].tolist(), influences, strict=True)
    ]


def quantile(each: Sequence[Score], weights: Sequence[float], share: float) -> Measured:
    """Of all the yearly values of some scenarios, pooled by their weights.

    Its interval is that of the share of values below it, mapped back (Woodruff 1952).
    """
    values = np.hstack([ratio(one.values, one.weights, np.nan) for one in each])
    sizes = [one.values.shape[1] for one in each]
    mass = np.repeat(np.divide(weights, sizes), sizes) * ~np.isnan(values)
    if not mass.any():
        return Measured(math.nan, np.full(len(values), np.nan))
    mass /= mass.sum()
    order = np.argsort(values, axis=None)[: np.count_nonzero(mass)]
    ranked, below = values.flat[order], np.cumsum(mass.flat[order]) - mass.flat[order] / 2
    value = float(np.interp(share, below, ranked))
    under = (values < value) + (values == value) / 2
    miss = Measured(share, (mass * ((mass * under).sum() - under)).sum(axis=1))
    z = NormalDist().inv_cdf(1 - _TAIL)
    low, high = np.interp([share - z * miss.mc_se, share + z * miss.mc_se], below, ranked).tolist()
    slope = (high - low) / (2 * z * miss.mc_se) if miss.mc_se > 0 else 0.0
    return Measured(value, slope * miss.influence, bounds=(low, high))


def combine(parts: Sequence[Measured], weights: Sequence[float]) -> Measured:
    """A weighted sum. It is still a risk if it is a weighted mean of risks."""
    pairs = [(w, part) for w, part in zip(weights, parts, strict=True) if w]
    is_mean = min(weights) >= 0 and math.isclose(sum(weights), 1)
    total = Measured(
        sum(w * part.value for w, part in pairs),
        np.sum([w * part.influence for w, part in pairs], axis=0),
        is_mean and all(part.is_risk for part in parts),
        max(part.worst_of for part in parts) if is_mean else 1,
    )
    if total.is_risk and total.worst_of > 1:
        # Each worst year is biased upward, and biases do not average out as errors do.
        low = sum(w * part.interval[0] for w, part in pairs)
        return total._replace(bounds=(min(low, total.interval[0]), total.interval[1]))
    if not is_mean and all(part.is_risk for part in parts):
        # Futures in which the risks differ may be missing, and either worst year may be chance.
        z = NormalDist().inv_cdf(1 - _TAIL / max(part.worst_of for part in parts))
        half = math.hypot(z * total.mc_se, unseen(len(total.influence)))
        return total._replace(bounds=(total.value - half, total.value + half))
    return total


def quotient(top: Measured, bottom: Measured) -> Measured:
    if not bottom.value > 0:
        return top.undefined()
    value = top.value / bottom.value
    return Measured(value, (top.influence - value * bottom.influence) / bottom.value)


def covariance(parts: Sequence[Measured]) -> Array:
    """Of the Monte Carlo errors. A sum with weights w has the variance w' C w."""
    terms = np.array([part.influence for part in parts])
    count = terms.shape[1]
    return np.einsum("ar,br->ab", terms, terms) * (count / (count - 1) if count > 1 else np.nan)


def interval(
    value: float, mc_se: float, replicates: int, is_risk: bool, worst_of: int = 1
) -> tuple[float, float]:
    """A 95% interval: normal for a mean, and Wilson's at the effective sample size for a risk.

    The worst of several years is biased upward, so its lower end has a Bonferroni correction.
    """
    below, above = (NormalDist().inv_cdf(1 - _TAIL / tests) for tests in (worst_of, 1))
    if not is_risk or math.isnan(value):
        return value - below * mc_se, value + above * mc_se
    missed = unseen(replicates)
    low, high = value * (1 - missed), value + (1 - value) * missed
    if 0 < value < 1 and mc_se > 0:
        size = value * (1 - value) / mc_se**2
        low, high = min(low, _wilson(value, size, -below)), max(high, _wilson(value, size, above))
        if worst_of > 1:
            # Wilson's lower end is too high for a few breaches, so far out in the tail.
            low = min(low, _clopper_pearson(value * size, size, below))
    return low, high


def unseen(replicates: int) -> float:
    """A kind of future as common as this may be missing from all the replicates."""
    return 1 - 0.05 ** (1 / replicates)


def _clopper_pearson(count: float, size: float, z: float) -> float:
    """The exact binomial lower limit, a quantile of F, by Paulson's cube-root approximation.

    It has a closed form, which the report's script repeats.
    """
    rest = size - count + 1
    a, b = 1 / (9 * count), 1 / (9 * rest)
    if 1 - a <= z * math.sqrt(a):
        return 0.0
    spread = z * math.sqrt(a * (1 - b) ** 2 + b * (1 - a) ** 2 - a * b * z * z)
    odds = count * (((1 - a) ** 2 - a * z * z) / ((1 - a) * (1 - b) + spread)) ** 3
    return odds / (odds + rest)


def _wilson(p: float, size: float, z: float) -> float:
    pull = z * z / size
    return (p + pull / 2 + z * math.sqrt((p * (1 - p) + pull / 4) / size)) / (1 + pull)
