"""How a stock is monitored, and how closely its fleets follow advice."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from operating_models.areas import as_names
from operating_models.arrays import ShortRepr, Values, settle
from operating_models.components import settle_on_axes
from operating_models.errors import (
    MOST_SAMPLED,
    InputError,
    check_choice,
    check_number,
    check_scale,
    check_whole,
)
from operating_models.observations import MEASURES


@dataclass(frozen=True, eq=False, repr=False)
class Index(ShortRepr):
    """A survey or a CPUE that the operating model simulates.

    Its mean is bias q X (X / X_last)^(hyperstability - 1). X is what it sees of the stock, and
    X_last is the mean of that in the last year of history.

    Parameters
    ----------
    name
        Each index needs its own. If the stock has a real series of this name, the index continues
        it.
    cv
        Of its lognormal error.
    selectivity
        A list by age, or values from `by`. None makes it a CPUE, which follows the fleets'
        selectivity.
    measure
        "biomass", "numbers", "spawning", or "length" for the mean length of what it sees.
    steps
        The steps of the year, from 0, in which it is taken.
    timing
        The share of the step that has passed by then. None is the mean over the step.
    every
        Years between future surveys, counted from the last one made.
    past_years
        The years of history in which it was made. By default all.
    catchability
        q. By default it matches the real series, or is 1.
    catchability_cv
        If given, estimators are told q as a prior with this CV.
    bias
        Multiplies the index, unknown to estimators.
    hyperstability
        Under 1, the index falls more slowly than the stock.
    drift
        The share by which q grows each year after history, unknown to estimators.
    age_samples, length_samples
        The effective numbers of fish aged and measured each time.
    real_hyperstability
        The power that the real series is taken to have. By default `hyperstability`.
    rho
        The autocorrelation of its errors from year to year.
    age_sd
        If given, it reports numbers at age in place of a sample. Each has a lognormal error of
        median 1 and this log sd, beside the error `cv` that all share. It is a number, or a list by
        age.
    areas
        The names of the `Areas` that it sees. By default all.

    Examples
    --------
    >>> acoustic = mse.Index("acoustic", cv=0.25, timing=0.5, every=2, age_samples=100)
    >>> cpue = mse.Index("cpue", cv=0.3, selectivity=None, drift=0.02)
    """

    name: str = "survey"
    cv: float = 0.2
    selectivity: Values = 1.0
    measure: str = "biomass"
    steps: tuple[int, ...] = (0,)
    timing: float | None = None
    every: int = 1
    past_years: tuple[int, ...] | None = None
    catchability: float | None = None
    catchability_cv: float | None = None
    bias: float = 1.0
    hyperstability: float = 1.0
    drift: float = 0.0
    age_samples: int = 0
    length_samples: int = 0
    real_hyperstability: float | None = None
    rho: float = 0.0
    age_sd: Values = None
    areas: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        check_choice("measure", self.measure, MEASURES)
        check_number("cv", self.cv, at_least=0)
        check_whole("every", self.every, 1)
        check_whole("age_samples", self.age_samples, 0, MOST_SAMPLED)
        check_whole("length_samples", self.length_samples, 0, MOST_SAMPLED)
        check_number("rho", self.rho, above=-1, below=1)
        check_number("drift", self.drift, above=-1, below=1)
        for name in (
            "bias",
            "hyperstability",
            "real_hyperstability",
            "catchability",
            "catchability_cv",
        ):
            if getattr(self, name) is not None:
                check_number(name, getattr(self, name), above=0)
        if self.timing is not None:
            check_number("timing", self.timing, at_least=0, at_most=1)
        if self.catchability_cv is not None and self.catchability is None:
            raise InputError(f"{self.name}: catchability_cv needs a catchability")
        settle(self, steps=tuple(self.steps), areas=as_names(self.areas))
        settle_on_axes(self, "selectivity", "age_sd")


@dataclass(frozen=True, eq=False, repr=False)
class Sampling(ShortRepr):
    """How a stock is monitored: the data that the operating model simulates for managers.

    Errors are lognormal with mean 1, and compositions are multinomial.

    Parameters
    ----------
    indices
        A list of `Index`. By default, one yearly survey of biomass with a CV of 0.2.
    catch_cv
        Of the error in the catch data.
    catch_bias
        Multiplies the catch data.
    age_samples, length_samples
        The effective numbers of fish aged and measured from each step's catch.
    length_bins
        The evenly spaced midpoints of the length samples, in the units of the stock's `length`.
    catch_age_sd
        If given, the catch is reported as numbers at age, as an `Index` is with `age_sd`.

    Examples
    --------
    >>> sampling = mse.Sampling([mse.Index("acoustic", cv=0.3, every=2)], age_samples=50)
    >>> stock = replace(mse.load_stock("dorado"), sampling=sampling)
    """

    indices: tuple[Index, ...] = (Index(),)
    catch_cv: float = 0.05
    catch_bias: float = 1.0
    age_samples: int = 100
    length_samples: int = 0
    length_bins: Values = None
    catch_age_sd: Values = None

    def __post_init__(self) -> None:
        settle(self, indices=tuple(self.indices))
        settle_on_axes(self, "catch_age_sd")
        check_number("catch_cv", self.catch_cv, at_least=0)
        check_number("catch_bias", self.catch_bias, above=0)
        check_scale(catch_cv=self.catch_cv, catch_bias=self.catch_bias)
        check_whole("age_samples", self.age_samples, 0, MOST_SAMPLED)
        check_whole("length_samples", self.length_samples, 0, MOST_SAMPLED)
        names = [index.name for index in self.indices]
        if len(set(names)) < len(names):
            raise InputError(f"each index needs its own name, not {names}")
        if self.length_bins is not None:
            settle(self, length_bins=np.array(self.length_bins, dtype=float, ndmin=1))
            gaps = np.diff(self.length_bins)
            if not len(gaps) or gaps[0] <= 0 or not np.allclose(gaps, gaps[0]):
                raise InputError("length_bins must be two or more midpoints that rise evenly")
        elif measures_lengths(self):
            raise InputError("length samples need length_bins")


def measures_lengths(plan: Sampling) -> bool:
    return bool(plan.length_samples) or any(index.length_samples for index in plan.indices)


@dataclass(frozen=True)
class Implementation:
    """How the fleets' catch or effort departs from the advice.

    Parameters
    ----------
    bias
        They aim at the advice times this.
    cv
        Of a lognormal error with mean 1, drawn for each decision.
    unreported
        They take this share more again, which the catch data never show.
    rho
        The error's autocorrelation from year to year.
    creep
        The share by which the F of a unit of effort grows each year after history, unknown to
        managers. Every CPUE's catchability grows with it.

    Examples
    --------
    >>> overshoot = mse.Implementation(bias=1.1, cv=0.1)
    >>> stock = replace(mse.load_stock("ecuador_botella"), implementation=overshoot)
    """

    bias: float = 1.0
    cv: float = 0.0
    unreported: float = 0.0
    rho: float = 0.0
    creep: float = 0.0

    def __post_init__(self) -> None:
        check_number("bias", self.bias, above=0)
        check_number("cv", self.cv, at_least=0)
        check_number("rho", self.rho, above=-1, below=1)
        check_number("creep, a share a year,", self.creep, above=-1, below=1)
        check_number("unreported", self.unreported, at_least=0)
        check_scale(bias=self.bias, cv=self.cv, unreported=self.unreported)
