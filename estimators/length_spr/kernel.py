"""The likelihood of an equilibrium catch at length. The equations are in docs/estimators/."""

import math
from typing import NamedTuple

from estimators.fitting.densities import multinomial
from estimators.fitting.optimiser import likelihood
from estimators.lengths.kernel import (
    GROWTH,
    Growth,
    Quantities,
    add_lengths,
    grow,
    pull_growth,
    pull_lengths,
    pull_quantities,
    set_quantities,
)
from estimators.lengths.spawners import NUDGE
from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot, mean_alive, survival
from operating_models.dynamics.equilibrium import per_recruit
from operating_models.dynamics.model import Model
from operating_models.numerics.compiled import inner

FIRST_PERIOD = len(GROWTH)  # each period then has three quantities: F, a50 and a95 - a50


class Problem(NamedTuple):
    """A "season" of the data is one step of the model's year, or all of them together."""

    counts: Array  # (replicate, period, season, bin)
    sampled: Array  # (replicate, period, season), whether there are counts
    season_of: Array  # (step of the year,)
    row_at: Array  # (step of the year,), of the growth
    ages: Array
    quantities: Quantities
    growth: Growth
    model: Model  # of one year, fished evenly; its selectivity is overwritten
    caught: Array  # (step of the year, age); this and the rest are working space
    d_caught: Array
    at_length: Array  # (2, bin)


@inner(inline=False)
def catch_at_age(p: Problem, j: int) -> None:
    """The catch per recruit and unit of F, for the period whose quantities begin at `j`."""
    model, values = p.model, p.quantities.values
    for a in range(model.ages):
        logit = math.log(19) * (p.ages[a] - values[j + 1]) / values[j + 2]
        model.selectivity[0, :, 0, a] = 1 / (1 + math.exp(-logit))
    per_recruit(model, 0, values[j], p.caught)
    for step in range(model.steps):
        for a in range(model.ages):
            selected = model.selectivity[0, step, 0, a]
            z = model.natural_mortality[0, step, a] + values[j] / model.steps * selected
            p.caught[step, a] *= selected * mean_alive(z, survival(z))


@inner(inline=False)
def _compare(p: Problem, r: int, period: int) -> float:
    value, expected, d_expected = 0.0, p.at_length[0], p.at_length[1]
    p.d_caught[:] = 0.0
    for season in range(p.sampled.shape[2]):
        if not p.sampled[r, period, season]:
            continue
        expected[:] = 0.0
        for step in range(len(p.row_at)):
            if p.season_of[step] == season:
                add_lengths(p.growth, p.row_at[step], p.caught[step], expected)
        value += multinomial(p.counts[r, period, season], expected, d_expected)
        for step in range(len(p.row_at)):
            if p.season_of[step] == season:
                pull_lengths(p.growth, p.row_at[step], p.caught[step], d_expected, p.d_caught[step])
    return value


@likelihood(Problem)
def negative_log_likelihood(p: Problem, r: int, x: Array, gradient: Array) -> float:
    values, d_values, value = p.quantities.values, p.quantities.d_values, 0.0
    gradient[:] = 0.0
    set_quantities(p.quantities, x)
    if p.growth.estimated:
        grow(p.growth, values)
    for period in range(p.sampled.shape[1]):
        first = FIRST_PERIOD + 3 * period
        catch_at_age(p, first)
        value += _compare(p, r, period)
        for j in range(first, first + 3):
            kept = values[j]
            for sign in (1.0, -1.0):
                values[j] = kept * (1 + sign * NUDGE)
                catch_at_age(p, first)
                for step in range(len(p.caught)):
                    d_values[j] += sign * dot(p.caught[step], p.d_caught[step])
            values[j] = kept
            d_values[j] /= 2 * kept * NUDGE
    if p.growth.estimated:
        pull_growth(p.growth, values, d_values)
    return value + pull_quantities(p.quantities, x, gradient)
