"""The backward VPA, its fit to surveys and its gradient. See docs/estimators/adapt.md."""

import math
from typing import NamedTuple

from estimators.fitting.densities import log_present, normal_prior, scale_cost, scaled_index
from estimators.fitting.optimiser import likelihood, objective
from operating_models.arrays import Array
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual

_HIGHEST_F = 50.0


class Problem(NamedTuple):
    """Ages stop short of any plus group. Cohort c is at the oldest of them in year c.

    A cohort's survivors are a parameter unless it is `tied` by the F of the oldest age.
    """

    catch: Array  # (replicate, year, age), numbers
    tied: Array  # (replicate, cohort)
    log_index: Array  # (replicate, cell); cells go by survey, then age, then year
    precision: Array  # (replicate, cell), 0 in a gap
    freedom: Array  # (replicate,)
    mortality_factor: Array  # (replicate,)
    natural_mortality: Array  # (year, age)
    timing: Array  # (survey,)
    groups: Array  # (group, 2): the first and the end of a run of cells that share one q
    priors: Array  # (group, 2): the mean and precision of ln q
    oldest_from: int  # the first of the ages whose mean F gives that of the oldest
    oldest_ratio: float
    shrinkage_sd: float
    cohort_at: Array  # (cohort,), its parameter; -1 for none
    scale_at: int
    log_numbers: Array  # (year, age); this and the rest are working space
    fishing: Array
    d_log_numbers: Array
    d_fishing: Array
    pull: Array  # (cell,)
    log_q: Array  # (group,)


class _Cell(NamedTuple):
    catch_per_survivor: float
    natural_mortality: float


@implements(residual, _Cell)
@inner()
def _miss(cell: _Cell, f: float) -> float:
    """Baranov's equation, divided through so that its slope is near one."""
    z = f + cell.natural_mortality
    survived = survival(z)
    return f - cell.catch_per_survivor * survived / mean_alive(z, survived)


@inner(inline=False)
def _run(p: Problem, r: int, x: Array) -> None:
    years, ages = p.fishing.shape
    for t in range(years - 1, -1, -1):
        for a in range(ages):
            m, cohort = p.mortality_factor[r] * p.natural_mortality[t, a], t - a + ages - 1
            catch = p.catch[r, t, a]
            if a == ages - 1 and p.tied[r, cohort]:
                f = 0.0
                for younger in range(p.oldest_from, a):
                    f += p.oldest_ratio * p.fishing[t, younger] / (a - p.oldest_from)
                p.log_numbers[t, a] = math.log(catch / f) - log_present(f + m, -1.0)[0]
            else:
                ends = a == ages - 1 or t == years - 1
                survivors = x[p.cohort_at[cohort]] if ends else p.log_numbers[t + 1, a + 1]
                f = first_root(_Cell(catch * math.exp(-survivors), m), 0.0, _HIGHEST_F)
                p.log_numbers[t, a] = survivors + f + m
            p.fishing[t, a] = f


@inner(inline=False)
def _compare(p: Problem, r: int, g: int, x: Array, gradient: Array) -> float:
    years, ages = p.fishing.shape
    first, end = p.groups[g, 0], p.groups[g, 1]
    timing, youngest = p.timing[first // (years * ages)], first // years % ages
    pull, precision = p.pull[first:end], p.precision[r, first:end]
    for i in range(len(pull)):
        pull[i] = 0.0
        if precision[i] > 0:
            t, a = i % years, youngest + i // years
            z = p.fishing[t, a] + p.mortality_factor[r] * p.natural_mortality[t, a]
            pull[i] = p.log_index[r, first + i] - p.log_numbers[t, a] - log_present(z, timing)[0]
    prior, prior_precision = p.priors[g, 0], p.priors[g, 1]
    value, log_q, d_scale = scaled_index(pull, precision, x[p.scale_at], prior, prior_precision)
    p.log_q[g] = log_q
    gradient[p.scale_at] += d_scale
    for i in range(len(pull)):
        if precision[i] > 0:
            t, a = i % years, youngest + i // years
            z = p.fishing[t, a] + p.mortality_factor[r] * p.natural_mortality[t, a]
            p.d_log_numbers[t, a] += pull[i]
            p.d_fishing[t, a] += pull[i] * log_present(z, timing)[1]
    return value


@inner()
def _smooth(p: Problem, t: int, a: int) -> float:
    """Hold an old cohort's last F weakly to the next younger age's.

    Its earlier numbers hardly depend on its survivors, which could otherwise fall to nothing.
    """
    f, younger = p.fishing[t, a], p.fishing[t, max(a - 1, 0)]
    if a < p.fishing.shape[1] // 2 or f == 0 or younger == 0:
        return 0.0
    miss = math.log(f / younger) / p.shrinkage_sd
    p.d_fishing[t, a] += miss / (p.shrinkage_sd * f)
    p.d_fishing[t, a - 1] -= miss / (p.shrinkage_sd * younger)
    return miss * miss / 2


@inner(inline=False)
def _shrink(p: Problem, r: int, x: Array, gradient: Array) -> float:
    """Hold each estimated cohort weakly to the mean recruitment, as no survey may have seen it."""
    years, ages = p.fishing.shape
    mean = value = d_mean = 0.0
    for t in range(years):
        mean += p.log_numbers[t, 0] / years
    for cohort in range(len(p.cohort_at)):
        if p.tied[r, cohort]:
            if p.cohort_at[cohort] >= 0:  # kept for other replicates; here it rests at zero
                value += normal_prior(x, gradient, p.cohort_at[cohort], 0.0, 0.3)
            continue
        t, a = max(cohort - ages + 1, 0), max(ages - 1 - cohort, 0)
        miss = p.log_numbers[t, a] - mean
        for younger in range(a):
            miss += p.mortality_factor[r] * p.natural_mortality[0, younger]
        value += (miss / p.shrinkage_sd) ** 2 / 2
        p.d_log_numbers[t, a] += miss / p.shrinkage_sd**2
        d_mean -= miss / p.shrinkage_sd**2
        value += _smooth(p, min(cohort, years - 1), ages - 1 - max(cohort - years + 1, 0))
    for t in range(years):
        p.d_log_numbers[t, 0] += d_mean / years
    return value


@inner(inline=False)
def _collect(p: Problem, r: int, gradient: Array) -> None:
    """Run the VPA's steps in reverse, which is forward in time."""
    years, ages = p.fishing.shape
    for t in range(years):
        for a in range(ages - 1, -1, -1):
            f, cohort, d_numbers = p.fishing[t, a], t - a + ages - 1, p.d_log_numbers[t, a]
            slope = log_present(f + p.mortality_factor[r] * p.natural_mortality[t, a], -1.0)[1]
            if a == ages - 1 and p.tied[r, cohort]:
                d_f = p.d_fishing[t, a] - d_numbers * (1 / f + slope)
                for younger in range(p.oldest_from, a):
                    p.d_fishing[t, younger] += d_f * p.oldest_ratio / (a - p.oldest_from)
                continue
            d_survivors = d_numbers - (d_numbers + p.d_fishing[t, a]) * f / (1 + f * (1 + slope))
            if a == ages - 1 or t == years - 1:
                gradient[p.cohort_at[cohort]] += d_survivors
            else:
                p.d_log_numbers[t + 1, a + 1] += d_survivors


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    p.d_log_numbers[:] = 0.0
    p.d_fishing[:] = 0.0
    _run(p, r, x)
    value = _shrink(p, r, x, gradient) + scale_cost(x, gradient, p.scale_at, p.freedom[r])
    for g in range(len(p.groups)):
        value += _compare(p, r, g, x, gradient)
    _collect(p, r, gradient)
    return value


@kernel()
def run(problem: Problem, x: Array, gradient: Array, tables: Array, log_q: Array) -> None:
    """For each row of parameters, `tables` of ln N and F, (2, row, year, age), and each ln q."""
    for row in range(len(x)):
        objective(problem, min(row, len(problem.catch) - 1), x[row], gradient)
        for t in range(tables.shape[2]):
            for a in range(tables.shape[3]):
                tables[0, row, t, a] = problem.log_numbers[t, a]
                tables[1, row, t, a] = problem.fishing[t, a]
        for g in range(len(problem.log_q)):
            log_q[row, g] = problem.log_q[g]
