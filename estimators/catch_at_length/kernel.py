"""The catch-at-length likelihood and its gradient. The equations are in docs/estimators/."""

import math
from typing import NamedTuple

from estimators.fitting.cohorts import (
    Cohorts,
    backward_step,
    clear,
    forward_step,
    present,
    pull_present,
)
from estimators.fitting.data_arrays import Sources
from estimators.fitting.densities import lognormal_index, multinomial, normal_prior
from estimators.fitting.optimiser import likelihood
from estimators.fitting.recruits import Recruits
from estimators.fitting.weights import COMPOSITIONS, VALUES, Weights, weigh_source
from estimators.lengths.kernel import (
    Growth,
    Quantities,
    add_lengths,
    grow,
    pull_growth,
    pull_lengths,
    pull_quantities,
    set_quantities,
)
from estimators.lengths.spawners import Spawners, find_unfished, pull_unfished, spawned_prior
from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import inner, kernel

LOG_R0 = 0  # the first parameter
MORTALITY, HYPERSTABILITY, FIRST_CURVE = 5, 6, 7  # the quantities after those of growth
_UNSEEN_SD = 2.0  # holds a log F that has no catch to inform it
_EXCESS_SD = 0.3  # of log F above its highest


class Curves(NamedTuple):
    """Selectivity: a curve for each block of each source."""

    of_step: Array  # (source, step)
    first: Array  # (curve,): the place of its peak, rise and fall among the quantities; or -1
    coverage: Array  # (curve, age), what is known beforehand
    by_length: bool
    position: Array  # (row, age): the growth's own array of mean lengths, or else ages
    values: Array  # (curve, row, age); this and the next are working space
    d_values: Array


class Problem(NamedTuple):
    """The data, the assumptions, and where each parameter stands in the vector; -1 for none."""

    sources: Sources
    counts: Array  # (replicate, source, step, bin)
    sampled: Array  # (replicate, source, step), whether there are counts
    is_cpue: Array  # (source,)
    weights: Array  # (source, step, age)
    follows: Array  # (source,): which of the growth's `per_fish` its weights are; or -1
    row_at: Array  # (step,), of the growth
    mortality_shape: Array  # (step, age), for each unit of the quantity MORTALITY
    typical_log_f: float
    highest_f: float
    initial_at: Array  # (age,)
    f_at: Array  # (step,)
    quantities: Quantities
    growth: Growth
    curves: Curves
    spawners: Spawners
    recruits: Recruits
    trust: Weights
    cohorts: Cohorts
    fishing: Array  # (step,); this and the rest are working space
    fishable: Array  # (step,), biomass at its start; 1 where the catch is unknown or zero
    d_log_f: Array  # (step,)
    predicted: Array  # (source, step), before F, hyperstability and catchability
    log_q: Array  # (source,)
    pull: Array  # (step,)
    shares: Array  # (step, age)
    seen: Array  # (source, step, age)
    d_seen: Array  # (age,)
    at_length: Array  # (bin,)
    d_at_length: Array  # (step, bin)


@inner(inline=False)
def _select(curves: Curves, values: Array) -> None:
    """Two half-normal curves that meet at the peak."""
    for c in range(len(curves.first)):
        j = curves.first[c]
        for g in range(len(curves.position)):
            for a in range(curves.position.shape[1]):
                z = 0.0
                if j >= 0:
                    past = curves.position[g, a] - values[j]
                    z = past / values[j + 1 if past < 0 else j + 2]
                curves.values[c, g, a] = curves.coverage[c, a] * math.exp(-z * z / 2)
    curves.d_values[:] = 0.0


@inner(inline=False)
def _pull_curves(curves: Curves, quantities: Quantities, d_length: Array) -> None:
    values, d_values = quantities.values, quantities.d_values
    for c in range(len(curves.first)):
        j = curves.first[c]
        for g in range(len(curves.position) if j >= 0 else 0):
            for a in range(curves.position.shape[1]):
                past = curves.position[g, a] - values[j]
                side = j + 1 if past < 0 else j + 2
                z = past / values[side]
                d_peak = curves.d_values[c, g, a] * curves.values[c, g, a] * z / values[side]
                d_values[j] += d_peak
                d_values[side] += d_peak * z
                if curves.by_length:
                    d_length[g, a] -= d_peak


@inner(inline=False)
def _run(p: Problem, r: int, x: Array) -> None:
    """Set sizes and selectivities from the parameters, and run the cohorts forward.

    Where the catch is known, a step's parameter is ln(F times the fishable biomass). That is
    nearly the log catch whatever the other parameters, which halves the optimiser's work.
    """
    cohorts, spawners, values = p.cohorts, p.spawners, p.quantities.values
    steps, ages = p.mortality_shape.shape
    set_quantities(p.quantities, x)
    if p.growth.estimated:
        grow(p.growth, values)
        for k in range(len(p.follows)):
            for t in range(steps if p.follows[k] >= 0 else 0):
                for a in range(ages):
                    p.weights[k, t, a] = p.growth.per_fish[p.follows[k], p.row_at[t], a]
    _select(p.curves, values)
    find_unfished(spawners, values[MORTALITY])
    r0, mortality = math.exp(x[LOG_R0]), values[MORTALITY]
    for a in range(1, ages):
        i = p.initial_at[a]
        cohorts.numbers[0, a] = r0 * spawners.unfished[0, a] * (math.exp(x[i]) if i >= 0 else 1.0)
    cohorts.numbers[0, 0] = 0.0
    for t in range(steps):
        i, share = p.recruits.at[t], spawners.model.recruit_shares[t % spawners.model.steps]
        cohorts.recruits[t] = r0 * share * (math.exp(x[i]) if i >= 0 else 1.0)
        selectivity = p.curves.values[p.curves.of_step[0, t], p.row_at[t]]
        numbers, weights = cohorts.numbers[t], p.weights[0, t]
        fishable = cohorts.recruits[t] * selectivity[0] * weights[0]
        for a in range(ages):
            fishable += numbers[a] * selectivity[a] * weights[a]
        p.fishable[t] = fishable if p.sources.precision[r, 0, t] > 0 else 1.0
        f = p.fishing[t] = 0.0 if p.sources.closed[r, t] else math.exp(x[p.f_at[t]]) / p.fishable[t]
        for a in range(ages):
            cohorts.mortality[t, a] = mortality * p.mortality_shape[t, a] + f * selectivity[a]
        forward_step(cohorts, t)
    clear(cohorts)


@inner(inline=False)
def _compare_totals(p: Problem, r: int, k: int) -> float:
    """A source's lognormal part. Leaves its derivatives by ln(predicted) in `pull`."""
    sources, pull, predicted = p.sources, p.pull, p.predicted[k]
    precision, log_values = sources.precision[r, k], sources.log_values[r, k]
    power = p.quantities.values[HYPERSTABILITY] if p.is_cpue[k] else 1.0
    for t in range(len(pull)):
        pull[t] = 0.0
        if precision[t] > 0:
            predicted[t] = dot(p.seen[k, t], p.weights[k, t])
            scale = p.fishing[t] if k == 0 else 1.0
            pull[t] = log_values[t] - power * math.log(scale * predicted[t])
    if k == 0:
        value = 0.0
        for t in range(len(pull)):
            value += precision[t] * pull[t] * pull[t] / 2
            pull[t] *= -precision[t]
            p.d_log_f[t] += pull[t]
        return value
    value, p.log_q[k] = lognormal_index(
        pull, precision, sources.log_catchability[k], sources.catchability_precision[k]
    )
    value, weight = weigh_source(p.trust, r, k, VALUES, value)
    for t in range(len(pull)):
        pull[t] *= weight
        if precision[t] > 0 and p.is_cpue[k] and p.quantities.at[HYPERSTABILITY] >= 0:
            p.quantities.d_values[HYPERSTABILITY] += pull[t] * math.log(predicted[t])
        pull[t] *= power
    return value


@inner(inline=False)
def _compare(p: Problem, r: int, k: int) -> float:
    """One source's negative log-likelihood, passing its derivatives back."""
    cohorts, curves, growth, d_seen = p.cohorts, p.curves, p.growth, p.d_seen
    precision, sampled, timing = p.sources.precision[r, k], p.sampled[r, k], p.sources.timing[k]
    steps, ages = p.shares.shape
    for t in range(steps):
        if precision[t] > 0 or sampled[t]:
            seen, share, numbers = p.seen[k, t], p.shares[t], cohorts.numbers[t]
            selectivity = curves.values[curves.of_step[k, t], p.row_at[t]]
            present(cohorts, t, timing, share)
            for a in range(ages):
                seen[a] = numbers[a] * share[a] * selectivity[a]
    expected, at_length = p.at_length, 0.0
    for t in range(steps):
        if sampled[t]:
            expected[:] = 0.0
            add_lengths(growth, p.row_at[t], p.seen[k, t], expected)
            at_length += multinomial(p.counts[r, k, t], expected, p.d_at_length[t])
    at_length, weight = weigh_source(p.trust, r, k, COMPOSITIONS, at_length)
    value = at_length + _compare_totals(p, r, k)

    for t in range(steps):
        if not (precision[t] > 0 or sampled[t]):
            continue
        c, g, seen, share = curves.of_step[k, t], p.row_at[t], p.seen[k, t], p.shares[t]
        if sampled[t]:
            d_expected = p.d_at_length[t]
            for i in range(len(d_expected)):
                d_expected[i] *= weight
            pull_lengths(growth, g, seen, d_expected, d_seen)
        else:
            d_seen[:] = 0.0
        per_weight = p.pull[t] / p.predicted[k, t] if precision[t] > 0 else 0.0
        selectivity, d_selectivity = curves.values[c, g], curves.d_values[c, g]
        numbers, weights = cohorts.numbers[t], p.weights[k, t]
        for a in range(ages):
            d_total = d_seen[a] + per_weight * weights[a]
            d_selectivity[a] += d_total * numbers[a] * share[a]
            d_seen[a] = d_total * selectivity[a]
        pull_present(cohorts, t, timing, share, d_seen)
        for a in range(ages if p.follows[k] >= 0 else 0):
            growth.d_per_fish[p.follows[k], g, a] += per_weight * seen[a]
    return value


@inner(inline=False)
def _collect(p: Problem, r: int, x: Array, gradient: Array) -> float:
    """Run the cohorts' derivatives back to the parameters. Returns the quantities' priors."""
    cohorts, curves, quantities, spawners = p.cohorts, p.curves, p.quantities, p.spawners
    for t in range(len(p.f_at) - 1, -1, -1):
        backward_step(cohorts, t)
        c, g, f = curves.of_step[0, t], p.row_at[t], p.fishing[t]
        selectivity, d_selectivity = curves.values[c, g], curves.d_values[c, g]
        numbers, d_numbers, weights = cohorts.numbers[t], cohorts.d_numbers[t], p.weights[0, t]
        d_mortality = cohorts.d_mortality[t]
        d_log_f = gradient[p.f_at[t]] = p.d_log_f[t] + f * dot(d_mortality, selectivity)
        d_fishable = -d_log_f / p.fishable[t] if p.sources.precision[r, 0, t] > 0 else 0.0
        for a in range(len(numbers)):
            d_selectivity[a] += f * d_mortality[a] + d_fishable * numbers[a] * weights[a]
            d_numbers[a] += d_fishable * selectivity[a] * weights[a]
        for a in range(len(numbers) if p.follows[0] >= 0 else 0):
            p.growth.d_per_fish[0, g, a] += d_fishable * numbers[a] * selectivity[a]
        if quantities.at[MORTALITY] >= 0:
            quantities.d_values[MORTALITY] += dot(d_mortality, p.mortality_shape[t])
        d_log = cohorts.d_numbers[t, 0] * cohorts.recruits[t]
        gradient[LOG_R0] += d_log
        if p.recruits.at[t] >= 0:
            gradient[p.recruits.at[t]] += d_log
    for a in range(1, len(p.initial_at)):
        d_log = cohorts.d_numbers[0, a] * cohorts.numbers[0, a]
        gradient[LOG_R0] += d_log
        spawners.d_log_unfished[0, a] += d_log
        if p.initial_at[a] >= 0:
            gradient[p.initial_at[a]] += d_log
    if quantities.at[MORTALITY] >= 0:
        quantities.d_values[MORTALITY] += pull_unfished(spawners, quantities.values[MORTALITY])
    _pull_curves(curves, quantities, p.growth.d_mean)
    if p.growth.estimated:
        pull_growth(p.growth, quantities.values, quantities.d_values)
    return pull_quantities(quantities, x, gradient)


@inner(inline=False)
def _priors(p: Problem, r: int, x: Array, gradient: Array) -> float:
    value, d_log_r0 = spawned_prior(
        p.spawners, p.recruits, p.cohorts, p.growth, p.row_at,
        p.quantities.values[MORTALITY], math.exp(x[LOG_R0]), x, gradient,
    )  # fmt: skip
    gradient[LOG_R0] += d_log_r0
    for i in p.initial_at:
        if i >= 0:
            value += normal_prior(x, gradient, i, 0.0, p.recruits.sd)
    for t in range(len(p.f_at)):
        miss, sd = 0.0, _EXCESS_SD
        if p.sources.precision[r, 0, t] == 0:
            miss, sd = x[p.f_at[t]] - p.typical_log_f, _UNSEEN_SD
        elif p.fishing[t] > p.highest_f:
            miss = math.log(p.fishing[t] / p.highest_f)
        value += (miss / sd) ** 2 / 2
        p.d_log_f[t] = miss / sd**2
    return value


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    gradient[:] = 0.0
    _run(p, r, x)
    value = _priors(p, r, x, gradient)
    for k in range(len(p.is_cpue)):
        value += _compare(p, r, k)
    return value + _collect(p, r, x, gradient)


@kernel()
def find_fishing(problem: Problem, x: Array, out: Array) -> None:
    """Each step's F, for each row of `x`: one a replicate, or any number for a lone one."""
    for row in range(len(x)):
        _run(problem, min(row, len(problem.counts) - 1), x[row])
        for t in range(out.shape[1]):
            out[row, t] = problem.fishing[t]
