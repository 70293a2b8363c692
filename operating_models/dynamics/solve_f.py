"""Find the F that takes a catch or leaves an escapement.

Over a period, fleets keep the model's pattern across steps and only its level is solved for.
Levels are yearly F, whatever the period's length.
"""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, Values
from operating_models.dynamics.cohort import dot
from operating_models.dynamics.model import Model, at, scratch
from operating_models.dynamics.population import Population, fetch_ahead
from operating_models.dynamics.step import SURVIVORS, advance, check_span, fish, renew
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual

ALL_FLEETS = -1
_CATCH, _AT_SPAWNING, _AT_END = range(3)  # what a target is


class _Search(NamedTuple):
    model: Model
    population: Population
    work: Array
    r: int
    start: int
    stop: int
    fleet: int
    target: float
    kind: int
    last: int  # the step in which the target is met


@inner()
def _set_level(
    model: Model, population: Population, r: int, start: int, stop: int, fleet: int, level: float
) -> None:
    for step in range(start, stop):
        pattern = at(model.pattern, population.draw[r], step, model.steps)
        bycatch = at(model.bycatch, population.draw[r], step, model.steps)
        for k in range(len(pattern)):
            if fleet in (ALL_FLEETS, k):
                share = pattern[k] * population.mix[r, k]
                population.fishing[r, step - population.origin, k] = level * share + bycatch[k]


@implements(residual, _Search)
@inner()
def _miss(search: _Search, level: float) -> float:
    model, population, work, r, start, stop, fleet, target, kind, last = search
    if kind == _CATCH:
        level = max(level, 1e-100)  # so that the catch per unit of F exists
    _set_level(model, population, r, start, stop, fleet, level)
    landed = 0.0
    for step in range(start, last + 1):
        fish(model, population, r, step, work)
        landings = population.landings[r, step - population.origin]
        for k in range(len(landings)):
            if fleet in (ALL_FLEETS, k):
                landed += landings[k]
        if kind == _AT_SPAWNING or step < last:
            renew(model, population, r, step, work)
    if kind == _AT_SPAWNING:
        return target - population.spawning[r, last - population.origin]
    if kind == _AT_END:
        return target - dot(
            at(model.fecundity, population.draw[r], last, model.steps), work[SURVIVORS]
        )
    # F over the catch is nearly linear in F, so this form converges in three or four steps.
    return level - target * (level / landed) if target > 0 else 0.0


@inner()
def _last_step(model: Model, draw: int, start: int, stop: int, kind: int) -> int:
    """For an escapement, the period's last step of fishing, or the first spawning after it."""
    if kind == _CATCH:
        return stop - 1
    step = stop
    for t in range(start, stop):
        for share in at(model.pattern, draw, t, model.steps):
            if share > 0:
                step = t + 1
    if kind == _AT_END:
        return step - 1
    while not model.spawning_shares[step % model.steps]:
        step += 1
    return step


@kernel()
def _solve(
    model: Model,
    population: Population,
    period: tuple[int, int, int],
    targets: Array,
    limits: Array,
    work: Array,
    levels: Array,
) -> None:
    start, stop, kind = period
    groups, guess = targets.shape[1], 0.0 if kind == _CATCH else 0.2
    i = start - population.origin
    for r in range(len(targets)):
        for table in (population.numbers, population.fishing, population.landings):
            fetch_ahead(table, r, i, i + 1)
        _set_level(model, population, r, start, stop, ALL_FLEETS, 0.0)
        last = _last_step(model, population.draw[r], start, stop, kind)
        # Fleets with their own quotas compete, so each is solved in turn until none moves.
        for _ in range(500):
            moved = False
            for k in range(groups):
                fleet, level = k if groups > 1 else ALL_FLEETS, limits[r, k]
                if targets[r, k] < math.inf:
                    search = _Search(
                        model, population, work, r, start, stop, fleet, targets[r, k], kind, last
                    )
                    level = min(first_root(search, guess, level), level)
                moved |= abs(level - levels[r, k]) > 1e-11 * level
                levels[r, k] = level
                _set_level(model, population, r, start, stop, fleet, level)
            if groups == 1 or not moved:
                break


def _search(
    model: Model,
    population: Population,
    period: tuple[int, int, int],
    target: Array,
    limit: Values,
) -> Array:
    check_span(population, period[0], period[1] + (period[2] == _AT_SPAWNING) * model.steps)
    shape = np.broadcast(target, limit).shape
    targets, limits = np.full(shape, target, dtype=float), np.full(shape, limit, dtype=float)
    if targets.shape not in [(len(population.draw), k) for k in (1, model.pattern.shape[2])]:
        raise ValueError(f"targets of shape {targets.shape} do not fit the batch and its fleets")
    levels = np.zeros(targets.shape)
    steps = (int(period[0]), int(period[1]), period[2])
    _solve(model, population, steps, targets, limits, scratch(model), levels)
    return levels


def f_for_catch(
    model: Model, population: Population, start: int, stop: int, catch: Array, limit: Values
) -> Array:
    """The level of F that lands `catch`, or `limit` if that is lower.

    Both are (replicate, 1) for all fleets together, or (replicate, fleet). An infinite catch
    means no quota. The population's steps from `start` on are overwritten.
    """
    return _search(model, population, (start, stop, _CATCH), catch, limit)


def f_for_escapement(
    model: Model,
    population: Population,
    start: int,
    stop: int,
    escapement: Array,
    limit: float,
    at_end: bool = False,
) -> Array:
    """The F that leaves `escapement` as the period's fishing ends, or at the next spawning."""
    population.fishing[:, stop - population.origin :] = 0.0
    return _search(
        model,
        population,
        (start, stop, _AT_END if at_end else _AT_SPAWNING),
        escapement[:, None],
        limit,
    )


def fish_at(model: Model, population: Population, start: int, stop: int, level: Array) -> Array:
    """Advance at a level of F, (replicate, 1 or fleet), and return each replicate's landings."""
    _search(
        model, population, (start, stop, _CATCH), np.full((len(population.draw), 1), np.inf), level
    )
    advance(model, population, start, stop)
    taken = population.landings[:, start - population.origin : stop - population.origin]
    return taken.sum(axis=2).sum(axis=1)
