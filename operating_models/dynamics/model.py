"""The population model's parameters, laid out for kernels."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, with_areas
from operating_models.numerics.compiled import inner, view


class Model(NamedTuple):
    """Tables go by (draw, step, ...). One draw stands for all, and the last year repeats for ever.

    A "class" is a sex, an area and an age, in that order, so the females' come first. "Age" in the
    females' tables stands for their classes.
    """

    steps: int  # in a year
    ages: int
    ages_every_step: bool
    plus_group: bool
    f_ages: tuple[int, int]  # the range of classes averaged for F; empty for the highest F
    natural_mortality: Array  # (draw, step, class), per step
    process_error: Array  # (draw, step, class), multiplies survivors; equilibria ignore it
    weight: Array  # (draw, step, class), zero where too young to count as biomass
    mature_weight: Array  # (draw, step, age)
    fecundity: Array  # (draw, step, age), spawning output of a female, mature or not
    mortality_before_spawning: Array  # (draw, step, age), natural only
    fishing_before_spawning: Array  # (draw, step, age), a share of the step's F
    selectivity: Array  # (draw, step, fleet, class), landings and discards together
    landed: Array  # (draw, step, fleet, class), selectivity times weight
    discarded: Array
    pattern: Array  # (draw, step, fleet), the fishing that gives each year an F of 1
    managed: Array  # (fleet,), 0 for a fleet of bycatch, which has no part in F or in the pattern
    bycatch: Array  # (draw, step, fleet), the fishing that goes on at any level of F
    near_term: Array  # (draw, step, 2): recruits that replace the curve's if above 0, and a hinge
    spawning_shares: Array  # (step of the year,), weights of the year's mean spawning output
    recruit_shares: Array  # (step of the year,)
    sex_shares: Array  # (sex,)
    curve_kind: int
    curve: Array  # by draw: R0, B0 and shape; perhaps a power; perhaps its own kind and depensation
    lag: int
    unfished_by_curve: bool = False  # whether dynamic B0's recruits come from its own spawners
    areas: int = 1  # with one, the next three are not read
    area_shares: Array = np.ones((1, 1, 1))  # (draw, step, sex and area), of each sex's recruits
    movement: Array = np.ones((1, 1, 1, 1))  # (draw, step, area moved to, class)
    f_weights: Array = np.ones((1, 1, 1))  # (draw, step, age), each area's part in the stock's F


@inner()
def season(step: int, steps: int) -> int:
    """The step of the year. Dividing would cost an annual stock a tenth of its time."""
    return 0 if steps == 1 else step % steps


@view
def at(table: Array, draw: int, step: int, steps: int) -> Array:
    """One draw's row of a table at one step."""
    return table[min(draw, len(table) - 1), min(step, table.shape[1] - steps + season(step, steps))]


def rows_at(table: Array, draw: Array, step: int, steps: int) -> Array:
    """`at` for a batch. A table with one draw gives one row, which broadcasts."""
    rows = table[:, min(step, table.shape[1] - steps + step % steps)]
    return rows if len(rows) == 1 else rows[draw]


def table(values: Array, steps: int, sexes: int, ages: int, areas: int = 1) -> Array:
    """Turn values on the axes into (draw, step, class)."""
    draws, years = values.shape[:2]
    full = np.broadcast_to(with_areas(values), (draws, years, steps, sexes, areas, ages))
    return np.array(full, dtype=float, order="C").reshape(draws, years * steps, -1)


def by_class(model: Model, values: Array) -> Array:
    """`table` for a model that exists."""
    return table(values, model.steps, len(model.sex_shares), model.ages, model.areas)


def scratch(model: Model) -> Array:
    """Working rows by class, since kernels do not allocate."""
    return np.empty((4, model.natural_mortality.shape[2]))
