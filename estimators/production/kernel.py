"""The surplus production likelihood and its gradient. See docs/estimators/production.md."""

import math
from typing import NamedTuple

from estimators.fitting.data_arrays import Sources
from estimators.fitting.densities import keep_within, normal_prior, scale_cost, scaled_index
from estimators.fitting.optimiser import likelihood
from operating_models.arrays import Array
from operating_models.numerics.compiled import inner, kernel
from operating_models.numerics.elementary import log

CAPACITY, RATE, START, SHAPE, SCALES = range(5)  # logarithms; a scale for each index follows
LEAST_LEFT = 0.05  # a catch that would leave a smaller share of the biomass is eased, at a cost


class Problem(NamedTuple):
    sources: Sources
    catch: Array  # (replicate, step)
    duration: float  # of a step, in years
    bounds: Array  # (replicate, the first four parameters, low and high)
    log_fmsy: float  # its prior
    fmsy_sd: float  # infinite for no prior
    process_sd: float  # of a step; with 0 there are no deviations among the parameters
    freedom: Array  # (replicate, index)
    biomass: Array  # (step + 1,); this and the rest are working space
    d_log_biomass: Array
    slopes: Array  # (4, step): of ln(next / this biomass) by ln B, ln K, ln r and ln n
    growth: Array  # (step,), the `surplus`
    left: Array  # (step,), next / this biomass, before the deviation
    residuals: Array  # (step,)


@inner()
def surplus(log_depletion: float, shape: float) -> float:
    """Yearly production over r B: (1 - (B/K)^(n-1)) / (n-1), which is -ln(B/K) at n = 1."""
    m = shape - 1
    return -log_depletion if abs(m) < 1e-9 else -math.expm1(m * log_depletion) / m


@inner()
def ease(left: float) -> float:
    """The share of the biomass left after a step, kept smoothly above zero."""
    return left if left >= LEAST_LEFT else LEAST_LEFT / (1 + math.log(2 - left / LEAST_LEFT))


@inner(inline=False)
def _run(p: Problem, r: int, x: Array) -> None:
    """Each step waits for the last, so whatever is slow is left to loops that need not."""
    shape, rate = math.exp(x[SHAPE]), p.duration * math.exp(x[RATE])
    first_deviation, over_k = SCALES + p.freedom.shape[1], math.exp(-x[CAPACITY])
    is_schaefer, catch = abs(shape - 2) < 1e-15, p.catch[r]
    biomass = p.biomass[0] = math.exp(x[CAPACITY] + x[START])
    for t in range(len(p.left)):
        depletion = biomass * over_k
        growth = 1 - depletion if is_schaefer else surplus(math.log(depletion), shape)
        after = biomass * (1 + rate * growth) - catch[t]
        if not after >= LEAST_LEFT * biomass:
            after = biomass * ease(after / biomass)
        p.growth[t], p.left[t] = growth, after / biomass
        biomass = after * math.exp(x[first_deviation + t]) if p.process_sd > 0 else after
        p.biomass[t + 1] = biomass


@inner(inline=False)
def _find_slopes(p: Problem, r: int, x: Array) -> None:
    shape, rate = math.exp(x[SHAPE]), p.duration * math.exp(x[RATE])
    log_k, catch, biomass, m = x[CAPACITY], p.catch[r], p.biomass, shape - 1
    by_biomass, by_k, by_rate, by_shape = p.slopes[0], p.slopes[1], p.slopes[2], p.slopes[3]
    for t in range(len(by_shape)):
        by_shape[t] = log(biomass[t]) - log_k
    for t in range(len(by_shape)):
        d, taken, growth, left = by_shape[t], catch[t] / biomass[t], p.growth[t], p.left[t]
        power, raw = 1 - m * growth, 1 + rate * growth - taken
        slope = 1 / left if raw >= LEAST_LEFT else left / LEAST_LEFT / (2 * LEAST_LEFT - raw)
        curving = -d * d / 2 if abs(m) < 1e-6 else (-d * power - growth) * (1 / m)
        by_biomass[t], by_k[t] = slope * (taken - rate * power), slope * rate * power
        by_rate[t], by_shape[t] = slope * rate * growth, slope * rate * curving * shape


@inner(inline=False)
def _compare(p: Problem, r: int, k: int, x: Array, gradient: Array) -> float:
    sources, biomass, pull, i = p.sources, p.biomass, p.residuals, SCALES + k - 1
    precision, late = sources.precision[r, k], sources.timing[k] if sources.timing[k] >= 0 else 0.5
    observed = sources.log_values[r, k]
    for t in range(len(pull)):
        miss = observed[t] - log((1 - late) * biomass[t] + late * biomass[t + 1])
        pull[t] = miss if precision[t] > 0 else 0.0
    prior, prior_precision = sources.log_catchability[k], sources.catchability_precision[k]
    value, _, d_scale = scaled_index(pull, precision, x[i], prior, prior_precision)
    gradient[i] += d_scale
    for t in range(len(pull)):
        share = late * biomass[t + 1] / ((1 - late) * biomass[t] + late * biomass[t + 1])
        p.d_log_biomass[t] += pull[t] * (1 - share)
        p.d_log_biomass[t + 1] += pull[t] * share
    return value + scale_cost(x, gradient, i, p.freedom[r, k - 1])


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    p.d_log_biomass[:] = 0.0
    _run(p, r, x)
    _find_slopes(p, r, x)
    value = normal_prior(x, gradient, RATE, p.log_fmsy + x[SHAPE], p.fmsy_sd)  # Fmsy is r / n
    gradient[SHAPE] -= gradient[RATE]
    for i in range(SCALES):
        value += keep_within(x, gradient, i, p.bounds[r, i, 0], p.bounds[r, i, 1])
    indices = p.freedom.shape[1]
    for k in range(1, indices + 1):
        value += _compare(p, r, k, x, gradient)
    later = p.d_log_biomass[len(p.left)]
    for t in range(len(p.left) - 1, -1, -1):
        if p.process_sd > 0:
            gradient[SCALES + indices + t] += later
            value += normal_prior(x, gradient, SCALES + indices + t, 0.0, p.process_sd)
        short = 0.0 if p.left[t] >= LEAST_LEFT else math.log(p.left[t] / LEAST_LEFT)
        value += 50 * short * short
        d_change = later + 100 * short
        gradient[CAPACITY] += d_change * p.slopes[1, t]
        gradient[RATE] += d_change * p.slopes[2, t]
        gradient[SHAPE] += d_change * p.slopes[3, t]
        later += d_change * p.slopes[0, t] + p.d_log_biomass[t]
    gradient[CAPACITY] += later
    gradient[START] += later
    return value


@kernel()
def run(problem: Problem, x: Array, biomass: Array) -> None:
    """The biomass by (row, step + 1) that each row of parameters gives."""
    for row in range(len(x)):
        _run(problem, min(row, len(problem.catch) - 1), x[row])
        for t in range(biomass.shape[1]):
            biomass[row, t] = problem.biomass[t]


@kernel()
def project(x: Array, duration: float, rates: Array, biomass: Array, catch: Array) -> None:
    """Carry `biomass` through steps that each take a share of it, and total the `catch`."""
    for r in range(len(x)):
        shape, rate = math.exp(x[r, SHAPE]), duration * math.exp(x[r, RATE])
        catch[r] = 0.0
        for t in range(rates.shape[1]):
            grown = 1 + rate * surplus(math.log(biomass[r]) - x[r, CAPACITY], shape)
            taken = min(rates[r, t], max(grown - LEAST_LEFT, 0.0))
            catch[r] += taken * biomass[r]
            biomass[r] *= ease(grown - taken)
