"""One true stock through a run: its populations, the fishing done to them, and the record."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from mse.constraints import Bound, Quota
from mse.procedure import Procedure
from mse.variables import BY_DECISION, REFERENCE_POINTS
from operating_models.arrays import Array, Values, ratio
from operating_models.dynamics import yearly_f
from operating_models.effort import f_for_catch, fish_at
from operating_models.errors import InputError
from operating_models.fishery import Fishery
from operating_models.future import launch
from operating_models.model import rows_at
from operating_models.regulations import regulated
from operating_models.streams import Stream
from operating_models.yearly import yearly_series

_ROUNDING = 1e-9  # a catch this close to its target has met it


class Truth:
    """Years here count from the first year of management."""

    def __init__(
        self, fishery: Fishery, position: int, stream: Stream, span: range, procedure: Procedure
    ) -> None:
        self.unregulated = stock = fishery.stocks[position]
        self.stock = stock = regulated(stock, procedure._regulations_for(stock.name), span.start)
        self.model, self.years, self.replicates = stock._model, len(span), len(stream.replicates)
        self.start = (span.start - stock.first_year) * self.model.steps
        self.stop = self.start + self.years * self.model.steps
        self.stream = stream.named(str(position))
        # One fleet takes all the stocks, so they share its errors.
        self.fleet_stream = stream.named("implementation")
        recruitment = fishery._recruitment_stream(position, stream)
        # Foresight reaches two years past the last decision, and must not depend on the horizon.
        horizon = self.stop + 2 * self.model.steps
        self.population = launch(stock, recruitment, self.start, horizon)
        if procedure.data_lag > 1:  # the first estimates start in steps that a launch leaves out
            past = stock._past.unfished[self.population.draw, : self.start]
            self.population.unfished[:, : self.start] = past
        self.recent_f = stock._recent_f[self.population.draw, None]
        shape = (self.years, len(procedure.decision_steps), self.replicates)  # as it is written
        self.trace = {name: np.full(shape, np.nan) for name in BY_DECISION}

    def periods(self, year: int, decision_steps: tuple[int, ...]) -> list[tuple[int, int]]:
        """The first step of each of a year's decisions, and the step after its last."""
        first = self.start + year * self.model.steps
        return list(pairwise(first + step for step in (*decision_steps, self.model.steps)))

    def note(self, year: int, decision: int, values: Mapping[str, Values]) -> None:
        for name, value in values.items():
            self.trace[name][year, decision] = value

    def in_season(self, start: int, stop: int) -> Array:
        """By replicate, whether the fleets fish at all in these steps."""
        return np.broadcast_to(np.any(self._pattern_over(start, stop), axis=1), self.replicates)

    def aim(self, quota: Quota, start: int) -> Quota:
        """What the fleets really try to take."""
        errors = self.stock.implementation
        noise = self.fleet_stream.lognormal(start - self.start, 1, errors.cv)
        scale = errors.bias * (1 + errors.unreported) * noise
        return Quota(quota.catch * scale, quota.effort * scale, quota.cap * scale)

    def f_needed(self, aim: Quota, start: int, stop: int) -> Array:
        """The level of F at which the fleets reach their aim, or the largest F allowed."""
        limit = self.largest_f(aim.catch.shape[1], start)
        if np.isfinite(aim.effort).any():
            limit = np.minimum(limit, self.f_at_effort(aim.effort))
        catch = np.minimum(aim.catch, aim.cap)
        return f_for_catch(self.model, self.population, start, stop, catch, limit)

    def wanted(self, aim: Quota, level: Array, start: int, stop: int) -> Quota:
        """The aim, with the catch of this level of F standing in where it is only an effort."""
        if np.isfinite(aim.catch).all():
            return aim
        level = self._allowed(level, start, stop)[0]
        catch = fish_at(self.model, self.population, start, stop, level)
        total = np.where(np.isnan(aim.total_catch), catch, aim.total_catch)
        return aim._replace(catch=total[:, None])

    def f_at_effort(self, effort: Array) -> Array:
        if not self.recent_f.all():
            raise InputError(
                f"{self.stock.name} had no fishing in its recent years to scale effort by"
            )
        return effort * self.recent_f

    def past_f(self, first: int) -> Array:
        """The F of the year of history that begins at step `first`; 0 before history."""
        if first < 0:
            return np.zeros(self.replicates)
        fishing = self.population.fishing[:, first : first + self.model.steps]
        return yearly_f(self.model, self.population.draw, fishing, first)[:, 0]

    def last_effort(self) -> Array:
        """The effort of the last year with any fishing before management, or else 1."""
        f = np.zeros(self.replicates)
        for first in reversed(range(0, self.start, self.model.steps)):
            if (f := np.where(f > 0, f, self.past_f(first))).all():
                break
        effort = ratio(f, self.unregulated._recent_f[self.population.draw])
        return np.where(effort > 0, effort, 1.0)

    def largest_f(self, groups: int, start: int) -> Array | float:
        """The highest level for all fleets together, or for each if it fished alone."""
        if groups == 1:
            return self.stock.max_f
        alone = np.stack([self.f_at(only, start) for only in np.eye(groups)[:, None, None]], 1)
        return self.stock.max_f / np.maximum(alone, 1e-6)

    def fish(
        self, year: int, decision: int, period: tuple[int, int], level: Array, aim: Quota
    ) -> None:
        start, stop = period
        level, exhausted = self._allowed(level, start, stop)
        if exhausted.any():
            exhausted &= self.in_season(start, stop)
        biomass = self.population.biomass[:, start]
        taken = fish_at(self.model, self.population, start, stop, level)
        capped = (taken > 0) & (taken >= np.ravel(aim.cap) * (1 - _ROUNDING))
        self.trace["constraint"][year, decision, capped] = Bound.CAP
        missed = aim.total_catch - taken
        missed = np.where(missed > _ROUNDING * taken, missed, 0.0)
        outcome = {"true_biomass": biomass, "taken": taken}
        self.note(
            year,
            decision,
            outcome | {"shortfall": missed * exhausted, "forgone": missed * ~exhausted},
        )

    def record(self) -> dict[str, Array]:
        """Every variable of `mse.variables`."""
        stock, model, population = self.stock, self.model, self.population
        series, draw = yearly_series(model, population, self.start, self.stop), population.draw
        points = {name: stock._references[name][draw] for name in REFERENCE_POINTS}
        b0 = series["dynamic_b0"]
        if not stock.dynamic_b0:
            b0 = np.broadcast_to(points["b0"][:, None], b0.shape)
        before = population.landings[:, max(self.start - model.steps, 0) : self.start]
        return {
            **series,
            "limit": stock.limit * b0,
            "target": stock.target * b0,
            "catch_before": before.sum(axis=2).sum(axis=1)
            if self.start
            else np.full(len(draw), np.nan),
            **points,
            **{name: values.transpose(2, 0, 1).copy() for name, values in self.trace.items()},
        }

    def _allowed(self, level: Array, start: int, stop: int) -> tuple[Array, Array]:
        """The level cut to the largest F allowed, and where it has reached that."""
        max_f = self.stock.max_f
        f = level[:, 0] if level.shape[1] == 1 else self._f_of_fleets(level, start, stop)
        if (f > max_f).any():
            level = level * np.minimum(1, ratio(max_f, f, 1.0))[:, None]
        return level, f >= max_f * (1 - _ROUNDING)

    def _f_of_fleets(self, level: Array, start: int, stop: int) -> Array:
        """The yearly F that a period's levels by fleet stand for, to set against the largest."""
        model, max_f = self.model, self.stock.max_f
        # A fleet out of season never meets its quota, so its level is at the limit, for no F.
        level = np.where(self._pattern_over(start, stop) > 0, level, 0.0)[:, None]
        f, first = self.f_at(level, start), start - start % model.steps
        if start == first:
            return f
        # Other fleets may have had their season, so the period must fit in what they left.
        steps = np.arange(first, first + model.steps)[:, None]
        earlier = self.population.fishing[:, first : first + model.steps] * (steps < start)
        left = max_f - yearly_f(model, self.population.draw, earlier, first)[:, 0]
        own = self.f_at(level * ((steps >= start) & (steps < stop)), start)
        return np.maximum(f, max_f * ratio(own, left, np.inf))

    def _pattern_over(self, start: int, stop: int) -> Array:
        """Each fleet's fishing in these steps at an F of 1, by (replicate or 1, fleet)."""
        model, draw = self.model, self.population.draw
        return sum(rows_at(model.pattern, draw, s, model.steps) for s in range(start, stop))  # type: ignore[return-value]

    def f_at(self, level: Array, step: int) -> Array:
        """The F that levels by (replicate, step, fleet) give in the year that holds `step`."""
        model, draw = self.model, self.population.draw
        first = step - step % model.steps
        year = [rows_at(model.pattern, draw, first + s, model.steps) for s in range(model.steps)]
        return yearly_f(model, draw, np.stack(year, axis=1) * level, first)[:, 0]
