"""The depletion likelihood and its gradient. The equations are in docs/estimators/depletion.md."""

import math
from typing import NamedTuple

from estimators.fitting.data_arrays import Sources
from estimators.fitting.densities import (
    keep_within,
    log_present,
    normal_prior,
    scale_cost,
    scaled_index,
)
from estimators.fitting.optimiser import likelihood
from operating_models.arrays import Array
from operating_models.numerics.compiled import inner, kernel

HALF, WIDTH, SCALES = 1, 2, 3  # after the first season's numbers; a scale for each source follows
LOWEST_LOG_F, HIGHEST_LOG_F = math.log(1e-5), math.log(10.0)


class Problem(NamedTuple):
    """A "cell" is one step of one season. Those of the first season may precede the data."""

    sources: Sources  # by cell, not by step
    model: int
    selective: bool  # whether the indices follow the selectivity
    by_weight: Array  # (source,), whether it measures biomass
    deviation_sd: float
    freedom: Array  # (replicate, source)
    month: Array  # (cell,), its place in the season
    natural_mortality: Array  # (cell,)
    log_weight: Array  # (cell,)
    deviation_at: Array  # (cell,), its parameter; -1 for none
    first_cell: Array  # (season + 1,)
    numbers_at: Array  # (season,)
    f_at: Array  # (season,); the parameter is ln F, but in model 1 it is Z
    priors: Array  # (3, 2): the mean and sd for HALF, WIDTH and a season's F
    typical: Array  # (replicate,), the prior mean of a season's log numbers
    unseen: Array  # (replicate, season, 2), whether its numbers and its F need their priors
    predicted: Array  # (source, cell), the logarithm, before q; this and the rest are working space
    log_numbers: Array  # (cell,), as are the rest
    fishing: Array
    selectivity: Array
    d_log_numbers: Array
    d_mortality: Array
    d_log_f: Array
    d_log_selectivity: Array
    pull: Array


WORK = Problem._fields[Problem._fields.index("log_numbers") :]


@inner()
def _logit(x: Array, month: int) -> float:
    return math.log(19) * (month - x[HALF]) * math.exp(-x[WIDTH])


@inner(inline=False)
def _run(p: Problem, r: int, x: Array) -> None:
    for y in range(len(p.f_at)):
        log_numbers = x[p.numbers_at[y]]
        for c in range(p.first_cell[y], p.first_cell[y + 1]):
            p.selectivity[c] = 1 / (1 + math.exp(-_logit(x, p.month[c]))) if p.model > 2 else 1.0
            if p.model == 1:
                f = x[p.f_at[y]] - p.natural_mortality[c]
            else:
                deviation = x[p.deviation_at[c]] if p.deviation_at[c] >= 0 else 0.0
                f = p.selectivity[c] * math.exp(x[p.f_at[y]] + deviation)
                f = 0.0 if p.sources.closed[r, c] else f
            p.log_numbers[c], p.fishing[c] = log_numbers, f
            log_numbers -= f + p.natural_mortality[c]


@inner(inline=False)
def _compare(p: Problem, r: int, k: int, x: Array, gradient: Array) -> float:
    sources, pull, i = p.sources, p.pull, SCALES + k
    precision, timing = sources.precision[r, k], sources.timing[k]
    for c in range(len(pull)):
        predicted = p.log_numbers[c] + log_present(p.fishing[c] + p.natural_mortality[c], timing)[0]
        predicted += p.log_weight[c] if p.by_weight[k] else 0.0
        if k == 0 or p.selective:
            predicted += math.log(p.fishing[c] if k == 0 else p.selectivity[c])
        p.predicted[k, c] = predicted
        pull[c] = sources.log_values[r, k, c] - predicted if precision[c] > 0 else 0.0

    if k == 0 or (k == 1 and p.model == 1):  # these have no q
        value, weight = 0.0, math.exp(-2 * x[i])
        for c in range(len(pull)):
            value += weight * precision[c] * pull[c] ** 2 / 2
            pull[c] *= -weight * precision[c]
        d_scale = -2 * value
    else:
        prior, prior_precision = sources.log_catchability[k], sources.catchability_precision[k]
        value, _, d_scale = scaled_index(pull, precision, x[i], prior, prior_precision)
    gradient[i] += d_scale

    for c in range(len(pull)):
        p.d_log_numbers[c] += pull[c]
        p.d_mortality[c] += pull[c] * log_present(p.fishing[c] + p.natural_mortality[c], timing)[1]
        if k == 0:
            p.d_log_f[c] += pull[c]
        elif p.selective:
            p.d_log_selectivity[c] += pull[c]
    return value + scale_cost(x, gradient, i, p.freedom[r, k])


@inner(inline=False)
def _collect(p: Problem, x: Array, gradient: Array) -> None:
    """Turn the cells' derivatives into the parameters'."""
    for y in range(len(p.f_at)):
        later = 0.0
        for c in range(p.first_cell[y + 1] - 1, p.first_cell[y] - 1, -1):
            d_mortality = p.d_mortality[c] - later
            later += p.d_log_numbers[c]
            d_log_f = p.d_log_f[c] + d_mortality * p.fishing[c]
            gradient[p.f_at[y]] += d_mortality if p.model == 1 else d_log_f
            if p.deviation_at[c] >= 0:
                gradient[p.deviation_at[c]] += d_log_f
            if p.model > 2:
                d_logit = (d_log_f + p.d_log_selectivity[c]) * (1 - p.selectivity[c])
                gradient[HALF] -= d_logit * math.log(19) * math.exp(-x[WIDTH])
                gradient[WIDTH] -= d_logit * _logit(x, p.month[c])
        gradient[p.numbers_at[y]] += later


@inner(inline=False)
def _priors(p: Problem, r: int, x: Array, gradient: Array) -> float:
    value = normal_prior(x, gradient, HALF, p.priors[0, 0], p.priors[0, 1])
    value += normal_prior(x, gradient, WIDTH, p.priors[1, 0], p.priors[1, 1])
    for y in range(len(p.f_at)):
        if p.unseen[r, y, 0]:
            value += normal_prior(x, gradient, p.numbers_at[y], p.typical[r], 1.0)
        if p.unseen[r, y, 1]:
            value += normal_prior(x, gradient, p.f_at[y], p.priors[2, 0], p.priors[2, 1])
        if p.model > 1:
            value += keep_within(x, gradient, p.f_at[y], LOWEST_LOG_F, HIGHEST_LOG_F)
    for i in p.deviation_at:
        if i >= 0:
            value += normal_prior(x, gradient, i, 0.0, p.deviation_sd)
    return value


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    p.d_log_numbers[:] = 0.0
    p.d_mortality[:] = 0.0
    p.d_log_f[:] = 0.0
    p.d_log_selectivity[:] = 0.0
    _run(p, r, x)
    value = _priors(p, r, x, gradient)
    for k in range(1 if p.model == 1 else 0, len(p.by_weight)):
        value += _compare(p, r, k, x, gradient)
    _collect(p, x, gradient)
    return value


@kernel()
def run(problem: Problem, x: Array, log_numbers: Array, fishing: Array) -> None:
    """The numbers and F by (row, cell) that each row of parameters gives."""
    for row in range(len(x)):
        _run(problem, min(row, len(problem.freedom) - 1), x[row])
        for c in range(len(problem.month)):
            log_numbers[row, c], fishing[row, c] = problem.log_numbers[c], problem.fishing[c]
