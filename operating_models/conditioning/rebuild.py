"""Solve a history again under another natural mortality or selectivity.

Two things are held: each fleet's landings in each step, and the last year's spawning output. One
factor on the recruits, and the fishing, give way. Where the landings need a larger factor than the
spawning output allows, the landings win, with a warning.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Array, Values, for_draws, ratio
from operating_models.components import NearTerm, by_draw_and_step
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import rows_at
from operating_models.dynamics.population import Population
from operating_models.dynamics.solve_f import f_for_catch, fish_at
from operating_models.dynamics.step import begin, yearly_f
from operating_models.errors import InputError, warn
from operating_models.simulation.inputs import AnyStock
from operating_models.simulation.operating_model import OperatingModel, resolve
from operating_models.stock_recruit import stated_b0

_TOLERANCE = 1e-5
_WIDEST, _WIDEST_LATER = 100.0, 1.001  # a factor lies between this and its inverse
_HIGHEST_END = 1.5  # times the goal, where the landings cannot be taken with less
_RESTART = 15  # years


class _Replay:
    """The changed stock, made to take the landings of the original."""

    def __init__(self, new: OperatingModel, old: OperatingModel) -> None:
        self.stock, self.draw = new, np.arange(new.draws)
        self.landings = for_draws(old.past.landings, self.draw)[:, :-1]
        self.fishing = for_draws(old.past.fishing, self.draw)[:, :-1]
        self.old_f = yearly_f(old.model, self.draw % old.draws, self.fishing)
        self.highest_f = max(new.max_f, 1.5 * self.old_f.max())
        self.goal = for_draws(_last_spawning(old, old.past), self.draw)

    def run(self, numbers: Array, recruits: Array) -> Population:
        model = self.stock.model
        population = begin(model, numbers, recruits, self.stock.steps)
        for step in range(self.stock.steps):
            # A fleet that only discards keeps its fishing.
            lands = self.landings[:, step] > 0
            kept = ratio(
                self.fishing[:, step], rows_at(model.pattern, self.draw, step, model.steps)
            )
            catch = np.where(lands, self.landings[:, step], np.inf)
            limit = np.where(lands, 5 * self.highest_f, kept)
            level = f_for_catch(model, population, step, step + 1, catch, limit)
            fish_at(model, population, step, step + 1, level)
        return population

    def failed(self, population: Population) -> Array:
        """Whether landings were missed, or took too high an F, by (draw, year)."""
        f = yearly_f(self.stock.model, self.draw, population.fishing[:, :-1])
        short = population.landings[:, :-1] < self.landings * (1 - _TOLERANCE)
        return (f > self.highest_f) | short.reshape(*f.shape, -1).any(axis=2)

    def excess(self, population: Population) -> Array:
        """The last spawning output over the goal, less 1. A history that fails counts as -1."""
        excess = ratio(_last_spawning(self.stock, population), self.goal, 1.0) - 1
        return np.where(self.failed(population).any(axis=1), -1.0, excess)


def rebuild(stock: AnyStock, original: AnyStock) -> AnyStock:
    """`stock`, which differs from `original` in its rates, with a history that suits them."""
    new, old = resolve(stock), resolve(original)
    replay = _Replay(new, old)
    after, before = (_numbers_per_recruit(each, replay.old_f[:, 0]) for each in (new, old))
    start = for_draws(old.past.numbers[:, 0], replay.draw) * ratio(after, before, 1.0)
    recruits = np.array(np.broadcast_to(old.recruits, (new.draws, new.steps)))
    # Taking fixed catches at a high F amplifies errors, beyond double precision over many decades.
    # So a history that misses is solved again from a later year, with a factor very near 1.
    for first in range(0, new.steps, _RESTART * new.model.steps):
        factor, population = _solve(replay, start, recruits, first)
        recruits[:, first:] *= factor[:, None]
        if first == 0:
            start, scale = start * factor[:, None], factor
        if (abs(replay.excess(population)) <= _TOLERANCE).all():
            break
    _check(replay, population)

    fleets, areas = [], [new.model.areas] * (new.model.areas > 1)
    for k, fleet in enumerate(new.fleets):
        fishing = np.array(for_draws(fleet.fishing, replay.draw))
        fishing[:, : new.steps] = population.fishing[:, :-1, k]
        fleets.append(replace(fleet, fishing=fishing))
    return replace(
        stock,
        fleets=tuple(fleets),
        recruits=recruits,
        initial_numbers=start.reshape(new.draws, 1, 1, new.biology.sexes, *areas, -1),
        recruitment=replace(
            new.recruitment,
            curve=_scaled_curve(new, old, scale),
            near_term=_scaled_near_term(new.recruitment.near_term, scale[:, None]),
        ),
        basis="reconstruction" if old.basis == "assessment" else old.basis,
        origin=None,
    )


def _solve(replay: _Replay, start: Array, recruits: Array, first: int) -> tuple[Array, Population]:
    """The factor on recruits from step `first` on, by bisection: near a collapse the goal is all
    but a step function of it. Each trial runs all draws together."""
    high = np.full(len(recruits), np.log(_WIDEST_LATER if first else _WIDEST))
    low = -high
    later = np.arange(recruits.shape[1]) >= first

    def run(log_factor: Array) -> Population:
        factor = np.exp(log_factor)[:, None]
        return replay.run(start if first else start * factor, recruits * factor**later)

    for _ in range(48):
        middle = (low + high) / 2
        excess = replay.excess(run(middle))
        low = np.where(excess <= _TOLERANCE, middle, low)
        high = np.where(excess >= -_TOLERANCE, middle, high)
        if (low == high).all():
            break
    return np.exp(high), run(high)


def _check(replay: _Replay, population: Population) -> None:
    stock, excess = replay.stock, replay.excess(population)
    draw = abs(excess).argmax()
    if abs(excess[draw]) <= 100 * _TOLERANCE:
        return
    who = f"stock {stock.name!r}: with these changes, {f'draw {draw}' if stock.draws > 1 else 'it'}"
    within = f"at an F within {replay.highest_f:.3g}"
    if (failed := replay.failed(population)[draw]).any():
        cause = f"take the landings of {stock.first_year + failed.argmax()} {within}"
    elif (excess < -100 * _TOLERANCE).any() or 1 + excess[draw] > _HIGHEST_END:
        cause = f"both take its landings {within} and end near its spawning output"
    else:
        warn(f"{who} ends with {excess[draw]:.1%} more spawning output, to take its catch {within}")
        return
    raise InputError(
        f"{who} cannot {cause}; make a smaller change, or use history='keep' to change only the "
        "future"
    )


def _last_spawning(stock: OperatingModel, population: Population) -> Array:
    model = stock.model
    return (population.spawning[:, -1 - model.steps : -1] * model.spawning_shares).sum(axis=1)


def _numbers_per_recruit(stock: OperatingModel, level: Array) -> Array:
    """At equilibrium with the first year's rates, by (draw, class)."""
    first = stock.mean_model(slice(0, 1))
    return equilibrium(first, level).numbers_per_recruit[:, 0]


def _scaled_curve(new: OperatingModel, old: OperatingModel, scale: Array) -> Any:
    def plain(values: Array) -> Any:
        return values if new.draws > 1 else float(values[0])

    curve: Any = new.recruitment.curve
    if stated_b0(curve) is not None:
        after, before = (
            equilibrium(stock.recent_model, np.zeros(new.draws)).spawning_per_recruit
            for stock in (new, old)
        )
        curve = replace(curve, b0=plain(np.asarray(stated_b0(curve)) * scale * after / before))
    return replace(curve, r0=plain(np.asarray(curve.r0) * scale))


def _scaled_near_term(near_term: NearTerm | None, scale: Array) -> NearTerm | None:
    return near_term and replace(
        near_term, **{name: getattr(near_term, name) * scale for name in ("born", "mean", "rest")}
    )


def taking(stock: AnyStock, landings: Values) -> AnyStock:
    """See `Stock.taking`."""
    landings = by_draw_and_step("landings", landings)
    if landings.shape[1] != stock.years or len(landings) not in (1, stock.draws):
        raise InputError(f"landings need one value for each of the {stock.years} years")
    model, population = resolve(stock).model, resolve(stock).begin()
    for year, catch in enumerate(np.broadcast_to(landings, (stock.draws, stock.years)).T):
        period = year * model.steps, (year + 1) * model.steps
        level = f_for_catch(model, population, *period, catch[:, None], stock.max_f)
        fish_at(model, population, *period, level)
    fleets = []
    for k, fleet in enumerate(stock.fleets):
        fishing = np.array(np.broadcast_to(fleet.fishing, (stock.draws, fleet.fishing.shape[1])))
        fishing[:, : stock.steps] = population.fishing[:, :-1, k]
        fleets.append(replace(fleet, fishing=fishing))
    return replace(stock, fleets=tuple(fleets))
