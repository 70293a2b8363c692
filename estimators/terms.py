"""Terms that small likelihoods share: bounds, priors, and an index whose error is estimated."""

import math

import numpy as np

from estimators.method import Compared
from estimators.sources import Sources, compare_values
from estimators.sweeps import lognormal_index
from operating_models.arrays import Array, ratio
from operating_models.cohort import mean_alive, survival
from operating_models.compiled import inner

_LOWEST_LOG_SCALE = -3.0  # exact data would otherwise send the sd to zero
_LEAST_EXPLAINED = 0.1


@inner()
def keep_within(x: Array, gradient: Array, i: int, low: float, high: float) -> float:
    """A penalty that is zero between two bounds, and steep outside them."""
    beyond = x[i] - min(max(x[i], low), high)
    gradient[i] += 100 * beyond
    return 50 * beyond * beyond


@inner()
def normal_prior(x: Array, gradient: Array, i: int, mean: float, sd: float) -> float:
    gradient[i] += (x[i] - mean) / sd**2
    return ((x[i] - mean) / sd) ** 2 / 2


@inner()
def log_present(z: float, timing: float) -> tuple[float, float]:
    """ln of the share alive at `timing` in a step, or on average if it is negative; and d/dZ."""
    if timing >= 0:
        return -timing * z, -timing
    if abs(z) < 1e-3:
        return z * z / 24 - z / 2, z / 12 - 0.5
    # The mean at -Z is exp(Z) times that at Z, and a CPUE alone may rise.
    return math.log(mean_alive(abs(z), survival(abs(z)))) - min(z, 0.0), 1 / math.expm1(z) - 1 / z


@inner()
def scaled_index(
    residuals: Array, precision: Array, log_scale: float, prior: float, prior_precision: float
) -> tuple[float, float, float]:
    """`lognormal_index` with every sd multiplied by exp(`log_scale`).

    Gives the value, the best ln q, and the derivative with respect to `log_scale`.
    """
    weight = math.exp(-2 * log_scale)
    value, log_q = lognormal_index(residuals, precision, prior, prior_precision / weight)
    for t in range(len(residuals)):
        residuals[t] *= weight
    value *= weight
    return value, log_q, prior_precision * (log_q - prior) ** 2 - 2 * value


@inner()
def scale_cost(x: Array, gradient: Array, i: int, freedom: float) -> float:
    """The likelihood's own term in the log scale x[i].

    Counting degrees of freedom, not data, gives the standard errors of least squares.
    """
    gradient[i] += freedom
    return freedom * x[i] + keep_within(x, gradient, i, _LOWEST_LOG_SCALE, math.inf)


def freedom(data: Array, parameters: Array | int) -> Array:
    """Each index's degrees of freedom, given its number of data by (replicate, index)."""
    total = data.sum(axis=1)
    return np.ascontiguousarray(data * ratio(np.maximum(total - parameters, 1), total)[:, None])


def compare_index(
    sources: Sources, k: int, name: str, predicted: Array, log_scale: float
) -> tuple[Compared, float]:
    """The first replicate's index `k` against a prediction times its best q, and that q."""
    scaled = sources._replace(precision=sources.precision[:1] * math.exp(-2 * log_scale))
    compared = compare_values(scaled, k, name, predicted)
    return compared, float(ratio(compared.expected.sum(), predicted.sum(), np.nan))


def explains_little(compared: list[Compared]) -> bool:
    """Whether a fit follows its indices hardly better than a level line through each would."""
    left = spread = 0.0
    for each in compared:
        if (seen := each.observed > 0).any():
            left += (np.log(each.observed[seen] / each.expected[seen]) ** 2).sum()
            spread += np.log(each.observed[seen]).var() * seen.sum()
    return bool(spread < 1e-12 or left > (1 - _LEAST_EXPLAINED) * spread)
