"""What a harvest rule sees."""

from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array, Values, lazy
from operating_models.errors import InputError, check_choice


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


class Estimate:
    """The stock as an estimator sees it at the start of the advice period.

    Every quantity is an array with one value for each replicate. An estimator gives those it has,
    as in `Estimate(biomass=b)`, and asking for any other is an error. `failed` marks the
    replicates whose fit did not converge.
    """

    _QUANTITIES = (
        "biomass", "spawning_output", "spawning_biomass", "depletion", "dynamic_depletion", "f",
    )  # fmt: skip
    _period: Period

    def __init__(self, *, failed: Values = False, **quantities: Values) -> None:
        self.failed = np.asarray(failed, dtype=bool)
        for name, values in quantities.items():
            check_choice("an estimate's quantity", name, self._QUANTITIES)
            vars(self)[name] = np.asarray(values, dtype=float)

    @lazy
    def biomass(self) -> Array:
        """Tonnes."""
        return self._lacks("biomass")

    @lazy
    def spawning_output(self) -> Array:
        """In the stock's units, over the coming year, if fishing stays as in the last."""
        return self._lacks("spawning output")

    @lazy
    def spawning_biomass(self) -> Array:
        """The same spawners, in tonnes."""
        return self._lacks("spawning biomass")

    @lazy
    def depletion(self) -> Array:
        """Spawning output over the static B0."""
        return self._lacks("depletion")

    @lazy
    def dynamic_depletion(self) -> Array:
        """Spawning output over what the same recruits would have given unfished."""
        return self._lacks("dynamic depletion")

    @lazy
    def f(self) -> Array:
        """F in the last whole year of data."""
        return self._lacks("F")

    @lazy
    def index(self) -> Array:
        """From `NoModel`: the index by (replicate, year of data), with NaN in gaps."""
        return self._lacks("index; use NoModel")

    @lazy
    def mean_length(self) -> Array:
        """From `NoModel`: the catch's mean length by (replicate, year of data)."""
        return self._lacks("mean length; use NoModel")

    @lazy
    def data_years(self) -> Array:
        """The years of `index` and `mean_length`."""
        return self._lacks("years of data; use NoModel")

    def reference_f(self, name: str) -> Array:
        """A reference F by name, such as "f40", "fb40", "f01" or "fmsy"."""
        return self._lacks(f"reference point {name}")

    def catch_at_f(self, f: Values) -> Array:
        """The period's landings from the estimated stock at a yearly F."""
        return self._lacks("way to turn an F into a catch")

    def catch_for_escapement(self, escapement: Values) -> Array:
        """The landings that leave this spawning output at the first spawning after the period."""
        return self._lacks("way to turn an escapement into a catch")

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

    def _carry_to(self, period: Period) -> None:
        """Bring the estimate from the end of its data to the start of the period."""
        self._period = period

    def _get(self, name: str) -> Any:
        """A quantity, or NaN if the estimator has none."""
        try:
            return getattr(self, name)
        except MissingQuantity:
            return np.nan

    def _lacks(self, what: str) -> Array:
        # When every fit of a batch has failed, nobody knows what the estimator would have given.
        if self.failed.ndim and self.failed.all():
            return np.full(self.failed.shape, np.nan)
        raise MissingQuantity(f"the estimator gives no {what}")


class MissingQuantity(InputError):
    """A rule asked for something that its estimator does not give."""
