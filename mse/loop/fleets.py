"""How the fleets' effort turns into F. It holds no fish, so the truth and managers share it."""

import numpy as np

from mse.loop.management import Turn
from operating_models.arrays import Array, Values, lazy, ratio
from operating_models.dynamics.model import Model, rows_at
from operating_models.dynamics.population import Population
from operating_models.dynamics.solve_f import f_for_catch
from operating_models.dynamics.step import yearly_f
from operating_models.errors import InputError
from operating_models.simulation.operating_model import OperatingModel

ROUNDING = 1e-9  # a catch or an F this close to its limit has reached it


class Fleets:
    """One stock's. A "level" is a yearly F in their usual pattern, by (replicate, 1 or fleet)."""

    def __init__(
        self, stock: OperatingModel, draw: Array, usual: OperatingModel | None = None
    ) -> None:
        """`usual` is the stock without a batch's own futures, if `stock` has them."""
        self.stock_name, self.names = stock.name, [fleet.name for fleet in stock.fleets]
        self.model, self.draw, self.max_f = stock.model, draw, stock.max_f
        self.recent_f, usual = stock.recent_f[draw, None], usual or stock
        self.shares = np.array(stock.landing_shares) if stock.landing_shares else None
        self.usual_model, self.draws = usual.model, usual.draws
        self.local = np.array([len(fleet.areas or ()) == 1 for fleet in stock.fleets])
        self.local &= stock.model.areas > 1

    def in_season(self, turn: Turn) -> Array:
        """By replicate, whether the fleets fish at all in a decision's steps."""
        return np.broadcast_to(np.any(self.pattern_over(turn), axis=1), len(self.draw))

    def at_sea(self, turn: Turn, groups: int) -> Array:
        """The same by (replicate, 1 or fleet)."""
        if groups == 1:
            return self.in_season(turn)[:, None]
        return np.broadcast_to(self.pattern_over(turn) > 0, (len(self.draw), groups))

    def share_of_year(self, turn: Turn) -> float:
        """A decision's share of its year's usual F, over all draws."""
        model, every = self.usual_model, np.arange(self.draws)
        first = turn.start - turn.start % model.steps
        f = [
            np.mean(
                rows_at(model.pattern, every, s, model.steps)[..., None]
                * rows_at(model.selectivity, every, s, model.steps)
            )
            for s in range(first, first + model.steps)
        ]
        return float(sum((f + f)[turn.start - first : turn.stop - first]) / sum(f))

    def level_at(self, effort: Array) -> Array:
        if not self.recent_f.all():
            raise InputError(
                f"{self.stock_name} had no fishing in its recent years to scale effort by"
            )
        return effort * self.recent_f

    def f_of(self, fishing: Array, first: int) -> Array:
        """The F of a year's fishing, by (replicate, step, fleet), from the step `first`."""
        return yearly_f(self.model, self.draw, fishing, first)[:, 0]

    def f_at(self, level: Array, step: int) -> Array:
        """The F that levels by (replicate, step, fleet) give in the year that holds `step`."""
        first = step - step % self.model.steps
        return self.f_of(self._pattern_of_year(first) * level, first)

    def _pattern_of_year(self, first: int) -> Array:
        model, steps = self.model, range(first, first + self.model.steps)
        return np.stack([rows_at(model.pattern, self.draw, s, model.steps) for s in steps], axis=1)

    def largest_level(self, groups: int, step: int) -> Array | float:
        """That of all fleets together, or of each if it fished alone.

        A fleet of one area stops at the largest F there. At the whole stock's, one that cannot
        take its quota would leave no room for the fleets elsewhere.
        """
        if groups == 1:
            return self.max_f
        alone = np.stack([self.f_at(only, step) for only in np.eye(groups)[:, None, None]], 1)
        if self.local.any():
            alone = np.where(self.local, self._own_areas_f(step), alone)
        return self.max_f / np.where(alone > 0, alone, 1e-6)

    def _own_areas_f(self, step: int) -> Array:
        """Each fleet's F at a level of 1, summed over areas, by (replicate, fleet)."""
        model = self.model._replace(f_weights=np.ones_like(self.model.f_weights[:1]))
        first, alone = step - step % model.steps, np.eye(len(self.names))
        year = self._pattern_of_year(first)
        return np.hstack([yearly_f(model, self.draw, year * only, first) for only in alone])

    def level_for(
        self, model: Model, population: Population, turn: Turn, catch: Array, most: Array | float
    ) -> Array:
        """The level that lands a catch, unless `most` or the largest F comes first."""
        most = np.minimum(most, self.largest_level(catch.shape[1], turn.start))
        return f_for_catch(model, population, turn.start, turn.stop, catch, most)

    def allowed(self, level: Array, turn: Turn, population: Population) -> tuple[Array, Array]:
        """The level cut to the largest F, and where it has reached that, given fishing so far."""
        groups = level.shape[1]
        stopped: Values = False
        if groups > 1 and self.local.any():
            largest = self.largest_level(groups, turn.start)
            level = np.minimum(level, largest)
            stopped = ((level >= largest * (1 - ROUNDING)) & self.at_sea(turn, groups)).any(axis=1)
        f = level[:, 0] if groups == 1 else self._f_of_fleets(level, turn, population)
        if (f > self.max_f).any():
            level = level * np.minimum(1, ratio(self.max_f, f, 1.0))[:, None]
        return level, stopped | (f >= self.max_f * (1 - ROUNDING))

    def _f_of_fleets(self, level: Array, turn: Turn, population: Population) -> Array:
        """The yearly F that a period's levels by fleet stand for, to set against the largest."""
        # A fleet out of season never meets its quota, so its level is at the limit, for no F.
        level = np.where(self.pattern_over(turn) > 0, level, 0.0)[:, None]
        f, first = self.f_at(level, turn.start), turn.start - turn.start % self.model.steps
        if turn.start == first:
            return f
        # Other fleets may have had their season, so the period must fit in what they left.
        steps = np.arange(first, first + self.model.steps)[:, None]
        earlier = population.fishing[:, steps[:, 0] - population.origin] * (steps < turn.start)
        left = self.max_f - self.f_of(earlier, first)
        own = self.f_at(level * ((steps >= turn.start) & (steps < turn.stop)), turn.start)
        return np.maximum(f, self.max_f * ratio(own, left, np.inf))

    def pattern_over(self, turn: Turn) -> Values:
        """Each fleet's fishing in a decision's steps at an F of 1, by (replicate or 1, fleet)."""
        model, steps = self.model, range(turn.start, turn.stop)
        each = [rows_at(model.pattern, self.draw, s, model.steps) for s in steps]
        if model.areas > 1:  # a fleet whose areas are all closed stays in port
            is_open = (rows_at(self._selects, self.draw, s, model.steps) for s in steps)
            each = list(map(np.multiply, each, is_open))
        return sum(each)

    @lazy
    def _selects(self) -> Array:
        return np.asarray(self.model.selectivity.any(axis=3))
