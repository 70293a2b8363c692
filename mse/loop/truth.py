"""One true stock through a run: its populations, the fishing done to them, and their record."""

import numpy as np

from mse.loop.constraints import Quota
from mse.loop.fleets import ROUNDING, Fleets
from mse.loop.management import Calendar, Management, Scenario, Trace, Turn
from mse.variables import REFERENCE_POINTS
from operating_models.arrays import Array
from operating_models.dynamics.solve_f import f_for_catch, fish_at
from operating_models.dynamics.yearly import yearly_series
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch, recruitment_stream
from operating_models.simulation.regulations import regulated


class Truth:
    def __init__(
        self, scenario: Scenario, position: int, management: Management, stream: Stream
    ) -> None:
        self.unregulated = stock = scenario.stocks[position]
        self.stock = stock = regulated(stock, management.regulations, scenario.years.start)
        self.model, steps = stock.model, stock.model.steps
        start = (scenario.years.start - stock.first_year) * steps
        self.calendar = calendar = Calendar(
            stock.first_year, steps, start, len(scenario.years), management.decision_steps
        )
        self.stream = stream.named(str(position))
        # One fleet takes all the stocks, so they share its errors.
        self.fleet_stream = stream.named("implementation")
        recruitment = recruitment_stream(scenario.correlation, position, stream)
        # Foresight reaches two years past the last decision, and must not depend on the horizon.
        self.population = population = launch(stock, recruitment, start, calendar.stop + 2 * steps)
        if management.data_lag > 1:  # the first estimates start in steps that a launch leaves out
            population.unfished[:, :start] = stock.past.unfished[population.draw, :start]
        self.fleets = Fleets(stock, population.draw)
        self.trace = Trace(calendar, len(population.draw))

    def aim(self, quota: Quota, turn: Turn) -> Quota:
        """What the fleets really try to take."""
        errors = self.stock.implementation
        noise = self.fleet_stream.lognormal(turn.start - self.calendar.start, 1, errors.cv)
        scale = errors.bias * (1 + errors.unreported) * noise
        return Quota(quota.catch * scale, quota.effort * scale, quota.cap * scale)

    def level_for(self, aim: Quota, turn: Turn) -> Array:
        """The level of F at which the fleets reach their aim, or the largest F allowed."""
        limit = self.fleets.largest_level(aim.catch.shape[1], turn.start)
        if np.isfinite(aim.effort).any():
            limit = np.minimum(limit, self.fleets.level_at(aim.effort))
        catch = np.minimum(aim.catch, aim.cap)
        return f_for_catch(self.model, self.population, turn.start, turn.stop, catch, limit)

    def catch_at(self, level: Array, turn: Turn) -> tuple[Array, Array]:
        """The landings of a level, and where the largest F cut it. A later call undoes it."""
        level, exhausted = self.fleets.allowed(level, turn, self.population.fishing)
        return fish_at(self.model, self.population, turn.start, turn.stop, level), exhausted

    def fish(self, level: Array, aim: Quota, turn: Turn) -> Array:
        """Returns where a cap in tonnes stopped the fleets."""
        biomass = self.population.biomass[:, turn.start]
        taken, exhausted = self.catch_at(level, turn)
        if exhausted.any():
            exhausted &= self.fleets.in_season(turn)
        missed = aim.total_catch - taken
        missed = np.where(missed > ROUNDING * taken, missed, 0.0)
        self.trace.note(turn, true_biomass=biomass, taken=taken)
        self.trace.note(turn, shortfall=missed * exhausted, forgone=missed * ~exhausted)
        return (taken > 0) & (taken >= np.ravel(aim.cap) * (1 - ROUNDING))

    def record(self) -> dict[str, Array]:
        """The variables by year and by replicate."""
        stock, population, start = self.stock, self.population, self.calendar.start
        series = yearly_series(self.model, population, start, self.calendar.stop)
        points = {name: stock.references[name][population.draw] for name in REFERENCE_POINTS}
        b0 = series["dynamic_b0"]
        if not stock.dynamic_b0:
            b0 = np.broadcast_to(points["b0"][:, None], b0.shape)
        before = population.landings[:, max(start - self.model.steps, 0) : start]
        return {
            **series,
            "limit": stock.limit * b0,
            "target": stock.target * b0,
            "catch_before": before.sum(axis=2).sum(axis=1) if start else np.full(len(b0), np.nan),
            **points,
        }
