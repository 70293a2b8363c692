"""What a rule sees of a surplus production fit."""

import math

import numpy as np

from estimators.estimate import Projectable, lacks
from estimators.fitting.age_structured import recent_seasons
from estimators.period import Period
from estimators.production import kernel
from estimators.production.kernel import CAPACITY, RATE, SHAPE
from operating_models.arrays import Array, Values, lazy, ratio
from operating_models.dynamics.reference_points import parse_f
from operating_models.errors import InputError


class ProductionEstimate(Projectable):
    """A biomass that grows by its own production curve. F is the catch over the biomass.

    `rates` is each past step's F, and `landed` the share of the catch that is landed. `seasons`
    spreads future fishing over a year's steps, by default as in the recent years.
    """

    def __init__(
        self,
        x: Array,
        biomass: Array,
        rates: Array,
        steps: int,
        landed: Array,
        failed: Array,
        seasons: Array | None = None,
    ) -> None:
        super().__init__(failed=failed, biomass=biomass)
        self._x, self._steps, self._landed = np.array(x, order="C"), steps, landed
        years = max(rates.shape[1] // steps, 1)
        by_year = np.zeros((len(x), years * steps))
        by_year[:, : rates.shape[1]] = rates[:, : years * steps]
        by_year = by_year.reshape(len(x), years, steps)
        self.f = by_year[:, -1].sum(axis=1)
        recent = recent_seasons(rates, steps)
        if seasons is not None:
            recent[:] = seasons
        self._seasons = ratio(recent, recent.sum(axis=1, keepdims=True), 1 / steps)

    @lazy
    def depletion(self) -> Array:
        """Biomass over the carrying capacity."""
        return self.biomass / np.exp(self._x[:, CAPACITY])

    def reference_f(self, name: str) -> Array:
        rate, shape = np.exp(self._x[:, RATE]), np.exp(self._x[:, SHAPE])
        if name == "fmsy":
            return rate / shape
        if not name.startswith("fb"):
            lacks(self, f"{name}: surplus production has fmsy, and points like fb40")
        level = math.log(parse_f(name)[1])
        return rate * np.array([kernel.surplus(level, n) for n in shape])

    def catch_at_f(self, f: Values) -> Array:
        level = np.full(len(self._x), f, dtype=float)
        if (level < 0).any():
            raise InputError(f"F cannot be negative, as {level.min():g} is")
        pattern = self._pattern(self._period.start, self._period.stop)
        catch = self._project(np.nan_to_num(level)[:, None] * pattern)[1]
        return np.where(np.isnan(level), np.nan, catch * self._landed)

    def project_to(self, period: Period) -> None:
        for pending in period.pending:
            pattern = self._pattern(pending.start, pending.stop)
            shares = ratio(pattern, pattern.sum(axis=1, keepdims=True), 1 / pattern.shape[1])
            killed = pending.catch / self._landed
            for share, season in zip(shares.T, pattern.T, strict=True):
                with np.errstate(invalid="ignore"):  # none of an infinite limit is NaN: no limit
                    rate = np.fmin(share * killed / self.biomass, season * pending.f)
                self.biomass = self._project(np.where(share > 0, rate, 0.0)[:, None])[0]

    def _pattern(self, start: int, stop: int) -> Array:
        # Indexing would lay it out by columns, and its sums would round by the size of the batch.
        return self._seasons.take(np.arange(start, stop) % self._steps, axis=1)

    def _project(self, rates: Array) -> tuple[Array, Array]:
        """The biomass after steps at these rates, and their catch."""
        biomass, catch = np.array(self.biomass), np.empty(len(rates))
        kernel.project(self._x, 1 / self._steps, np.ascontiguousarray(rates), biomass, catch)
        return biomass, catch
