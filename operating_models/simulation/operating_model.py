"""A stock made ready to run."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np

from operating_models.arrays import Array, Values, for_draws, lazy, product, ratio, with_areas
from operating_models.components import Biology, Fleet, StressedBiology, Tonnes
from operating_models.dynamics import assembly
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import Model, table
from operating_models.dynamics.population import Population
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.step import advance, begin, yearly_f
from operating_models.errors import InputError
from operating_models.simulation.inputs import StockInputs
from operating_models.simulation.usual_fishing import resumed, traced


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class OperatingModel(StockInputs):
    """A stock's tables, its history and its reference points, each worked out when first needed."""

    def timeline(self, values: Array) -> Array:
        """One of the stock's arrays by year, with the future's first year spelled out."""
        return assembly.timeline(values, self.years, self.recent)

    @property
    def recent(self) -> slice:
        """The recent years, counted from the first."""
        return self.span("recent_years", self.recent_years or (self.last_year, self.last_year))

    @lazy
    def recent_fleets(self) -> tuple[Fleet, ...]:
        """The fleets that the future and the reference points take their means from."""
        return traced(self, resumed(self))

    @lazy
    def usual_fleets(self) -> tuple[Fleet, ...]:
        """The fleets whose fishing sets each year's pattern, with the future spelled out."""

        def continued(past: Fleet, recent: Fleet) -> Fleet:
            shape = (-1, self.years, self.biology.steps_per_year)
            if past.fishing.shape[1] > self.steps:
                return past
            future = assembly.period_mean(recent.fishing.reshape(shape), self.recent)[:, 0]
            draw = np.arange(max(len(future), len(past.fishing)))
            parts = [for_draws(part, draw) for part in (past.fishing, future)]
            return replace(past, fishing=np.hstack(parts))

        return tuple(map(continued, traced(self, self.fleets), self.recent_fleets))

    @lazy
    def model(self) -> Model:
        return self._timeline_model(self._stressed())

    @lazy
    def unsuspecting_model(self) -> Model:
        """The model of one who expects each year's stress on M to be that of the year before."""
        if not isinstance(self.biology, StressedBiology):
            return self.model
        return self._timeline_model(self._stressed(delay=1))

    @lazy
    def recent_model(self) -> Model:
        return self.mean_model(self.recent)

    def mean_model(self, period: slice, stressed: bool = False) -> Model:
        """One year with the means of a period, and no stock-recruit curve."""
        biology = self._stressed() if stressed else self.biology
        return self._assemble(biology, self.recent_fleets, self._means(period))

    @lazy
    def regulated(self) -> dict[object, "OperatingModel"]:
        """Its forms under regulations. Every batch asks again, and their points take a while."""
        return {}

    @lazy
    def landing_shares(self) -> tuple[float, ...]:
        """Each fleet's share of the landings, where a regulation fixes them."""
        return ()

    @lazy
    def references(self) -> ReferencePoints:
        years = self.reference_years
        return self.points_over(None if isinstance(years, str) else years)

    @lazy
    def references_in(self) -> Callable[[int], ReferencePoints]:
        """The points that hold in a year, counted from the first."""
        if not self.has_yearly_references:
            return lambda year: self.references
        last = self.last_change
        of_year = cache(lambda year: self.points_of(slice(year, year + 1), stressed=True))
        return lambda year: of_year(min(year, last))

    @property
    def shares_of_b0(self) -> tuple[Values, Values]:
        """The limit and the target, as numbers or by draw."""
        limit, target = (
            ratio(v.amount, self.references["b0"]) if isinstance(v, Tonnes) else v
            for v in (self.limit, self.target)
        )
        return limit, target

    def compounded(self, rate: float, step: int) -> float:
        """What a factor that grows by the share `rate` a year after history is in a step."""
        return (1 + rate) ** max(step // self.model.steps - self.years + 1, 0)

    @property
    def has_yearly_references(self) -> bool:
        return isinstance(self.reference_years, str)

    @property
    def last_change(self) -> int:
        """The year, counted from the first, from which the model's tables repeat."""
        tables = (values for values in self.model if np.ndim(values) > 2)
        return max(np.shape(values)[1] for values in tables) // self.model.steps - 1

    @lazy
    def past(self) -> Population:
        """The history of every draw, run once on the population model."""
        population = self.begin()
        fishing = assembly.fleet_fishing(self.fleets, self.model.steps, lambda values: values)
        population.fishing[:, :-1] = fishing[:, : self.steps]
        advance(self.model, population, 0, self.steps)
        return population

    @lazy
    def recent_f(self) -> Array:
        """Each draw's F at an effort of 1: the mean fishing of the recent years."""
        means = self._means(self.recent)
        fishing = assembly.fleet_fishing(resumed(self), self.biology.steps_per_year, means)
        return yearly_f(self.recent_model, np.arange(self.draws), fishing)[:, 0]

    def begin(self) -> Population:
        model, numbers = self.model, self.initial_numbers
        if model.areas > 1 and with_areas(numbers).shape[4] == 1:
            numbers = product(numbers, self.area_shares[:, :, :1])
        numbers = table(numbers, 1, self.biology.sexes, model.ages, model.areas)[:, 0]
        recruits = np.broadcast_to(self.recruits, (self.draws, self.steps))
        population = begin(self.model, numbers, recruits, self.steps)
        depletion = table(self.initial_depletion[:, :1, :1, :1], 1, 1, model.ages, model.areas)
        population.unfished[:, 0] /= depletion[:, 0]
        return population

    @lazy
    def unfished_numbers(self) -> Array:
        """Per recruit, under the recent years' rates, on the axes with one for the area."""
        model = self._assemble(self.biology, self.recent_fleets, self._means(self.recent), False)
        draws = max(map(len, (model.natural_mortality, model.movement, model.area_shares)))
        numbers = equilibrium(model, np.zeros(draws)).numbers_per_recruit
        return numbers.reshape(draws, 1, model.steps, -1, model.areas, model.ages)

    @lazy
    def area_shares(self) -> Array:
        """Each area's share of those numbers, within a sex and an age."""
        numbers = self.unfished_numbers
        return ratio(numbers, numbers.sum(axis=4, keepdims=True), 1 / numbers.shape[4])

    @lazy
    def _curve(self) -> Array:
        return assembly.curve_parameters(self.recent_model, self.recruitment, self.draws)

    def points_over(self, years: tuple[int, int] | None) -> ReferencePoints:
        period = self.recent if years is None else self.span("the reference years", years)
        return self.points_of(period)

    def points_of(self, period: slice, stressed: bool = False) -> ReferencePoints:
        model = self.mean_model(period, stressed)._replace(curve=self._curve)
        # Scenarios that differ only in their future share their points, which are slow to solve.
        parts = model, self.draws, self.landing_shares
        key = hashlib.sha256(pickle.dumps(parts)).digest()
        return _points.setdefault(key, ReferencePoints(*parts))

    def span(self, name: str, years: tuple[int, int]) -> slice:
        """The years (first, last), counted from the first of history."""
        if np.shape(years) != (2,) or not self.first_year <= years[0] <= years[1]:
            raise InputError(f"{name} must be (first, last), from {self.first_year} on: {years}")
        return slice(int(years[0]) - self.first_year, int(years[1]) - self.first_year + 1)

    def _means(self, period: slice) -> assembly.Years:
        return lambda values: assembly.period_mean(self.timeline(values), period)

    def _stressed(self, delay: int = 0) -> Biology:
        if not isinstance(biology := self.biology, StressedBiology):
            return biology
        years = ((0, 0), (delay, 0), *[(0, 0)] * (biology.mortality_factor.ndim - 2))
        factor = np.pad(biology.mortality_factor, years, mode="edge")
        mortality = product(self.timeline(biology.natural_mortality), factor)
        return replace(biology, natural_mortality=mortality)

    def _timeline_model(self, biology: Biology) -> Model:
        model = self._assemble(biology, self.usual_fleets, self.timeline)._replace(
            curve=self._curve, unfished_by_curve=self.unfished_recruits == "curve"
        )
        model = assembly.with_near_term(model, self.recruitment.near_term, self.years)
        return assembly.with_process_error(model, self.process_error, self.years)

    def _assemble(
        self,
        biology: Biology,
        fleets: tuple[Fleet, ...],
        years: assembly.Years,
        weighted: bool = True,
    ) -> Model:
        weights = self.area_shares if weighted and self.areas else None
        return assembly.assemble(
            biology, fleets, self.recruitment, self.f_ages, years, self.areas, weights
        )


_points: WeakValueDictionary[bytes, ReferencePoints] = WeakValueDictionary()
_resolved: WeakKeyDictionary[StockInputs, OperatingModel] = WeakKeyDictionary()


def resolve(stock: StockInputs) -> OperatingModel:
    """A stock's one operating model, which lasts as long as the stock."""
    if isinstance(stock, OperatingModel):
        return stock
    if stock not in _resolved:
        _resolved[stock] = OperatingModel(**stock.__getstate__())
    return _resolved[stock]
