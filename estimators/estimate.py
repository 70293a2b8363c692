"""What a harvest rule sees."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from statistics import NormalDist
from typing import Any, NamedTuple, Protocol, cast, runtime_checkable

import numpy as np

from estimators import indicators
from estimators.memory import Memory
from estimators.period import Period
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, Values, lazy, ratio, settle
from operating_models.errors import check_choice, check_number, check_whole

QUANTITIES = (
    "biomass", "spawning_output", "spawning_biomass", "depletion", "dynamic_depletion", "f",
    "bmsy",
)  # fmt: skip
_NUDGE = 1e-3  # standard errors, for a slope


class Uncertainty(NamedTuple):
    """An estimate's errors, as a number of independent standard normal ones."""

    size: int
    displaced: Callable[[Array], "Estimate"]  # the estimate at given errors, (replicate, size)


def lacks(estimate: "Estimate", what: str) -> Array:
    # When every fit of a batch has failed, nobody knows what the estimator would have given.
    if estimate.failed.ndim and estimate.failed.all():
        return np.full(estimate.failed.shape, np.nan)
    if "_period" in vars(estimate) and not estimate.assessed:
        raise MissingQuantity(f"between assessments there is no {what}; check estimate.assessed")
    raise MissingQuantity(f"the estimator gives no {what}")


def _lacking(what: str) -> lazy[Array]:
    """A quantity until an estimator gives it."""
    return lazy(lambda estimate: lacks(estimate, what))


class Estimate:
    """The stock as an estimator sees it at the start of the advice period. A rule is given one.

    Each quantity is an array with a value for each replicate. An estimator gives those that it has,
    and asking for any other is an error. Whatever the estimator, a rule also has the data, as far
    as their lags allow: `index`, `indices`, `catches`, `mean_length` and `lengths` go by
    (replicate, year of data), with NaN in gaps.

    Parameters
    ----------
    failed
        True for the replicates whose fit did not converge. They take the procedure's `fallback`.
    **quantities
        Any of the attributes below, or your own under any free name. The replicate is their first
        axis.

    Attributes
    ----------
    biomass
        Tonnes.
    spawning_output, spawning_biomass
        The coming year's, if fishing stays as in the last year of data. The first is in the stock's
        own unit, and the second in tonnes.
    depletion, dynamic_depletion
        That spawning output over static B0, and over dynamic B0.
    f
        Fishing mortality in the last whole year of data.
    bmsy
        The spawning output at FMSY, or a production model's biomass there.

    Examples
    --------
    >>> estimate = mse.Estimate(biomass=[1000, 2000], depletion=[0.2, 0.4])
    >>> 0.1 * estimate.biomass * np.minimum(estimate.depletion / 0.4, 1)
    array([ 50., 200.])
    """

    _period: Period
    _index: str | None = None
    _find_uncertainty: Callable[[], Uncertainty] | None = None
    biomass = _lacking("biomass")
    spawning_output = _lacking("spawning output")
    spawning_biomass = _lacking("spawning biomass")
    depletion = _lacking("depletion")
    dynamic_depletion = _lacking("dynamic depletion")
    f = _lacking("F")
    bmsy = _lacking("BMSY")

    def __init__(self, *, failed: Values = False, **quantities: Values) -> None:
        self.failed = np.asarray(failed, dtype=bool)
        for name, values in quantities.items():
            check_quantity(name)
            vars(self)[name] = np.asarray(values, dtype=float)

    def __repr__(self) -> str:
        own = {n for n in QUANTITIES if getattr(type(self), n) is not getattr(Estimate, n)}
        given = [name for name in QUANTITIES if name in own or name in vars(self)]
        return f"<Estimate of {', '.join(given) or 'the data alone'}>"

    @lazy
    def observations(self) -> Observations:
        """All the data that managers have."""
        if "_period" not in vars(self) or (observe := self._period.records.observe) is None:
            raise MissingQuantity("this estimate comes with no data")
        return observe()

    @lazy
    def data_years(self) -> Array:
        """The calendar years of the data."""
        return indicators.years_of(self.observations)

    @lazy
    def index(self) -> Array:
        """The first index of abundance, or the one that `NoModel` names."""
        name = self._index or indicators.of_abundance(self.observations)[0]
        return indicators.yearly_mean(self.observations, self.observations.index(name).values)

    @lazy
    def indices(self) -> dict[str, Array]:
        """Every index, by name."""
        data = self.observations
        return {series.name: indicators.yearly_mean(data, series.values) for series in data.indices}

    @lazy
    def catches(self) -> Array:
        """The reported catch with its dead discards, in tonnes a year."""
        data = self.observations
        return indicators.yearly_mean(data, data.catch.values) * data.steps_per_year

    @lazy
    def mean_length(self) -> Array:
        """The mean length of the catch."""
        return indicators.mean_length(self.observations)

    @lazy
    def lengths(self) -> Array:
        """The catch's share in each of `observations.length_bins`, on a last axis."""
        return indicators.lengths_of(self.observations)

    def combined_index(
        self,
        reference_years: tuple[int, int] | None = None,
        years: int = 1,
        indices: Sequence[str] | None = None,
    ) -> Array:
        """The recent level of several indices together. It is 1 in the reference years.

        Each index is divided by its own reference mean, and those present in a year are averaged.

        Parameters
        ----------
        reference_years
            The (first, last) years. By default, all the years of data at the first decision.
        years
            How many last years are averaged.
        indices
            Their names. By default, all indices of abundance.
        """
        if reference_years is not None:
            indicators.check_years("reference_years", reference_years)
        check_whole("years", years, 1)
        scaled = []
        names = [indices] if isinstance(indices, str) else indices
        for name in names or indicators.of_abundance(self.observations):
            check_choice("an index to combine", name, self.indices)
            mean = indicators.mean_over(self.indices[name], self.data_years, reference_years)
            mean = mean if reference_years else self.recall(f"reference {name}", mean)
            if np.isnan(mean).any():
                raise InputError(f"{name} has no value in the reference years; name other indices")
            scaled.append(ratio(self.indices[name], mean[:, None], np.nan))
        level = indicators.latest(indicators.known_mean(np.array(scaled), axis=0), years)
        self.show(combined_index=level)
        return level

    def recall(self, name: str, first: Values = 0.0) -> Array:
        """What each replicate remembered at an earlier decision.

        Parameters
        ----------
        name
            As given to `remember`.
        first
            The value while nothing is remembered. It is then kept, unless `remember` replaces it.
        """
        return cast(Memory, self._period.records.memory).read(name, first)

    def remember(self, **values: Values) -> None:
        """Keep values for later decisions. A replicate whose fit failed keeps what it had.

        Parameters
        ----------
        **values
            By name: a number, or an array whose first axis is the replicate.
        """
        for name, value in values.items():
            cast(Memory, self._period.records.memory).write(name, value)

    def show(self, **values: Values) -> None:
        """Name the steps of a rule's working, which `mse.advise` then lists.

        Parameters
        ----------
        **values
            By name: a number, or one for each replicate.
        """
        if (shown := self._period.records.shown) is None:
            return
        for name, value in values.items():
            if value is not None:
                if np.asarray(value).dtype.kind not in "biuf" or np.ndim(value) > 1:
                    raise InputError(f"show takes a number for each replicate, and {name} is not")
                shown[name.replace("_", " ")] = np.array(value, dtype=float)

    def reference_f(self, name: str) -> Array:
        """A reference F, per year, as the estimator works it out.

        Parameters
        ----------
        name
            Such as "f40", "fb40", "f01" or "fmsy": see `ReferenceF`.
        """
        return lacks(self, f"reference point {name}")

    def catch_at_f(self, f: Values) -> Array:
        """The tonnes that an F would land from the estimated stock, in the advice period.

        Parameters
        ----------
        f
            A yearly F: a number, or one for each replicate.
        """
        return lacks(self, "way to turn an F into a catch")

    def effort_at_f(self, f: Values) -> Array:
        """The effort, as a multiple of the recent years', that managers expect to give an F.

        Parameters
        ----------
        f
            A yearly F.
        """
        return ratio(f, self._period.records.f_per_effort, np.nan)

    def spawning_at_f(self, f: Values) -> Array:
        """The coming year's spawning output, if it is fished at an F.

        Parameters
        ----------
        f
            A yearly F.
        """
        return lacks(self, "way to turn an F into a spawning output")

    def b100(self, recruits: float | tuple[int, int | None] | None = None) -> Array:
        """The spawning output that mean recruitment would give with no fishing.

        Parameters
        ----------
        recruits
            That mean, or the (first, last) years whose estimates give it. By default all years.
        """
        return lacks(self, "recruits")

    def catch_for_escapement(self, escapement: Values, at: str = "spawning") -> Array:
        """The tonnes that can be landed while leaving enough to spawn.

        Parameters
        ----------
        escapement
            The spawning output to leave, in the stock's unit.
        at
            When it is counted, as in `Escapement`.
        """
        return lacks(self, "way to turn an escapement into a catch")

    def percentile(self, quantity: "str | Callable[[Estimate], Values]", percent: float) -> Array:
        """The value that a quantity falls below with a chance of `percent`, by the fit's errors.

        Those are the errors of the fitted parameters and of the recruits still to come, not of
        what the estimator assumes. They are only worked out when this is called.

        Parameters
        ----------
        quantity
            A name, such as "biomass", or a function of an estimate that gives a number for each
            replicate, such as a rule. ``percentile(ReferenceF("fmsy"), 40)`` is the catch whose
            chance of overfishing, P*, is 40%.
        percent
            Between 0 and 100. At 50 the result is the estimate itself.
        """
        check_number("percent", percent, above=0, below=100)
        if percent < 0.5:
            raise InputError(f"percent runs to 100: for {percent:.0%}, give {100 * percent:g}")
        if not callable(quantity):
            check_choice("a percentile's quantity", quantity, QUANTITIES)
        if self._find_uncertainty is None:
            return lacks(self, "uncertainty")
        size, displaced = self._uncertainty
        records = self._period.records
        records = records._replace(memory=records.memory and records.memory.scratch(), shown=None)
        aside = self._period._replace(records=records)

        def value_at(errors: Array) -> Array:
            carry_to(other := displaced(errors), aside)
            value = quantity(other) if callable(quantity) else getattr(other, quantity)
            if np.asarray(value).dtype.kind not in "iuf" or np.ndim(value) > 1:
                raise InputError(
                    "a percentile needs one number for each replicate; put a rule that closes the "
                    "fishery or gives efforts, such as Threshold, around the one that takes it"
                )
            return np.full(len(errors), value, dtype=float)

        # The value at the likeliest errors that reach the percentile: those along the slope.
        slope = np.zeros((np.size(self.failed), size))
        zero, centre = slope.copy(), value_at(slope)
        for i, nudge in enumerate(_NUDGE * np.eye(size)):
            slope[:, i] = np.nan_to_num(value_at(zero + nudge) - centre)
        direction = ratio(slope, np.sqrt((slope**2).sum(axis=1, keepdims=True)))
        return value_at(NormalDist().inv_cdf(percent / 100) * direction)

    @lazy
    def _uncertainty(self) -> Uncertainty:
        return cast(Callable[[], Uncertainty], self._find_uncertainty)()

    @property
    def year(self) -> int:
        """The year in which the advice period starts."""
        return self._period.year

    @property
    def step(self) -> int:
        """The step of the year in which the period starts, from 0."""
        return self._period.step

    @property
    def duration(self) -> float:
        """The period's part of a yearly amount.

        That is its length in years or, if the procedure has ``spread="season"``, its share of the
        fleets' usual fishing.
        """
        period = self._period
        length = (period.stop - period.start) / period.steps_per_year
        return length if period.share is None else period.share

    @property
    def last_catch(self) -> Array:
        """The catch advised for this period a year ago, less any that the fleets could not take.

        At first, and after advice of an effort, it is the catch then taken.
        """
        self.show(last_advice=self._period.last_catch)
        return self._period.last_catch.copy()

    @property
    def past_advice(self) -> Array:
        """The catches advised so far, by (replicate, decision), oldest first; NaN for an effort."""
        advice = self._period.records.advice
        return np.stack(advice, axis=1) if advice else np.empty((len(self._period.last_catch), 0))

    @property
    def assessed(self) -> bool:
        """False between assessments, when a procedure's `adjust` has only the data."""
        return self._period.records.assessed

    @property
    def last_effort(self) -> Array:
        """The effort exerted in this period a year ago, or before a closure."""
        return self._period.last_effort.copy()


class Projectable(Estimate, ABC):
    """An estimate with dynamics of its own, by which it can cross a gap in the data."""

    @abstractmethod
    def project_to(self, period: Period) -> None:
        """Move from the end of the data to the start of the period."""


def check_quantity(name: str) -> None:
    """An estimator's own quantity must not hide a part of the estimate, nor be a misspelling."""
    if name in QUANTITIES:
        return
    meant = ["spawning_biomass"] * (name.lower() == "ssb") or get_close_matches(
        name.lower(), QUANTITIES, 1, 0.85
    )
    if meant or hasattr(Estimate, name) or name.startswith("_"):
        hint = f"did you mean {meant[0]!r}?" if meant else "the name is taken"
        raise InputError(f"an estimate's quantity cannot be called {name!r}: {hint}")


def to_own_lag(estimate: Estimate, quantity: str) -> Array:
    """The "index" or the "mean_length", without the last years that only other series have."""
    values = getattr(estimate, quantity)
    if "_period" not in vars(estimate) or len(lags := estimate._period.records.lags) < 2:  # noqa: SLF001
        return values
    name = estimate.observations.index(estimate._index).name if quantity == "index" else None  # noqa: SLF001
    return values[:, : np.sum(estimate.data_years <= estimate.year - lags.get(name, lags[None]))]


def carry_to(estimate: Estimate, period: Period) -> None:
    """Make an estimate ready for the rule that advises on this period."""
    settle(estimate, _period=period)
    if isinstance(estimate, Projectable):
        estimate.project_to(period)


def with_uncertainty(estimate: Estimate, find: Callable[[], Uncertainty]) -> Estimate:
    """Let a rule take percentiles of an estimate. `find` is called only if one does."""
    settle(estimate, _find_uncertainty=find)
    return estimate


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
