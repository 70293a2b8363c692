"""Per-recruit sums and equilibria, for a model of one year."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.dynamics.model import Model, at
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


@inner(inline=False)
def per_recruit(model: Model, draw: int, level: float, numbers: Array) -> tuple[float, float]:
    """Spawning output and landings per recruit at a yearly F. Fills `numbers`, (step, class)."""
    numbers[:] = 0.0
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
                f, z, landed = _rates(model, draw, step, c, level)
                survived = survival(z)
                numbers[step, c] += alive
                landings += alive * mean_alive(z, survived) * landed
                if sex == 0 and model.spawning_shares[step] > 0:
                    before = at(model.mortality_before_spawning, draw, step, model.steps)[a]
                    before += at(model.fishing_before_spawning, draw, step, model.steps)[a] * f
                    output = at(model.fecundity, draw, step, model.steps)[a]
                    spawning += model.spawning_shares[step] * alive * survival(before) * output
                alive *= survived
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
    numbers = np.empty((len(levels), model.steps, model.natural_mortality.shape[2]))
    out = np.empty((3, len(levels)))
    _evaluate(model, np.where(missing, 0.0, levels), numbers, out)
    out[:, missing] = numbers[missing] = np.nan
    return Equilibrium(out[0], out[1], out[2], numbers)
