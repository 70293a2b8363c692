"""The estimate of perfect information and of the shortcut: a copy of the truth, with no future."""

from collections.abc import Callable
from typing import Any

import numpy as np

from estimators.fitting.projection import PopulationEstimate
from estimators.period import Pending
from mse.loop.management import Turn
from mse.loop.truth import Truth
from operating_models.arrays import Array, Values, ratio
from operating_models.dynamics.model import Model
from operating_models.dynamics.solve_f import f_for_catch, fish_at
from operating_models.simulation.operating_model import OperatingModel

_BIOLOGY = (
    "natural_mortality", "weight", "mature_weight", "fecundity", "mortality_before_spawning",
    "fishing_before_spawning", "selectivity", "landed", "discarded", "movement", "area_shares",
)  # fmt: skip
_MOST_ROUNDS, _CLOSE = 200, 1e-12


class TrueEstimate(PopulationEstimate):
    """The true population at `cutoff`. The shortcut's `error` multiplies all numbers of fish.

    With no error, and no gap after the data, it knows the recruits that arrive within the advice
    period. With one, its reference Fs are those that `believed` gives, if any.
    """

    def __init__(
        self,
        truth: Truth,
        cutoff: int,
        turn: Turn,
        error: Array | None,
        believed: Callable[[int, str], Array] | None,
    ) -> None:
        stock, population = truth.stock, truth.population
        self._year = max(turn.start - (error is not None), 0) // stock.model.steps
        model = stock.model if error is None else _as_known(stock, turn, population.draw.max() + 1)
        super().__init__(model, population, cutoff, stock.references_in(self._year))
        self._fleets, self._believed = truth.fleets, believed
        self._shares, self._past_fishing = np.array(stock.landing_shares), stock.past.fishing
        state, here = self._state, cutoff - self._state.origin
        if error is not None:
            state.numbers[:, here] *= error[:, None]
            state.biomass[:, here] *= error
            if cutoff == turn.start:
                state.multiplier[:, here:] *= error[:, None]
        elif cutoff == turn.start:
            coming = population.multiplier[:, turn.start : turn.stop]
            state.multiplier[:, here : here + coming.shape[1]] = coming
            known_until = min(population.known_until, turn.stop)
            self._state = state._replace(known_until=known_until, per_egg=population.per_egg)

    def reference_f(self, name: str) -> Array:
        if self._believed is None:
            return super().reference_f(name)
        return self._believed(self._year, name)

    def fish_through(self, pending: Pending) -> None:
        """Just as the fleets would. Before management, at the F that it took, however high."""
        model, state, fleets = self._model, self._state, self._fleets
        turn = Turn(0, 0, pending.start, pending.stop)
        if pending.by_fleet is None:
            first = turn.start - turn.start % model.steps
            f = fleets.f_of(self._past_fishing[state.draw, first : first + model.steps], first)
            most = np.maximum(f, fleets.max_f)[:, None]
            level = f_for_catch(model, state, turn.start, turn.stop, pending.catch[:, None], most)
        else:
            level = fleets.level_for(model, state, turn, *pending.by_fleet)
            level = fleets.allowed(level, turn, state)[0]
        fish_at(model, state, turn.start, turn.stop, level)

    def catch_at_f(self, f: Values) -> Array:
        """Under fleets' shares, the quota that gives this F once it has been shared out."""
        catch = super().catch_at_f(f)
        if not len(self._shares):
            return catch
        state, period = self._state, self._period
        steps = slice(period.start - state.origin, period.stop - state.origin)
        for _ in range(_MOST_ROUNDS):
            landed = state.landings[:, steps].sum(axis=1)
            at_sea = self._fleets.at_sea(Turn(0, 0, period.start, period.stop), landed.shape[1])
            quota = ratio(catch, (self._shares * at_sea).sum(axis=1))
            factor = ratio(self._shares * quota[:, None], landed, 1.0)
            moving = (abs(factor - 1) > _CLOSE).any(axis=1)
            if not moving.any():
                break
            mix = state.mix * factor
            mix = ratio(mix, self._fleets.f_at(mix[:, None], period.start)[:, None])
            state.mix[moving] = mix[moving]
            catch = super().catch_at_f(f)
        return quota

    def catch_for_escapement(self, escapement: Values, at: str = "spawning") -> Array:
        catch = super().catch_for_escapement(escapement, at)
        # The F that leaves the escapement depends on the fleets' mix, and the mix on that F.
        moving = np.full(len(catch), len(self._shares) > 0)
        for _ in range(_MOST_ROUNDS):
            if not moving.any():
                break
            again = super().catch_for_escapement(escapement, at)
            catch, moving = np.where(moving, again, catch), moving & ~np.isclose(again, catch, 1e-9)
        return catch


def _as_known(stock: OperatingModel, turn: Turn, draws: int) -> Model:
    """The model without what has yet to happen: later years' rates, a stress, survival's luck."""
    model, steps = stock.model, stock.model.steps
    stop = (turn.start // steps + 1) * steps
    tables: dict[str, Any] = {
        name: np.ascontiguousarray(values[:draws, :stop])
        for name in _BIOLOGY
        if (values := getattr(model, name)).shape[1] > stop
    }
    unsuspecting = stock.unsuspecting_model
    settled = turn.start >= unsuspecting.natural_mortality.shape[1] - steps
    if unsuspecting is not model and not settled and turn.start % steps == 0:
        for name in ("natural_mortality", "mortality_before_spawning"):
            true, expected = (
                _rows(getattr(m, name)[:draws], stop, steps) for m in (model, unsuspecting)
            )
            tables[name] = np.hstack([true[:, : turn.start], expected[:, turn.start :]])
    if model.process_error.shape[1] > turn.start + steps:
        tables["process_error"] = error = model.process_error[:draws].copy()
        error[:, turn.start :] = 1.0
    return model._replace(**tables)


def _rows(table: Array, stop: int, steps: int) -> Array:
    """A table's first `stop` steps. Its last year repeats."""
    rows = np.arange(stop)
    return table.take(np.minimum(rows, table.shape[1] - steps + rows % steps), axis=1)
