"""The parts that likelihoods are made of: bounds, priors, indices and compositions."""

import math

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot, mean_alive, sum_of, survival
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import log

TINY = 1e-10  # keeps a fish seen where none was expected from costing infinitely
_LOWEST_LOG_SCALE = -3.0  # exact data would otherwise send the sd to zero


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


@inner()
def multinomial(counts: Array, expected: Array, d_expected: Array) -> float:
    """-sum(counts ln p), where p is `expected` scaled to sum to 1. Sets `d_expected`."""
    scale = 1 / sum_of(expected)
    for i in range(len(expected)):
        d_expected[i] = log(expected[i] * scale + TINY)
    value = -dot(counts, d_expected)
    for i in range(len(expected)):
        d_expected[i] = -counts[i] * scale / (expected[i] * scale + TINY)
    common = dot(d_expected, expected) * scale
    for i in range(len(expected)):
        d_expected[i] -= common
    return value


@inner()
def lognormal_shares(counts: Array, expected: Array, precision: float, d_expected: Array) -> float:
    """Half the squared log residuals about their mean, over the classes seen. Sets `d_expected`."""
    total, seen, value = 0.0, 0, 0.0
    for i in range(len(expected)):
        d_expected[i] = 0.0
        if counts[i] > 0 and expected[i] > 0:
            d_expected[i] = math.log(counts[i] / expected[i])
            total, seen = total + d_expected[i], seen + 1
    for i in range(len(expected)):
        if counts[i] > 0 and expected[i] > 0:
            miss = d_expected[i] - total / seen
            value += precision * miss * miss / 2
            d_expected[i] = -precision * miss / expected[i]
    return value


@inner()
def lognormal_index(
    residuals: Array, precision: Array, prior: float, prior_precision: float
) -> tuple[float, float]:
    """The negative log-likelihood at the best ln q, and that ln q.

    `residuals` come in as ln(observed / predicted), and leave as the derivatives with respect to
    ln(predicted). The best q has no derivative of its own, so it needs no parameter.
    """
    weight, total = prior_precision, prior * prior_precision
    for t in range(len(residuals)):
        weight += precision[t]
        total += precision[t] * residuals[t]
    log_q = total / weight if weight > 0 else 0.0
    value = prior_precision * (log_q - prior) ** 2 / 2
    for t in range(len(residuals)):
        miss = residuals[t] - log_q
        value += precision[t] * miss * miss / 2
        residuals[t] = -precision[t] * miss
    return value, log_q
