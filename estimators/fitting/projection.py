"""An estimate that is a whole population, and so can be projected by the population model."""

import numpy as np

from estimators.estimate import Period, Projectable
from operating_models.arrays import Array, Values, lazy, ratio
from operating_models.dynamics.model import Model
from operating_models.dynamics.population import Population, branch
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.solve_f import f_for_catch, f_for_escapement, fish_at
from operating_models.dynamics.step import advance_to_spawning, yearly_f
from operating_models.errors import InputError


class PopulationEstimate(Projectable):
    """A population at step `now`, with its reference points.

    It keeps a copy of that step only. With `foresight` it also keeps the recruitment deviations to
    come; otherwise recruits follow the curve. `error` multiplies all numbers of fish.
    """

    def __init__(
        self,
        model: Model,
        population: Population,
        now: int,
        references: ReferencePoints,
        *,
        failed: Values = False,
        foresight: bool = False,
        error: Array | None = None,
    ) -> None:
        super().__init__(failed=failed)
        self._model, self._references, self._now = model, references, now
        # Room for a period of up to a year, and the spawning after it.
        self._state = state = branch(model, population, now, now + 2 * model.steps)
        here = now - state.origin
        self.expect_recruits(state)
        if foresight:
            coming = population.multiplier[:, now - population.origin :][:, : 2 * model.steps + 1]
            state.multiplier[:, here : here + coming.shape[1]] = coming
            self._state = state._replace(
                known_until=population.known_until, per_egg=population.per_egg
            )
        if error is not None:
            state.numbers[:, here] *= error[:, None]
            state.biomass[:, here] *= error
            if foresight:
                state.multiplier[:, here:] *= error[:, None]
        last_year = max(now // model.steps - 1, 0) * model.steps
        first = last_year - population.origin
        self._last_year = last_year, population.fishing[:, first : first + model.steps].copy()
        self._last_year[1][:, now - last_year :] = 0.0

    def expect_recruits(self, state: Population) -> None:
        """Set the multipliers of recruits to come, if they are not to follow the curve."""

    def project_to(self, period: Period) -> None:
        model = self._model
        if period.start == self._now:
            return
        self._state = state = branch(model, self._state, self._now, period.start + 2 * model.steps)
        self.expect_recruits(state)
        for pending in period.pending:
            span, limit = (pending.start, pending.stop), np.minimum(pending.f, period.max_f)
            level = f_for_catch(model, state, *span, pending.catch[:, None], limit[:, None])
            fish_at(model, state, *span, level)
        self._now = period.start

    @lazy
    def biomass(self) -> Array:
        return self._state.biomass[:, self._now - self._state.origin].copy()

    @lazy
    def spawning_output(self) -> Array:
        return self._coming_year["spawning"]

    @lazy
    def spawning_biomass(self) -> Array:
        return self._coming_year["spawning_biomass"]

    @lazy
    def depletion(self) -> Array:
        return ratio(self.spawning_output, self._references["b0"][self._state.draw])

    @lazy
    def dynamic_depletion(self) -> Array:
        return ratio(self.spawning_output, self._coming_year["unfished_spawning"])

    @lazy
    def f(self) -> Array:
        start, fishing = self._last_year
        return yearly_f(self._model, self._state.draw, fishing, start)[:, 0]

    @lazy
    def bmsy(self) -> Array:
        return self._references["bmsy"][self._state.draw]

    def reference_f(self, name: str) -> Array:
        return self._references[name][self._state.draw]

    def catch_at_f(self, f: Values) -> Array:
        level = np.full(len(self._state.draw), f, dtype=float)
        if (level < 0).any():
            raise InputError(f"F cannot be negative, as {level.min():g} is")
        missing = np.isnan(level)
        level = np.where(missing, 0.0, np.minimum(level, self._period.max_f))
        catch = fish_at(self._model, self._state, self._now, self._period.stop, level[:, None])
        return np.where(missing, np.nan, catch)

    def catch_for_escapement(self, escapement: Values) -> Array:
        target, period = np.full(len(self._state.draw), escapement, dtype=float), self._period
        level = f_for_escapement(
            self._model, self._state, self._now, period.stop, target, period.max_f
        )
        return self.catch_at_f(level[:, 0])

    @lazy
    def _coming_year(self) -> dict[str, Array]:
        """The year's mean of each spawning series, if last year's fishing is repeated."""
        model, state, now = self._model, self._state, self._now
        steps = np.arange(now, now + model.steps)
        state.fishing[:, steps - state.origin] = self._last_year[1][:, steps % model.steps]
        shares = model.spawning_shares[steps % model.steps]
        advance_to_spawning(model, state, now, steps[shares > 0][-1])
        here = slice(now - state.origin, now - state.origin + model.steps)
        return {
            name: (getattr(state, name)[:, here] * shares).sum(axis=1)
            for name in ("spawning", "spawning_biomass", "unfished_spawning")
        }
