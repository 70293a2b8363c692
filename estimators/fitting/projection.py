"""An estimate that is a whole population, and so can be projected by the population model."""

import numpy as np

from estimators.estimate import Projectable
from estimators.period import Pending, Period
from operating_models.arrays import Array, Values, lazy, ratio
from operating_models.dynamics.model import Model
from operating_models.dynamics.population import Population, branch
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.solve_f import f_for_catch, f_for_escapement, fish_at
from operating_models.dynamics.step import advance_to_spawning, yearly_f
from operating_models.errors import InputError


class PopulationEstimate(Projectable):
    """A population at step `now`, with its reference points.

    It keeps a copy of that step only, and recruits to come follow the curve.
    """

    def __init__(
        self,
        model: Model,
        population: Population,
        now: int,
        references: ReferencePoints,
        *,
        failed: Values = False,
    ) -> None:
        super().__init__(failed=failed)
        self._model, self._references, self._now = model, references, now
        # Room for a period of up to a year, and the spawning after it.
        self._state = branch(model, population, now, now + 2 * model.steps)
        self.expect_recruits(self._state)
        last_year = max(now // model.steps - 1, 0) * model.steps
        first = last_year - population.origin
        self._last_year = last_year, population.fishing[:, first : first + model.steps].copy()
        self._last_year[1][:, now - last_year :] = 0.0
        self._past_recruits = population.recruits[:, : now - now % model.steps]

    def expect_recruits(self, state: Population) -> None:
        """Set the multipliers of recruits to come, if they are not to follow the curve."""

    def project_to(self, period: Period) -> None:
        model = self._model
        if period.start == self._now:
            return
        self._state = state = branch(model, self._state, self._now, period.start + 2 * model.steps)
        self.expect_recruits(state)
        for pending in period.pending:
            self.fish_through(pending)
        if self._now < model.steps:  # with no whole year of data, the first year's advice stands in
            self._last_year = 0, state.fishing[:, : model.steps].copy()
        self._now = period.start

    def fish_through(self, pending: Pending) -> None:
        """Cross one period of the gap, as its advice says."""
        span, limit = (pending.start, pending.stop), np.minimum(pending.f, self._period.max_f)
        level = f_for_catch(self._model, self._state, *span, pending.catch[:, None], limit[:, None])
        fish_at(self._model, self._state, *span, level)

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

    def spawning_at_f(self, f: Values) -> Array:
        model, state, now = self._model, self._state, self._now
        level = np.minimum(np.nan_to_num(np.full(len(state.draw), f)), self._period.max_f)
        fish_at(model, state, now, now + model.steps, level[:, None])
        shares = model.spawning_shares[np.arange(now, now + model.steps) % model.steps]
        here = now - state.origin
        return np.asarray((state.spawning[:, here : here + model.steps] * shares).sum(axis=1))

    def b100(self, recruits: float | tuple[int, int | None] | None = None) -> Array:
        steps, draw, mean = self._model.steps, self._state.draw, np.asarray(recruits)
        if recruits is None or isinstance(recruits, tuple | list):
            first, last = recruits or (0, None)
            years = self.year + np.arange(self._past_recruits.shape[1]) // steps
            years -= self._period.start // steps
            if not (chosen := (years >= first) & (years <= (last or self.year))).any():
                raise InputError(f"no recruits are estimated in the years {recruits}")
            mean = steps * self._past_recruits.compress(chosen, axis=1).mean(axis=1)
        return mean * ratio(self._references["b0"], self._references["r0"])[draw]

    def catch_for_escapement(self, escapement: Values, at: str = "spawning") -> Array:
        target, period = np.full(len(self._state.draw), escapement, dtype=float), self._period
        level = f_for_escapement(
            self._model, self._state, self._now, period.stop, target, period.max_f, at == "end"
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
