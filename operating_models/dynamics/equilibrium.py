"""Per-recruit sums and equilibria, for a model of one year."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.dynamics.model import Model, at
from operating_models.dynamics.movement import move_cohort, sum_of_years
from operating_models.dynamics.step import ages_after
from operating_models.numerics.compiled import inner, kernel
from operating_models.stock_recruit import equilibrium_of_row


class Equilibrium(NamedTuple):
    """Yearly values at a constant F, by draw."""

    spawning_per_recruit: Array
    yield_per_recruit: Array
    recruits: Array
    numbers_per_recruit: Array  # (draw, step of the year, class)

    @property
    def spawning(self) -> Array:
        return self.recruits * self.spawning_per_recruit

    @property
    def catch(self) -> Array:
        return self.recruits * self.yield_per_recruit


@inner()
def _rates(model: Model, draw: int, step: int, c: int, level: float) -> tuple[float, float, float]:
    """A class's F, its Z, and its landed weight per fish alive on average."""
    pattern = at(model.pattern, draw, step, model.steps)
    selectivity = at(model.selectivity, draw, step, model.steps)
    landed = at(model.landed, draw, step, model.steps)
    bycatch = at(model.bycatch, draw, step, model.steps)
    f = weight = 0.0
    for fleet in range(len(pattern)):
        f += level * pattern[fleet] * selectivity[fleet, c]
        if level != 0:  # an F of exactly 0 stands for the unfished stock
            f += bycatch[fleet] * selectivity[fleet, c]
        weight += level * pattern[fleet] * landed[fleet, c]
    return f, f + at(model.natural_mortality, draw, step, model.steps)[c], weight


def room_for(model: Model) -> tuple[int, int]:
    """The shape of numbers by (step, class). With areas, working rows follow the steps."""
    return model.steps + (model.areas + 2) * (model.areas > 1), model.natural_mortality.shape[2]


@inner()
def _live_through(
    model: Model, draw: int, step: int, c: int, level: float, alive: float, numbers: Array
) -> tuple[float, float, float]:
    """Count a class in a step. Gives its spawning output, its landings, and the share surviving."""
    f, z, landed = _rates(model, draw, step, c, level)
    survived, spawning = survival(z), 0.0
    numbers[step, c] += alive
    if c < model.areas * model.ages and model.spawning_shares[step] > 0:
        before = at(model.mortality_before_spawning, draw, step, model.steps)[c]
        before += at(model.fishing_before_spawning, draw, step, model.steps)[c] * f
        output = at(model.fecundity, draw, step, model.steps)[c]
        spawning = model.spawning_shares[step] * alive * survival(before) * output
    return spawning, alive * mean_alive(z, survived) * landed, survived


@inner(inline=False)
def _gather_plus_group(
    model: Model, draw: int, step: int, c: int, level: float, rows: Array
) -> None:
    """Every later year repeats the first, so they sum as a geometric series of matrices."""
    left = rows[2:]
    left[:] = 0.0
    for area in range(model.areas):
        left[area, area] = 1.0
    for later in range(step, step + model.steps):
        for area in range(model.areas):
            z = _rates(model, draw, later % model.steps, c + area * model.ages, level)[1]
            for source in range(model.areas):
                left[source, area] *= survival(z)
        for source in range(model.areas):
            move_cohort(model, draw, later % model.steps, c, left[source], rows[1])
    sum_of_years(left, rows[0])


@inner(inline=False)
def _moving_per_recruit(
    model: Model, draw: int, level: float, numbers: Array
) -> tuple[float, float]:
    """`per_recruit`, for cohorts that are spread over areas."""
    rows, areas = numbers[model.steps :], model.areas
    alive, spawning, landings = rows[0], 0.0, 0.0
    for arrival in range(model.steps):
        shares = at(model.area_shares, draw, arrival, model.steps)
        for sex in range(len(model.sex_shares) * (model.recruit_shares[arrival] > 0)):
            for area in range(areas):
                alive[area] = model.recruit_shares[arrival] * model.sex_shares[sex]
                alive[area] *= shares[sex * areas + area]
            step, a, in_plus_group = arrival, 0, 0
            while a < model.ages and in_plus_group < model.steps:
                c, plus = sex * areas * model.ages + a, model.plus_group and a == model.ages - 1
                if plus and in_plus_group == 0:
                    _gather_plus_group(model, draw, step, c, level, rows)
                for area in range(areas):
                    here = c + area * model.ages
                    gave = _live_through(model, draw, step, here, level, alive[area], numbers)
                    spawning, landings = spawning + gave[0], landings + gave[1]
                    alive[area] *= gave[2]
                move_cohort(model, draw, step, c, alive, rows[1])
                if plus:
                    in_plus_group += 1
                elif ages_after(model, step):
                    a += 1
                step = (step + 1) % model.steps
    return spawning, landings


@inner(inline=False)
def per_recruit(model: Model, draw: int, level: float, numbers: Array) -> tuple[float, float]:
    """Spawning output and landings per recruit at a yearly F. Fills `numbers`: see `room_for`."""
    numbers[:] = 0.0
    if model.areas > 1:
        return _moving_per_recruit(model, draw, level, numbers)
    spawning = landings = 0.0
    for arrival in range(model.steps):
        for sex in range(len(model.sex_shares)):
            alive = model.recruit_shares[arrival] * model.sex_shares[sex]
            step, a, in_plus_group = arrival, 0, 0
            while alive > 0 and a < model.ages and in_plus_group < model.steps:
                c, plus = sex * model.ages + a, model.plus_group and a == model.ages - 1
                if plus and in_plus_group == 0:
                    # Every later year repeats the first, so they sum as a geometric series.
                    yearly = 0.0
                    for s in range(model.steps):
                        yearly += _rates(model, draw, s, c, level)[1]
                    alive /= 1 - survival(yearly)
                gave = _live_through(model, draw, step, c, level, alive, numbers)
                spawning, landings, alive = spawning + gave[0], landings + gave[1], alive * gave[2]
                if plus:
                    in_plus_group += 1
                elif ages_after(model, step):
                    a += 1
                step = (step + 1) % model.steps
    return spawning, landings


@inner()
def equilibrium_recruits(model: Model, draw: int, spawning_per_recruit: float) -> float:
    curve = model.curve[min(draw, len(model.curve) - 1)]
    potential = max(spawning_per_recruit * curve[0] / curve[1], 1e-300)
    return curve[0] * equilibrium_of_row(model.curve_kind, curve, potential) / potential


@kernel()
def _evaluate(model: Model, levels: Array, numbers: Array, out: Array) -> None:
    for draw in range(len(levels)):
        out[0, draw], out[1, draw] = per_recruit(model, draw, levels[draw], numbers[draw])
        out[2, draw] = equilibrium_recruits(model, draw, out[0, draw])


def equilibrium(model: Model, levels: Array) -> Equilibrium:
    """The equilibrium at each draw's yearly F. Where F is NaN, so is everything else."""
    missing = np.isnan(levels)
    numbers = np.empty((len(levels), *room_for(model)))
    out = np.empty((3, len(levels)))
    _evaluate(model, np.where(missing, 0.0, levels), numbers, out)
    out[:, missing] = numbers[missing] = np.nan
    return Equilibrium(out[0], out[1], out[2], numbers[:, : model.steps])
