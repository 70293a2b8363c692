"""What a harvest rule sees."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, Values, lazy, settle
from operating_models.errors import check_choice

QUANTITIES = (
    "biomass", "spawning_output", "spawning_biomass", "depletion", "dynamic_depletion", "f",
)  # fmt: skip


class Pending(NamedTuple):
    """A period advised since the data end. Fishing stops at the first of two limits."""

    start: int
    stop: int
    catch: Array  # infinite for none
    f: Array  # yearly, expected of the effort advised; infinite for none


class Period(NamedTuple):
    """The steps that a decision covers, and what managers know without any assessment."""

    start: int
    stop: int
    year: int
    step: int  # of the year, from 0
    steps_per_year: int
    max_f: float
    pending: tuple[Pending, ...]
    last_catch: Array
    last_effort: Array


def lacks(estimate: "Estimate", what: str) -> Array:
    # When every fit of a batch has failed, nobody knows what the estimator would have given.
    if estimate.failed.ndim and estimate.failed.all():
        return np.full(estimate.failed.shape, np.nan)
    raise MissingQuantity(f"the estimator gives no {what}")


def _lacking(what: str) -> lazy[Array]:
    """A quantity until an estimator gives it."""
    return lazy(lambda estimate: lacks(estimate, what))


class Estimate:
    """The stock as an estimator sees it at the start of the advice period.

    Every quantity is an array with one value for each replicate. An estimator gives those it has,
    as in `Estimate(biomass=b)`, and asking for any other is an error. `failed` marks the
    replicates whose fit did not converge.

    `biomass` is in tonnes. `spawning_output`, in the stock's units, and `spawning_biomass`, in
    tonnes, are the coming year's if fishing stays as in the last. `depletion` is spawning output
    over the static B0, and `dynamic_depletion` over the dynamic one. `f` is that of the last whole
    year of data. `NoModel` gives `index` and the catch's `mean_length`, by (replicate, year of
    data) with NaN in gaps, and their `data_years`.
    """

    _period: Period
    biomass = _lacking("biomass")
    spawning_output = _lacking("spawning output")
    spawning_biomass = _lacking("spawning biomass")
    depletion = _lacking("depletion")
    dynamic_depletion = _lacking("dynamic depletion")
    f = _lacking("F")
    index = _lacking("index; use NoModel")
    mean_length = _lacking("mean length; use NoModel")
    data_years = _lacking("years of data; use NoModel")

    def __init__(self, *, failed: Values = False, **quantities: Values) -> None:
        self.failed = np.asarray(failed, dtype=bool)
        for name, values in quantities.items():
            check_choice("an estimate's quantity", name, QUANTITIES)
            vars(self)[name] = np.asarray(values, dtype=float)

    def reference_f(self, name: str) -> Array:
        """A reference F by name, such as "f40", "fb40", "f01" or "fmsy"."""
        return lacks(self, f"reference point {name}")

    def catch_at_f(self, f: Values) -> Array:
        """The period's landings from the estimated stock at a yearly F."""
        return lacks(self, "way to turn an F into a catch")

    def catch_for_escapement(self, escapement: Values) -> Array:
        """The landings that leave this spawning output at the first spawning after the period."""
        return lacks(self, "way to turn an escapement into a catch")

    @property
    def year(self) -> int:
        return self._period.year

    @property
    def step(self) -> int:
        """The step of the year in which the period starts, from 0."""
        return self._period.step

    @property
    def duration(self) -> float:
        """The period's length in years."""
        return (self._period.stop - self._period.start) / self._period.steps_per_year

    @property
    def last_catch(self) -> Array:
        """The catch advised for this period a year ago; at first, the catch then taken."""
        return self._period.last_catch.copy()

    @property
    def last_effort(self) -> Array:
        """The effort allowed a year ago, or before a closure; at first, the last one exerted."""
        return self._period.last_effort.copy()


class Projectable(Estimate, ABC):
    """An estimate with dynamics of its own, by which it can cross a gap in the data."""

    @abstractmethod
    def project_to(self, period: Period) -> None:
        """Move from the end of the data to the start of the period."""


def carry_to(estimate: Estimate, period: Period) -> None:
    """Make an estimate ready for the rule that advises on this period."""
    settle(estimate, _period=period)
    if isinstance(estimate, Projectable):
        estimate.project_to(period)


def quantity_of(estimate: Estimate, name: str) -> Any:
    """NaN if the estimator has none."""
    try:
        return getattr(estimate, name)
    except MissingQuantity:
        return np.nan


class MissingQuantity(InputError):
    """A rule asked for something that its estimator does not give."""


# Given ever longer data of one batch, in turn. A bare array means a biomass in tonnes.
Assessor = Callable[[Observations], Estimate | Array]


@runtime_checkable
class Estimator(Protocol):
    def start(self, assumptions: Assumptions) -> Assessor:
        """Begin a batch. The function returned may remember its earlier fits."""
