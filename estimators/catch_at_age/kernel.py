"""The catch-at-age likelihood and its gradient. The equations are in docs/estimators/."""

import math
from typing import NamedTuple

from estimators.fitting.cohorts import Cohorts, backward, forward, present, pull_present
from estimators.fitting.data_arrays import Sources
from estimators.fitting.densities import (
    lognormal_index,
    lognormal_shares,
    multinomial,
    normal_prior,
)
from estimators.fitting.optimiser import likelihood
from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import exp, log

MEAN_RECRUITS, EARLY_F = 0, 1  # the first parameters
_INITIAL_SD = 1.0  # of log first-year numbers, about an equilibrium at the early F
_EARLY_F_SD = 0.5
_FREE_STEP_SD = 1.0  # of log selectivity between neighbouring ages
_LAST_STEP_SD = 0.02  # or a falling selectivity could hide any biomass in the oldest age
_UNSEEN_LOG_F, _UNSEEN_SD = math.log(0.2), 2.0  # holds an F that has no catch to inform it


class Problem(NamedTuple):
    """The data, the assumptions, and where each parameter stands in the vector; -1 for none."""

    sources: Sources
    counts: Array  # (replicate, source, step, age)
    sampled: Array  # (replicate, source, step), whether there are counts
    composition_precision: float  # of lognormal errors at age; 0 for multinomial ones
    weights: Array  # (source, step, age)
    natural_mortality: Array  # (step, age)
    ages: Array
    initial_shape: Array  # (age,), unfished numbers per yearly recruit
    recruit_shares: Array  # (step,)
    recruitment_sd: float
    highest_log_f: float  # above which a step's F is penalised
    free: bool  # whether a curve is a logarithm for each age, not a logistic
    coverage: Array  # (source, age), multiplies the selectivity curve
    curve_priors: Array  # (2, 2): the mean and sd of each of a logistic's parameters
    curve_at: Array  # (source,): the first of its curve's; a logistic has a50 and ln(a95 - a50)
    initial_at: Array  # (age,)
    f_at: Array  # (step,)
    recruits_at: Array  # (step,)
    cohorts: Cohorts
    selectivity: Array  # (source, age); this and the rest are working space
    d_log_selectivity: Array
    values: Array  # (parameter,), the exponential of each
    fishing: Array  # (step,)
    d_log_f: Array  # (step,)
    totals: Array  # (2, step)
    shares: Array  # (step, age)
    seen: Array  # (step, age)
    d_seen: Array  # (age,)


@inner()
def _logit(p: Problem, x: Array, i: int, a: int) -> float:
    return math.log(19) / p.values[i + 1] * (p.ages[a] - x[i])


@inner()
def _unpack(p: Problem, r: int, x: Array) -> None:
    """Set selectivities, F, Z and the entering fish from the parameters."""
    cohorts, values = p.cohorts, p.values
    for i in range(len(x)):
        values[i] = exp(x[i])
    for k in range(len(p.curve_at)):
        for a in range(len(p.ages)):
            p.selectivity[k, a] = p.coverage[k, a]
            if p.curve_at[k] >= 0 and p.free:
                p.selectivity[k, a] *= values[p.curve_at[k] + a]
            elif p.curve_at[k] >= 0:
                p.selectivity[k, a] /= 1 + exp(-_logit(p, x, p.curve_at[k], a))
    for a in range(len(p.ages)):
        i = p.initial_at[a]
        cohorts.numbers[0, a] = p.initial_shape[a] * values[i] if i >= 0 else 0.0
    for t in range(len(p.f_at)):
        i = p.recruits_at[t]
        cohorts.recruits[t] = p.recruit_shares[t] * values[i] if i >= 0 else 0.0
        f = p.fishing[t] = 0.0 if p.sources.closed[r, t] else values[p.f_at[t]]
        mortality, natural = cohorts.mortality[t], p.natural_mortality[t]
        for a in range(len(p.ages)):
            mortality[a] = natural[a] + f * p.selectivity[0, a]


@inner(inline=False)
def _compare(p: Problem, r: int, k: int) -> float:
    """One source's negative log-likelihood, passing its derivatives to the cohorts."""
    sources, cohorts, selectivity = p.sources, p.cohorts, p.selectivity[k]
    precision, sampled, timing = sources.precision[r, k], p.sampled[r, k], sources.timing[k]
    predicted, pull, d_seen, ages = p.totals[0], p.totals[1], p.d_seen, len(selectivity)
    for t in range(len(precision)):
        pull[t] = 1.0
        if precision[t] > 0 or sampled[t]:
            seen, share, numbers = p.seen[t], p.shares[t], cohorts.numbers[t]
            present(cohorts, t, timing, share)
            for a in range(ages):
                seen[a] = numbers[a] * share[a] * selectivity[a]
            predicted[t] = dot(seen, p.weights[k, t])
        if precision[t] > 0:
            pull[t] = p.fishing[t] * predicted[t] if k == 0 else predicted[t]
    for t in range(len(precision)):
        pull[t] = sources.log_values[r, k, t] - log(pull[t])

    value = 0.0
    if k == 0:
        for t in range(len(precision)):
            value += precision[t] * pull[t] ** 2 / 2
            pull[t] = p.d_log_f[t] = -precision[t] * pull[t]
    else:
        prior, prior_precision = sources.log_catchability[k], sources.catchability_precision[k]
        value = lognormal_index(pull, precision, prior, prior_precision)[0]

    d_log_selectivity = p.d_log_selectivity[k]
    for t in range(len(precision)):
        if not (precision[t] > 0 or sampled[t]):
            continue
        seen, weights = p.seen[t], p.weights[k, t]
        if not sampled[t]:
            d_seen[:] = 0.0
        elif p.composition_precision > 0:
            value += lognormal_shares(p.counts[r, k, t], seen, p.composition_precision, d_seen)
        else:
            value += multinomial(p.counts[r, k, t], seen, d_seen)
        per_weight = pull[t] / predicted[t] if precision[t] > 0 else 0.0
        for a in range(ages):
            d_total = d_seen[a] + per_weight * weights[a]
            d_log_selectivity[a] += d_total * seen[a]
            d_seen[a] = d_total * selectivity[a]
        pull_present(cohorts, t, timing, p.shares[t], d_seen)
    return value


@inner()
def _collect(p: Problem, r: int, x: Array, gradient: Array) -> None:
    """Turn the cohorts' derivatives into the parameters'."""
    cohorts, selectivity, d_log_selectivity = p.cohorts, p.selectivity[0], p.d_log_selectivity[0]
    for t in range(len(p.f_at)):
        f, d_mortality = p.fishing[t], cohorts.d_mortality[t]
        gradient[p.f_at[t]] += p.d_log_f[t] + f * dot(d_mortality, selectivity)
        for a in range(len(p.ages)):
            d_log_selectivity[a] += f * selectivity[a] * d_mortality[a]
        if p.recruits_at[t] >= 0:
            gradient[p.recruits_at[t]] += cohorts.d_numbers[t, 0] * cohorts.recruits[t]
    for a in range(len(p.ages)):
        if p.initial_at[a] >= 0:
            gradient[p.initial_at[a]] += cohorts.d_numbers[0, a] * cohorts.numbers[0, a]
    for k in range(len(p.curve_at)):
        i = p.curve_at[k]
        for a in range(len(p.ages)):
            if i >= 0 and p.free:
                gradient[i + a] += p.d_log_selectivity[k, a]
            elif i >= 0 and p.coverage[k, a] > 0:
                d_logit = p.d_log_selectivity[k, a] * (1 - p.selectivity[k, a] / p.coverage[k, a])
                gradient[i] -= d_logit * math.log(19) / p.values[i + 1]
                gradient[i + 1] -= d_logit * _logit(p, x, i, a)


@inner()
def _priors(p: Problem, r: int, x: Array, gradient: Array) -> float:
    mean, value = x[MEAN_RECRUITS], normal_prior(x, gradient, EARLY_F, 0.0, _EARLY_F_SD)
    for a in range(len(p.ages)):
        i = p.initial_at[a]
        if i >= 0:
            age = p.ages[a] - p.ages[0]
            expected = mean - x[EARLY_F] * age
            value += normal_prior(x, gradient, i, expected, _INITIAL_SD)
            gradient[MEAN_RECRUITS] -= (x[i] - expected) / _INITIAL_SD**2
            gradient[EARLY_F] += age * (x[i] - expected) / _INITIAL_SD**2
    for t in range(len(p.f_at)):
        i = p.recruits_at[t]
        if i >= 0:
            value += normal_prior(x, gradient, i, mean, p.recruitment_sd)
            gradient[MEAN_RECRUITS] -= (x[i] - mean) / p.recruitment_sd**2
        if p.sources.precision[r, 0, t] == 0:
            value += normal_prior(x, gradient, p.f_at[t], _UNSEEN_LOG_F, _UNSEEN_SD)
        elif x[p.f_at[t]] > p.highest_log_f:
            value += normal_prior(x, gradient, p.f_at[t], p.highest_log_f, 0.3)
    for k in range(len(p.curve_at)):
        i = p.curve_at[k]
        if i < 0 or (k > 0 and i == p.curve_at[0]):
            continue
        if not p.free:
            for j in range(2):
                value += normal_prior(
                    x, gradient, i + j, p.curve_priors[j, 0], p.curve_priors[j, 1]
                )
            continue
        for a in range(1, len(p.ages)):
            if p.coverage[k, a - 1] > 0 and p.coverage[k, a] > 0:
                sd = _LAST_STEP_SD if k == 0 and a == len(p.ages) - 1 else _FREE_STEP_SD
                value += normal_prior(x, gradient, i + a, x[i + a - 1], sd)
                gradient[i + a - 1] -= (x[i + a] - x[i + a - 1]) / sd**2
    return value


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    p.d_log_selectivity[:] = 0.0
    _unpack(p, r, x)
    forward(p.cohorts)
    value = _priors(p, r, x, gradient)
    for k in range(len(p.curve_at)):
        value += _compare(p, r, k)
    backward(p.cohorts)
    _collect(p, r, x, gradient)
    return value
