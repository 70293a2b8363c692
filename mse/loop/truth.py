"""One true stock through a run: its populations, and the fishing done to them."""

from typing import NamedTuple

import numpy as np

from mse.loop.constraints import Quota
from mse.loop.fleets import ROUNDING, Fleets
from mse.loop.logbook import Fished
from mse.loop.management import Calendar, Management, Scenario, Trace, Turn
from mse.variables import Bound
from operating_models.arrays import Array, Values
from operating_models.dynamics.solve_f import fish_at
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch, recruitment_stream
from operating_models.simulation.realised import realised
from operating_models.simulation.regulations import by_fleet, regulated


class Attempt(NamedTuple):
    """A period's fishing as the fleets set out on it. Arrays go by (replicate, 1 or fleet)."""

    aim: Quota  # the advice, times `error`
    error: Array
    level: Array  # of F, at which they stop
    held_by: Values = Bound.RULE  # by replicate, where another stock stops them sooner


class Truth:
    def __init__(
        self, scenario: Scenario, position: int, management: Management, stream: Stream
    ) -> None:
        self.stream, self.given = stream.named(str(position)), scenario.stocks[position]
        given, regulations = by_fleet(self.given, management.regulations)
        self.unregulated = stock = realised(given, self.stream, scenario.years[-1])
        self.believed = (scenario.believed or scenario.stocks)[position]
        self.stock = stock = regulated(stock, regulations, scenario.years.start)
        self.model, steps = stock.model, stock.model.steps
        start = (scenario.years.start - stock.first_year) * steps
        self.calendar = calendar = Calendar(
            stock.first_year, steps, start, len(scenario.years), management.decision_steps
        )
        # One fleet takes all the stocks, so they share its errors.
        errors, shape = stock.implementation, (calendar.years + 1, steps)
        self.noise = (
            stream.named("implementation").persistent(shape, errors.cv, errors.rho)
            if errors.cv
            else None
        )
        recruitment = recruitment_stream(scenario.correlation, position, stream)
        self.population = population = launch(stock, recruitment, start, calendar.end)
        if management.data_lag > 1:  # the first estimates start in steps that a launch leaves out
            population.unfished[:, :start] = stock.past.unfished[population.draw, :start]
        self.fleets = Fleets(
            stock, population.draw, regulated(given, regulations, scenario.years.start)
        )
        self.trace = Trace(calendar, len(population.draw))

    def attempt(self, quota: Quota, turn: Turn) -> Attempt:
        """What the fleets would do if this stock were the only one."""
        errors = self.stock.implementation
        noise = np.ones((len(quota.catch), 1))
        if self.noise is not None:
            noise = self.noise[:, turn.start - self.calendar.start, None]
        error = errors.bias * (1 + errors.unreported) * noise
        if quota.exact:
            error = np.full(error.shape, 1 + errors.unreported)
        aim = Quota(
            quota.catch * error, quota.effort * error * self.creep(turn.start), quota.cap * error
        )
        most = self.fleets.level_at(aim.effort) if np.isfinite(aim.effort).any() else np.inf
        catch = np.minimum(aim.catch, aim.cap)
        level = self.fleets.level_for(self.model, self.population, turn, catch, most)
        return Attempt(aim, error, level)

    def creep(self, step: int) -> float:
        """The F of a unit of effort, over that of the recent years. An attempt's effort has it."""
        return self.stock.compounded(self.stock.implementation.creep, step)

    def landings_at(self, level: Array, turn: Turn) -> Array:
        """By (replicate, 1 or fleet), as the level goes. Fishing the period again undoes it."""
        level = self.fleets.allowed(level, turn, self.population)[0]
        fish_at(self.model, self.population, turn.start, turn.stop, level)
        return self._landings(turn, level.shape[1])

    def fish(self, attempt: Attempt, turn: Turn) -> Fished:
        population, aim, steps = self.population, attempt.aim, slice(turn.start, turn.stop)
        biomass = population.biomass[:, turn.start]
        level, exhausted = self.fleets.allowed(attempt.level, turn, population)
        taken = fish_at(self.model, population, turn.start, turn.stop, level)
        if exhausted.any():
            exhausted &= self.fleets.in_season(turn)
        groups = aim.catch.shape[1]
        landed = self._landings(turn, groups)
        left = np.where(np.isinf(aim.catch), 0.0, aim.catch - landed)
        missed = left.sum(axis=1)
        missed = np.where(missed > ROUNDING * taken, missed, 0.0)
        self.trace.note(turn, true_biomass=biomass, taken=taken)
        self.trace.note(turn, shortfall=missed * exhausted, forgone=missed * ~exhausted)

        stopped_by = np.full(len(taken), Bound.RULE)
        if missed.any():
            short = (left > ROUNDING * landed) & self.fleets.at_sea(turn, groups)
            stopped_by[(short & np.isfinite(aim.effort)).any(axis=1)] = Bound.MAX_EFFORT
        stopped_by = np.where(attempt.held_by, attempt.held_by, stopped_by)
        stopped_by[exhausted] = Bound.MAX_F
        stopped_by[(taken > 0) & (taken >= np.ravel(aim.cap) * (1 - ROUNDING))] = Bound.CAP
        unseen = attempt.error * self.creep(turn.start)
        landings = population.landings[:, steps] / attempt.error[..., None]
        fishing = population.fishing[:, steps] / unseen[..., None]
        return Fished(landings, fishing, level / unseen, missed > 0, stopped_by)

    def _landings(self, turn: Turn, groups: int) -> Array:
        by_fleet = self.population.landings[:, turn.start : turn.stop].sum(axis=1)
        return by_fleet if groups == by_fleet.shape[1] else by_fleet.sum(axis=1, keepdims=True)
