"""The season of a depletion estimator, and the one year class that it follows."""

from typing import NamedTuple

import numpy as np

from estimators.fitting.age_structured import History, last_year_of, reconstruct
from estimators.fitting.cohorts import by_step
from estimators.fitting.projection import PopulationEstimate
from operating_models.arrays import Array, Values, ratio
from operating_models.dynamics.assembly import with_pattern
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import Model
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.errors import InputError, check_range
from operating_models.simulation.assumed import Assumed

_LEAST_NEW = 0.1  # of a season's fish, however many the last season is thought to have left
_LEAST_SELECTED = 1e-3


class Cells(NamedTuple):
    """The steps that lie in a season, from the start of the first season that has data."""

    step: Array  # negative before the data
    month: Array  # from 0 at the season's start
    season: Array
    first_year: int  # in which the first season starts, from 0; -1 if before the data


def cells_of(start: int, length: int, steps_per_year: int, steps: int, first_year: int) -> Cells:
    step = np.arange(start + first_year * steps_per_year, steps)
    season, month = np.divmod(step - start, steps_per_year)
    inside = month < length
    return Cells(step[inside], month[inside], season[inside] - first_year, first_year)


def after_longest_gap(present: Array) -> tuple[int, int]:
    """The start and length of the shortest run of steps, round the year, that holds all given."""
    steps = np.flatnonzero(present)
    gaps = np.diff(steps, prepend=steps[-1] - len(present))
    return int(steps[gaps.argmax()]), int(len(present) - gaps.max() + 1)


def weight_by_cell(given: Values, cells: Cells, length: int, steps: int) -> Array:
    """A user's weights: none, one, one a month of the season, or one a step of the data."""
    given = 1.0 if given is None else given
    if np.asarray(given).dtype.kind not in "iuf" or np.ndim(given) > 1:
        raise InputError(f"catch_weight must be a list of numbers, not {given!r}")
    given = np.array(given, dtype=float, ndmin=1)
    if len(given) in (1, length) and len(given) != steps:
        weight = given[cells.month % len(given)]
    elif len(given) >= steps:
        weight = np.where(cells.step >= 0, given[cells.step.clip(0)], np.nan)
        known = np.isfinite(weight)  # a gap takes the month's mean
        sums, counts = (np.bincount(cells.month, v) for v in (np.nan_to_num(weight), known))
        weight = np.where(known, weight, ratio(sums, counts, np.nan)[cells.month])
    else:
        raise InputError(f"catch_weight needs {length} values, one a month of season")
    check_range("the weight of a fish, in every month of the season,", weight, above=0)
    return weight


class Cohort:
    """The year class of a given `age` at the season's start; by default, that of most biomass."""

    def __init__(self, assumptions: Assumed, start: int, length: int, age: float | None):
        self.model = model = assumptions.model
        first_year, ages = last_year_of(model, 0), np.arange(model.ages)
        self.unfished = equilibrium(first_year, np.zeros(1)).numbers_per_recruit[0]
        self.start, self.length, step = start, length, start + np.arange(model.steps)
        # Year classes count from that which recruits in the year when the season starts.
        self.window = after_longest_gap(model.recruit_shares)[0] if model.ages_every_step else 0
        born = step[:, None] - ages * (1 if model.ages_every_step else model.steps)
        self.classes = (born - self.window) // model.steps
        numbers = self.unfished[step % model.steps]
        mass = numbers * _killed(first_year)[0, step % model.steps]
        if age is None:
            known = np.unique(self.classes)
            totals = [mass[:length][self.classes[:length] == each].sum() for each in known]
            self.chosen = known[np.argmax(totals)]
        else:
            self.chosen = self.classes[0, np.abs(assumptions.biology.ages - age).argmin()]
        own = numbers * (self.classes == self.chosen)
        if not own[:length].any(axis=1).all():
            raise InputError("no year class lasts the whole season; set Depletion's season or age")
        self.per_recruit, self.shares = own[0].sum(), ratio(own, own.sum(axis=1, keepdims=True))
        self.carried = mass[0][self.classes[0] == self.chosen - 1].sum() / (
            mass[0][self.classes[0] == self.chosen].sum()
        )

    def biology(self, cells: Cells) -> tuple[Array, Array]:
        """The cohort's natural mortality and its weight in the catch, by cell."""
        model, steps = self.model, self.model.steps
        step = np.where(cells.step < 0, cells.step + steps, cells.step)
        mortality, weight = (
            (by_step(table, step.max() + 1, steps)[step] * self.shares[cells.month]).sum(axis=1)
            for table in (model.natural_mortality, _killed(model))
        )
        return mortality, weight

    def history(
        self, cells: Cells, steps: int, numbers: Array, fishing: Array, curve: Array
    ) -> History:
        """The history with these `numbers` by season, `fishing` by cell and selectivity by month.

        The estimator takes all that it sees for one cohort, so what the season before left is taken
        off the recruits. Year classes yet to be seen, NaN or past the end, are of average size.
        """
        model, first_cells = self.model, np.flatnonzero(cells.month == 0)
        left = numbers * np.exp(-np.add.reduceat(fishing, first_cells, axis=1)) * self.carried
        new = numbers.copy()
        new[:, 1:] = np.maximum(new[:, 1:] - np.nan_to_num(left[:, :-1]), _LEAST_NEW * new[:, 1:])
        mean = ratio(np.nansum(new, axis=1), np.isfinite(new).sum(axis=1), 1.0)[:, None]
        size = np.hstack([np.where(np.isnan(new), mean, new), mean]) / self.per_recruit

        def of_class(year_class: Array) -> Array:
            season = np.minimum(year_class - self.chosen - cells.first_year, size.shape[1] - 1)
            return np.where(season < 0, 0.0, size[:, np.maximum(season, 0)])

        step = np.arange(steps)
        recruits = of_class((step - self.window) // model.steps)
        at_first = self.classes[-self.start] - (self.start > 0)
        # As everywhere, F is that of fully selected fish, which the older ones are.
        own = np.ones((len(numbers), model.steps, 1))
        own[:, : self.length, 0] = np.maximum(curve, _LEAST_SELECTED)
        selectivity = np.where(self.classes == self.chosen, own, self.classes < self.chosen)
        fishing = fishing / own[:, cells.month, 0]
        every_f = np.zeros((len(numbers), steps))
        every_f[:, cells.step[cells.step >= 0]] = fishing[:, cells.step >= 0]
        return History(
            of_class(at_first) * self.unfished[0],
            recruits * model.recruit_shares[step % model.steps],
            every_f,
            np.roll(selectivity, self.start, axis=1),
        )

    def estimate(self, history: History, failed: Array) -> PopulationEstimate:
        """Future effort is even over the season, as the method takes it to be.

        Recent years' effort would not do: a month closed for long could never open again.
        """
        model, population, _ = reconstruct(self.model, history)
        replicates, now = history.recruits.shape
        in_season = np.roll(np.arange(model.steps) < self.length, self.start)
        model = with_pattern(model, in_season[None, :, None].astype(float))
        references = ReferencePoints(last_year_of(model, now), replicates)
        return PopulationEstimate(model, population, now, references, failed=failed)


def _killed(model: Model) -> Array:
    return (model.landed + model.discarded)[:, :, 0]
