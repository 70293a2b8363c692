"""The unfished state, and the spawning output that recruits depend on, with derivatives."""

import math
from typing import NamedTuple

import numpy as np

from estimators.fitting.age_structured import last_year_of
from estimators.fitting.cohorts import Cohorts, by_step
from estimators.fitting.recruits import Recruits, recruitment_prior
from estimators.lengths.kernel import Growth
from operating_models.arrays import Array
from operating_models.dynamics.cohort import survival
from operating_models.dynamics.equilibrium import per_recruit
from operating_models.dynamics.model import Model
from operating_models.numerics.compiled import inner

# The per-recruit sums exist once, without derivatives, so theirs are central differences over
# this share. They are smooth, and the error is about its square.
NUDGE = 1e-4


class Spawners(NamedTuple):
    """Every table of natural mortality here is for each unit of M."""

    model: Model  # of the first year; its natural mortality is overwritten
    mortality_shape: Array  # (step of the year, age)
    timing: Array  # (step, age): the mortality before spawning is timing Z + offset M
    offset: Array
    fecundity: Array  # (step, age), unless it follows the growth
    unfished: Array  # (step of the year, age), per recruit; this and the rest are working space
    d_log_unfished: Array
    nudged: Array
    surviving: Array  # (step, age), the share that lives to spawn
    d_mortality: Array  # (1,), through `offset`


def spawners_for(model: Model, steps: int, mortality: float) -> Spawners:
    """Given a one-draw model whose M counts as `mortality` units."""
    first, shape = last_year_of(model, 0), (model.steps, model.ages)
    steps = max(steps, model.steps)
    timing = by_step(model.fishing_before_spawning, steps, model.steps)
    offset = by_step(model.mortality_before_spawning, steps, model.steps)
    offset = offset - timing * by_step(model.natural_mortality, steps, model.steps)
    return Spawners(
        model=first,
        mortality_shape=first.natural_mortality[0] / mortality,
        timing=timing,
        offset=offset / mortality,
        fecundity=by_step(model.fecundity, steps, model.steps),
        unfished=np.zeros(shape),
        d_log_unfished=np.zeros(shape),
        nudged=np.zeros(shape),
        surviving=np.zeros(timing.shape),
        d_mortality=np.zeros(1),
    )


@inner(inline=False)
def _survivorship(s: Spawners, mortality: float, out: Array) -> None:
    for step in range(len(out)):
        for a in range(out.shape[1]):
            s.model.natural_mortality[0, step, a] = mortality * s.mortality_shape[step, a]
    per_recruit(s.model, 0, 0.0, out)


@inner()
def find_unfished(s: Spawners, mortality: float) -> None:
    _survivorship(s, mortality, s.unfished)
    s.d_log_unfished[:] = 0.0
    s.d_mortality[0] = 0.0


@inner(inline=False)
def pull_unfished(s: Spawners, mortality: float) -> float:
    """The derivative with respect to M that does not pass through the cohorts' Z."""
    total = s.d_mortality[0]
    for sign in (1.0, -1.0):
        _survivorship(s, mortality * (1 + sign * NUDGE), s.nudged)
        for step in range(len(s.nudged)):
            for a in range(s.nudged.shape[1]):
                if s.unfished[step, a] > 0:
                    change = math.log(s.nudged[step, a] / s.unfished[step, a])
                    total += sign * s.d_log_unfished[step, a] * change / (2 * NUDGE * mortality)
    return total


@inner()
def _follows(growth: Growth) -> bool:
    return growth.estimated and len(growth.at_length) > 0


@inner()
def _fecundity(s: Spawners, growth: Growth, g: int, t: int, a: int) -> float:
    return growth.per_fish[1, g, a] if _follows(growth) else s.fecundity[t, a]


@inner(inline=False)
def _unfished_output(
    s: Spawners, growth: Growth, row_at: Array, mortality: float, d_output: float
) -> float:
    """Unfished spawning output per recruit, passing back any derivative with respect to it."""
    total = 0.0
    for t in range(s.model.steps):
        for a in range(s.model.ages):
            before = s.timing[t, a] * s.mortality_shape[t, a] + s.offset[t, a]
            alive = s.model.spawning_shares[t] * s.unfished[t, a] * survival(mortality * before)
            output = alive * _fecundity(s, growth, row_at[t], t, a)
            total += output
            s.d_log_unfished[t, a] += d_output * output
            s.d_mortality[0] -= d_output * output * before
            if _follows(growth):
                growth.d_per_fish[1, row_at[t], a] += d_output * alive
    return total


@inner(inline=False)
def spawned_prior(
    s: Spawners, recruits: Recruits, cohorts: Cohorts, growth: Growth, row_at: Array,
    mortality: float, r0: float, x: Array, gradient: Array,
) -> tuple[float, float]:  # fmt: skip
    """The prior on each ln(R / R0) in `x`, and its derivative by ln R0 through B0."""
    model, (steps, ages) = s.model, cohorts.numbers.shape
    output, d_output, b0 = recruits.output, recruits.d_output, 1.0
    if recruits.depend:
        b0 = r0 * _unfished_output(s, growth, row_at, mortality, 0.0)
        for t in range(steps):
            output[t] = 0.0
            if not model.spawning_shares[t % model.steps] > 0:
                continue
            for a in range(ages):
                before = s.timing[t, a] * cohorts.mortality[t, a] + s.offset[t, a] * mortality
                s.surviving[t, a] = survival(before)
            for a in range(ages):
                fecundity = _fecundity(s, growth, row_at[t], t, a)
                output[t] += cohorts.numbers[t, a] * s.surviving[t, a] * fecundity

    value, _, d_log_b0 = recruitment_prior(recruits, 0.0, b0, x, gradient)
    if recruits.depend:
        _unfished_output(s, growth, row_at, mortality, d_log_b0 * r0 / b0)
        for t in range(steps):
            for a in range(ages if d_output[t] != 0 else 0):
                d_fish = d_output[t] * s.surviving[t, a]
                d_numbers = d_fish * _fecundity(s, growth, row_at[t], t, a)
                cohorts.d_numbers[t, a] += d_numbers
                cohorts.d_mortality[t, a] -= d_numbers * cohorts.numbers[t, a] * s.timing[t, a]
                s.d_mortality[0] -= d_numbers * cohorts.numbers[t, a] * s.offset[t, a]
                if _follows(growth):
                    growth.d_per_fish[1, row_at[t], a] += d_fish * cohorts.numbers[t, a]
    return value, d_log_b0
