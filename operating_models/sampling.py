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
    """A survey, or a CPUE if `selectivity` is None, which then follows the fleets'.

    It is taken in the given `steps` of the year, at `timing` within each (None for the step's
    mean): in `past_years` (by default all of history), then `every` so many years from the last.
    Its mean is bias q X (X / X_last)^(hyperstability - 1), where X is what it sees and X_last the
    mean of that in the last year of history. After history q grows by the share `drift` a year.
    `catchability` is q; by default it matches the stock's real series of this name, or is 1.
    That series is taken to have the power `real_hyperstability`, by default `hyperstability`.
    With `catchability_cv`, estimators are told q as a prior, but never the bias or the drift.

    `measure` is "biomass", "numbers", "spawning", or "length" for the mean length of what it sees.
    `rho` is the autocorrelation of its errors from year to year. With `age_sd`, a number or one
    for each age, it reports numbers at age in place of a sample. Each has its own lognormal error,
    of median 1 and that log sd, beside the error `cv` that all ages share. In a stock with
    `Areas`, it sees those that `areas` names, by default all.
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
    """A sampling plan. Errors are lognormal with mean 1, and compositions multinomial.

    The samples are effective sizes for the catch of each step; `length_bins` are midpoints.
    With `catch_age_sd`, the catch is reported as numbers at age, as an `Index` is with `age_sd`.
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
    """Fleets aim at the advice times `bias`, with a lognormal error of mean 1 and this `cv`.

    They take the share `unreported` more again, which the catch data never show. `rho` is the
    error's autocorrelation from year to year. After history, the F of a unit of effort grows by the
    share `creep` a year, unknown to managers, and every CPUE's catchability grows with it.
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
