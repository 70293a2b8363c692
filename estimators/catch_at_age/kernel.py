"""The catch-at-age likelihood and its gradient. The equations are in docs/estimators/."""

import math
from typing import NamedTuple

from estimators.catch_at_age.curves import Curves, pull_curves, select
from estimators.fitting.cohorts import Cohorts, backward, forward, present, pull_present
from estimators.fitting.data_arrays import Sources
from estimators.fitting.densities import TINY, lognormal_index, lognormal_shares, normal_prior
from estimators.fitting.optimiser import likelihood
from estimators.fitting.recruits import Recruits, recruitment_prior
from estimators.fitting.weights import COMPOSITIONS, VALUES, Weights, table_dot, weigh_source
from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot, sum_of
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import exp, log

MEAN_RECRUITS, EARLY_F = 0, 1  # the first parameters
_INITIAL_SD = 1.0  # of log first-year numbers, about an equilibrium at the early F
_UNSEEN_LOG_F, _UNSEEN_SD = math.log(0.2), 2.0  # holds an F that has no catch to inform it
_UNCAUGHT_SD = 0.5  # of ln F about that of a year before, where the catch is not in yet


class FishingPriors(NamedTuple):
    log_mean: float  # of the steps' F weighted by itself, so that idle years do not count
    precision: float
    early_share: float  # of the first year's F, which the years before are expected to have had
    early_sd: float


class Problem(NamedTuple):
    """The data, the assumptions, and where each parameter stands in the vector; -1 for none."""

    sources: Sources
    counts: Array  # (replicate, source, step, age)
    sampled: Array  # (replicate, source, step), whether there are counts
    composition_precision: float  # of lognormal errors at age; 0 for multinomial ones
    weights: Array  # (source, step, age)
    natural_mortality: Array  # (step, age)
    fecundity: Array  # (step, age), at the start of the step, over a recruit's in an unfished life
    ages: Array
    initial_shape: Array  # (age,), unfished numbers per yearly recruit
    recruit_shares: Array  # (step,)
    highest_log_f: float  # above which a step's F is penalised
    f_priors: FishingPriors
    caught: int  # the first step after the last known catch
    initial_at: Array  # (age,)
    f_at: Array  # (step,)
    trust: Weights
    recruits: Recruits
    curves: Curves
    cohorts: Cohorts
    values: Array  # (parameter,), the exponential of each; this and the rest are working space
    fishing: Array  # (step,)
    d_log_f: Array  # (step,)
    totals: Array  # (3, step)
    shares: Array  # (step, age)
    seen: Array  # (step, age)
    d_seen: Array  # (step, age)


@inner()
def _unpack(p: Problem, r: int, x: Array) -> None:
    """Set selectivities, F, Z and the entering fish from the parameters."""
    cohorts, values = p.cohorts, p.values
    for i in range(len(x)):
        values[i] = exp(x[i])
    select(p.curves, x)
    for a in range(len(p.ages)):
        i = p.initial_at[a]
        cohorts.numbers[0, a] = p.initial_shape[a] * values[i] if i >= 0 else 0.0
    for t in range(len(p.f_at)):
        i = p.recruits.at[t]
        cohorts.recruits[t] = p.recruit_shares[t] * values[i] if i >= 0 else 0.0
        f = p.fishing[t] = 0.0 if p.sources.closed[r, t] else values[p.f_at[t]]
        mortality, natural = cohorts.mortality[t], p.natural_mortality[t]
        selectivity = p.curves.rows[p.curves.row_of[0, t]]
        for a in range(len(p.ages)):
            mortality[a] = natural[a] + f * selectivity[a]


@inner()
def _compare_totals(p: Problem, r: int, k: int) -> float:
    """A source's lognormal part. Leaves its derivatives by ln(predicted) in the second total."""
    sources, predicted, pull = p.sources, p.totals[0], p.totals[1]
    precision = sources.precision[r, k]
    for t in range(len(precision)):
        pull[t] = predicted[t] * (p.fishing[t] if k == 0 else 1.0) if precision[t] > 0 else 1.0
    for t in range(len(precision)):
        pull[t] = sources.log_values[r, k, t] - log(pull[t])
    if k == 0:
        value = 0.0
        for t in range(len(precision)):
            value += precision[t] * pull[t] ** 2 / 2
            pull[t] = p.d_log_f[t] = -precision[t] * pull[t]
        return value
    prior, prior_precision = sources.log_catchability[k], sources.catchability_precision[k]
    value = lognormal_index(pull, precision, prior, prior_precision)[0]
    value, weight = weigh_source(p.trust, r, k, VALUES, value)
    for t in range(len(precision)):
        pull[t] *= weight
    return value


@inner(inline=False)
def _compare_ages(p: Problem, r: int, k: int) -> float:
    """A source's compositions against `seen`, which is overwritten. Sets `d_seen` where sampled.

    The multinomial's logarithms and divisions run over the whole table, as rows are too short for
    the processor's vectors.
    """
    counts, sampled, seen, d_seen = p.counts[r, k], p.sampled[r, k], p.seen, p.d_seen
    if p.composition_precision > 0:
        value = 0.0
        for t in range(len(seen)):
            if sampled[t]:
                value += lognormal_shares(counts[t], seen[t], p.composition_precision, d_seen[t])
        return value
    scales, ages = p.totals[2], len(p.ages)
    for t in range(len(seen)):
        row = seen[t]
        scale = scales[t] = 1 / sum_of(row) if sampled[t] else 0.0
        for a in range(ages):
            row[a] = row[a] * scale + TINY if sampled[t] else 1.0
    for i in range(seen.size):
        d_seen.flat[i] = log(seen.flat[i])
    value = -table_dot(counts, d_seen)
    for i in range(seen.size):
        d_seen.flat[i] = -counts.flat[i] / seen.flat[i]
    for t in range(len(seen)):
        row, scale = d_seen[t], scales[t]
        common = dot(row, seen[t]) - TINY * sum_of(row)
        for a in range(ages):
            row[a] = (row[a] - common) * scale
    return value


@inner(inline=False)
def _compare(p: Problem, r: int, k: int) -> float:
    """One source's negative log-likelihood, passing its derivatives to the cohorts."""
    cohorts, curves, timing = p.cohorts, p.curves, p.sources.timing[k]
    precision, sampled, ages = p.sources.precision[r, k], p.sampled[r, k], len(p.ages)
    predicted, pull, aged = p.totals[0], p.totals[1], False
    for t in range(len(precision)):
        if precision[t] > 0 or sampled[t]:
            seen, share, numbers = p.seen[t], p.shares[t], cohorts.numbers[t]
            selectivity = curves.rows[curves.row_of[k, t]]
            present(cohorts, t, timing, share)
            for a in range(ages):
                seen[a] = numbers[a] * share[a] * selectivity[a]
            predicted[t], aged = dot(seen, p.weights[k, t]), aged or sampled[t]
    at_age = _compare_ages(p, r, k) if aged else 0.0
    at_age, weight = weigh_source(p.trust, r, k, COMPOSITIONS, at_age)
    value = at_age + _compare_totals(p, r, k)

    for t in range(len(precision)):
        if not (precision[t] > 0 or sampled[t]):
            continue
        share, numbers, d_seen, row = (
            p.shares[t],
            cohorts.numbers[t],
            p.d_seen[t],
            curves.row_of[k, t],
        )
        selectivity, d_selectivity, weights = curves.rows[row], curves.d_rows[row], p.weights[k, t]
        per_weight = pull[t] / predicted[t] if precision[t] > 0 else 0.0
        if not sampled[t]:
            d_seen[:] = 0.0
        for a in range(ages):
            d_total = weight * d_seen[a] + per_weight * weights[a]
            d_selectivity[a] += d_total * numbers[a] * share[a]
            d_seen[a] = d_total * selectivity[a]
        pull_present(cohorts, t, timing, share, d_seen)
    return value


@inner()
def _collect(p: Problem, gradient: Array) -> None:
    """Turn the cohorts' derivatives into the parameters'."""
    cohorts, curves = p.cohorts, p.curves
    for t in range(len(p.f_at)):
        f, d_mortality, row = p.fishing[t], cohorts.d_mortality[t], curves.row_of[0, t]
        gradient[p.f_at[t]] += p.d_log_f[t] + f * dot(d_mortality, curves.rows[row])
        d_selectivity = curves.d_rows[row]
        for a in range(len(p.ages)):
            d_selectivity[a] += f * d_mortality[a]
        if p.recruits.at[t] >= 0:
            gradient[p.recruits.at[t]] += cohorts.d_numbers[t, 0] * cohorts.recruits[t]
    for a in range(len(p.ages)):
        if p.initial_at[a] >= 0:
            gradient[p.initial_at[a]] += cohorts.d_numbers[0, a] * cohorts.numbers[0, a]


@inner()
def _recruitment(p: Problem, x: Array, gradient: Array) -> float:
    recruits, cohorts = p.recruits, p.cohorts
    for t in range(len(p.f_at) if recruits.depend else 0):
        recruits.output[t] = dot(cohorts.numbers[t], p.fecundity[t])
    mean, b0 = x[MEAN_RECRUITS], p.values[MEAN_RECRUITS]
    value, d_mean, d_log_b0 = recruitment_prior(recruits, mean, b0, x, gradient)
    gradient[MEAN_RECRUITS] += d_mean + d_log_b0
    for t in range(len(p.f_at) if recruits.depend else 0):
        d_numbers, fecundity, d_output = cohorts.d_numbers[t], p.fecundity[t], recruits.d_output[t]
        for a in range(len(p.ages)):
            d_numbers[a] += d_output * fecundity[a]
    return value


@inner()
def _usual_fishing(p: Problem, x: Array, gradient: Array) -> float:
    prior, first_year, total = p.f_priors, p.fishing[: p.recruits.steps], sum_of(p.fishing)
    early = prior.early_share * sum_of(first_year)
    value = normal_prior(x, gradient, EARLY_F, early, prior.early_sd)
    pull = prior.early_share * (x[EARLY_F] - early) / prior.early_sd**2
    for t in range(len(first_year)):
        gradient[p.f_at[t]] -= pull * first_year[t]
    if not total > 0:
        return value
    squares = dot(p.fishing, p.fishing)
    miss = math.log(squares / total) - prior.log_mean
    of_square, of_f = 2 * prior.precision * miss / squares, prior.precision * miss / total
    for t in range(len(p.f_at)):
        gradient[p.f_at[t]] += (of_square * p.fishing[t] - of_f) * p.fishing[t]
    return value + prior.precision * miss**2 / 2


@inner()
def _priors(p: Problem, r: int, x: Array, gradient: Array) -> float:
    mean, year, value = x[MEAN_RECRUITS], p.recruits.steps, _usual_fishing(p, x, gradient)
    for a in range(len(p.ages)):
        i = p.initial_at[a]
        if i >= 0:
            age = p.ages[a] - p.ages[0]
            expected = mean - x[EARLY_F] * age
            value += normal_prior(x, gradient, i, expected, _INITIAL_SD)
            gradient[MEAN_RECRUITS] -= (x[i] - expected) / _INITIAL_SD**2
            gradient[EARLY_F] += age * (x[i] - expected) / _INITIAL_SD**2
    for t in range(len(p.f_at)):
        i = p.f_at[t]
        if t >= max(p.caught, year) and not p.sources.closed[r, t - year]:
            before = p.f_at[t - year]
            value += normal_prior(x, gradient, i, x[before], _UNCAUGHT_SD)
            gradient[before] -= (x[i] - x[before]) / _UNCAUGHT_SD**2
        elif p.sources.precision[r, 0, t] == 0:
            value += normal_prior(x, gradient, i, _UNSEEN_LOG_F, _UNSEEN_SD)
        elif x[i] > p.highest_log_f:
            value += normal_prior(x, gradient, i, p.highest_log_f, 0.3)
    return value


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    _unpack(p, r, x)
    forward(p.cohorts)
    value = _priors(p, r, x, gradient) + _recruitment(p, x, gradient)
    for k in range(len(p.weights)):
        value += _compare(p, r, k)
    backward(p.cohorts)
    _collect(p, gradient)
    return value + pull_curves(p.curves, x, gradient)
