"""Cohorts run forward, and derivatives run back: the frame of every forward assessment model.

An objective fills `mortality` and the entering fish, calls `forward`, adds its data's derivatives
to the `d_` arrays, and calls `backward`. Then `d_numbers` and `d_mortality` are total derivatives.
"""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import grow_older, mean_alive, survival
from operating_models.dynamics.model import Model
from operating_models.numerics.compiled import inner


class Cohorts(NamedTuple):
    """Working arrays by (step, age), for one fit at a time."""

    plus_group: bool
    ageing: Array  # (step,), whether fish move up a class after it
    recruits: Array  # (step,)
    mortality: Array  # Z
    numbers: Array  # at the start; the caller sets the first step's, without recruits
    survived: Array  # exp(-Z)
    alive: Array  # the share alive on average
    d_numbers: Array
    d_mean: Array  # with respect to the mean numbers, numbers times alive
    d_mortality: Array
    row: Array  # (age,)


def cohorts_for(model: Model, steps: int) -> Cohorts:
    ageing = model.ages_every_step | (np.arange(1, steps + 1) % model.steps == 0)
    tables = (np.zeros((steps, model.ages)) for _ in range(7))
    return Cohorts(model.plus_group, ageing, np.zeros(steps), *tables, np.zeros(model.ages))  # type: ignore[call-arg]


def by_step(table: Array, steps: int, steps_per_year: int) -> Array:
    """A one-draw table of the model, with a row for each of `steps`."""
    step = np.arange(steps)
    return table[0, np.minimum(step, table.shape[1] - steps_per_year + step % steps_per_year)]


@inner(inline=False)
def forward(cohorts: Cohorts) -> None:
    _die(cohorts.mortality, cohorts.survived, cohorts.alive)
    for t in range(len(cohorts.numbers)):
        _carry(cohorts, t)
    clear(cohorts)


@inner()
def forward_step(cohorts: Cohorts, t: int) -> None:
    """One step of `forward`, for a model that sets each step's F from its numbers."""
    _die(cohorts.mortality[t], cohorts.survived[t], cohorts.alive[t])
    _carry(cohorts, t)


@inner()
def _die(mortality: Array, survived: Array, alive: Array) -> None:
    for i in range(mortality.size):
        z = mortality.flat[i]
        share = survived.flat[i] = survival(z)
        alive.flat[i] = mean_alive(z, share)


@inner()
def _carry(cohorts: Cohorts, t: int) -> None:
    """Add a step's recruits, and carry its survivors into the next."""
    cohorts.numbers[t, 0] += cohorts.recruits[t]
    for a in range(len(cohorts.row)):
        cohorts.row[a] = cohorts.numbers[t, a] * cohorts.survived[t, a]
    if t + 1 < len(cohorts.numbers):
        grow_older(cohorts.row, cohorts.ageing[t], cohorts.plus_group, cohorts.numbers[t + 1])


@inner()
def clear(cohorts: Cohorts) -> None:
    """Make ready for derivatives."""
    cohorts.d_numbers[:] = 0.0
    cohorts.d_mean[:] = 0.0
    cohorts.d_mortality[:] = 0.0
    cohorts.row[:] = 0.0


@inner(inline=False)
def backward(cohorts: Cohorts) -> None:
    for t in range(len(cohorts.numbers) - 1, -1, -1):
        backward_step(cohorts, t)


@inner()
def backward_step(cohorts: Cohorts, t: int) -> None:
    steps, ages = cohorts.numbers.shape
    later = cohorts.row  # the derivative with respect to each age's survivors
    if t + 1 < steps:
        shift = 1 if cohorts.ageing[t] else 0
        for a in range(ages - 1):
            later[a] = cohorts.d_numbers[t + 1, a + shift]
        stays = cohorts.plus_group or shift == 0
        later[ages - 1] = cohorts.d_numbers[t + 1, ages - 1] if stays else 0.0
    for a in range(ages):
        z, survived, alive = cohorts.mortality[t, a], cohorts.survived[t, a], cohorts.alive[t, a]
        d_alive = (survived - alive) / z if z > 1e-4 else z * (1 / 3) - 0.5
        d_mean, d_survivors = cohorts.d_mean[t, a], later[a] * survived
        cohorts.d_mortality[t, a] += cohorts.numbers[t, a] * (d_mean * d_alive - d_survivors)
        cohorts.d_numbers[t, a] += d_mean * alive + d_survivors


@inner()
def present(cohorts: Cohorts, t: int, timing: float, share: Array) -> None:
    """The share of each age alive at `timing` within a step, or on average if it is negative."""
    if timing == 0.5:  # the usual case, and a root costs far less than an exponential
        for a in range(len(share)):
            share[a] = math.sqrt(cohorts.survived[t, a])
        return
    for a in range(len(share)):
        share[a] = cohorts.alive[t, a] if timing < 0 else survival(timing * cohorts.mortality[t, a])


@inner()
def pull_present(cohorts: Cohorts, t: int, timing: float, share: Array, d_present: Array) -> None:
    """Pass back a derivative with respect to the numbers present at `timing`."""
    if timing < 0:
        for a in range(len(share)):
            cohorts.d_mean[t, a] += d_present[a]
    else:
        for a in range(len(share)):
            cohorts.d_numbers[t, a] += d_present[a] * share[a]
            cohorts.d_mortality[t, a] -= d_present[a] * share[a] * cohorts.numbers[t, a] * timing
