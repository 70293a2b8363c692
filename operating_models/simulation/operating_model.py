"""A stock made ready to run."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from operating_models.arrays import Array, lazy, product
from operating_models.components import Biology, StressedBiology
from operating_models.dynamics import assembly
from operating_models.dynamics.model import Model, table
from operating_models.dynamics.population import Population
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.step import advance, begin, yearly_f
from operating_models.errors import InputError
from operating_models.simulation.inputs import StockInputs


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
    def model(self) -> Model:
        biology = self.biology
        if isinstance(biology, StressedBiology):
            usual = self.timeline(biology.natural_mortality)
            biology = replace(biology, natural_mortality=product(usual, biology.mortality_factor))
        model = self._assemble(biology, self.timeline)._replace(
            curve=self._curve, unfished_by_curve=self.unfished_recruits == "curve"
        )
        model = assembly.with_near_term(model, self.recruitment.near_term, self.years)
        return assembly.with_process_error(model, self.process_error, self.years)

    @lazy
    def recent_model(self) -> Model:
        return self.mean_model(self.recent)

    def mean_model(self, period: slice) -> Model:
        """One year with the means of a period, and no stock-recruit curve."""
        return self._assemble(self.biology, self._means(period))

    @lazy
    def references(self) -> ReferencePoints:
        return self.points_over(self.reference_years)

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
        fishing = assembly.fleet_fishing(self.fleets, self.biology.steps_per_year, means)
        return yearly_f(self.recent_model, np.arange(self.draws), fishing)[:, 0]

    def begin(self) -> Population:
        numbers = table(self.initial_numbers, 1, self.biology.sexes, self.model.ages)[:, 0]
        recruits = np.broadcast_to(self.recruits, (self.draws, self.steps))
        population = begin(self.model, numbers, recruits, self.steps)
        population.unfished[:, 0] /= self.initial_depletion[:, 0, 0, 0]
        return population

    @lazy
    def _curve(self) -> Array:
        return assembly.curve_parameters(self.recent_model, self.recruitment, self.draws)

    def points_over(self, years: tuple[int, int] | None) -> ReferencePoints:
        period = self.recent if years is None else self.span("the reference years", years)
        return ReferencePoints(self.mean_model(period)._replace(curve=self._curve), self.draws)

    def span(self, name: str, years: tuple[int, int]) -> slice:
        """The years (first, last), counted from the first of history."""
        if np.shape(years) != (2,) or not self.first_year <= years[0] <= years[1]:
            raise InputError(f"{name} must be (first, last), from {self.first_year} on: {years}")
        return slice(int(years[0]) - self.first_year, int(years[1]) - self.first_year + 1)

    def _means(self, period: slice) -> assembly.Years:
        return lambda values: assembly.period_mean(self.timeline(values), period)

    def _assemble(self, biology: Biology, years: assembly.Years) -> Model:
        return assembly.assemble(biology, self.fleets, self.recruitment, self.f_ages, years)


_resolved: WeakKeyDictionary[StockInputs, OperatingModel] = WeakKeyDictionary()


def resolve(stock: StockInputs) -> OperatingModel:
    """A stock's one operating model, which lasts as long as the stock."""
    if isinstance(stock, OperatingModel):
        return stock
    if stock not in _resolved:
        _resolved[stock] = OperatingModel(**stock.__getstate__())
    return _resolved[stock]
