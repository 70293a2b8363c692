"""The settings of `CatchAtLength`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.recruits import RECRUITMENT
from estimators.lengths.kernel import GROWTH
from estimators.lengths.life_history import LifeHistory
from operating_models.errors import InputError, check_choice, check_range, check_whole

PARTS = ("peak", "rise", "fall")
SELECTIVITY = tuple(f"{gear}_{part}" for gear in ("fleet", "survey") for part in PARTS)


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtLength(LifeHistory, Method):
    """An estimator that follows cohorts by age, and is fitted to catches, indices and lengths.

    This is MESTOCK (Canales et al. 2019). It estimates recruits, each step's F and the
    selectivities. Rates are yearly. A setting left as None takes the value of a MESTOCK file or of
    the stock, and only failing those the default given here. Tables hold no biology, so they need
    `linf`, `k`, `natural_mortality`, `length_weight` and `maturity_length`.

    Parameters
    ----------
    natural_mortality
        The M that it assumes, a yearly rate: a number, a list by age, or values from `by`.
    weight, maturity, fecundity
        Values by age, in place of those by length.
    steepness
        Of its Beverton-Holt curve. By default 1.
    linf, k
        Von Bertalanffy growth: the asymptotic length, and the rate per year.
    first_length
        The mean length at the first age. By default, that for t0 = 0.
    sd_intercept, sd_slope
        The sd of length at age is the intercept plus the slope times the mean. By default 0 and
        0.1.
    length_weight
        The (a, b) of grams = a L^b. Without it, weight stays by age when growth changes.
    maturity_length
        The lengths at which 50% and 95% are mature.
    max_age
        For tables, the plus group in years. By default, the age that 1% reach unfished.
    steps_per_year
        For tables. By default, the steps of the data.
    spawning_time
        For tables, the share of a step before spawning. By default 0.
    estimate
        The settings to estimate, each with the sd of its logarithm's prior about the setting's
        value, as in ``{"linf": 0.1}``. An sd of 0 holds one fixed. It may name the five of growth,
        the six of selectivity, `natural_mortality`, `catchability` and `hyperstability`. By default
        the peaks have 0.3, and the rises 0.5.
    recruitment
        "autocorrelated" or "independent", as in `CatchAtAge`. By default the first, but the second
        for a MESTOCK file.
    reweight
        Whether data that the fit cannot follow count for less. By default they do, but not for a
        MESTOCK file.
    recruitment_sd
        Of log recruits about the curve, and of the first step's numbers. By default 0.6.
    initial_deviations
        False starts from the unfished numbers exactly. By default True.
    selectivity_by
        Whether selectivity goes by mean "length" at age, or by "age" in years.
    fleet_peak, survey_peak
        The point of full selection. By default, at maturity.
    fleet_rise, survey_rise
        The sd of the half-normal curve below the peak.
    fleet_fall, survey_fall
        The sd of that above it. By default it does not fall.
    fleet_blocks
        Times at which the fleet has a new curve. By default, a file's own, or one curve for every
        seven years of lengths. ``()`` gives one curve.
    survey_blocks
        The same for surveys, or a dict of such times by name. By default each has one curve.
    catchability
        Every survey's q, which is fixed unless it is in `estimate`. By default each series has its
        own prior, or is free.
    hyperstability
        The power of biomass that a CPUE follows. By default 1.
    sample_scale
        Multiplies every sample size.
    cpue_cv
        Replaces a CPUE's own CV.
    first_year
        The year of the first step, for a file that only numbers its steps.
    forecast
        A `ShortTermForecast`: how to get from the last data to the advice period.

    Examples
    --------
    >>> method = mse.CatchAtLength(fleet_blocks=(2016.5, 2021), estimate={"linf": 0.1, "k": 0.1})
    >>> procedure = mse.Procedure(mse.SprRate(0.6), method)
    """

    recruitment_sd: float | None = None
    initial_deviations: bool | None = None
    selectivity_by: str = "length"
    fleet_peak: float | None = None
    fleet_rise: float | None = None
    fleet_fall: float | None = None
    fleet_blocks: Sequence[float] | None = None
    survey_peak: float | None = None
    survey_rise: float | None = None
    survey_fall: float | None = None
    survey_blocks: Sequence[float] | Mapping[str, Sequence[float]] | None = None
    catchability: float | None = None
    hyperstability: float | None = None
    sample_scale: float = 1.0
    cpue_cv: float | None = None
    first_year: int | None = None
    recruitment: str | None = None
    reweight: bool | None = None
    forecast: ShortTermForecast | None = None

    _ESTIMABLE: ClassVar[tuple[str, ...]] = (
        *GROWTH, "natural_mortality", "hyperstability", "catchability", *SELECTIVITY,
    )  # fmt: skip

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        self._check("recruitment_sd", "catchability", "hyperstability", *SELECTIVITY, above=0)
        self._check("sample_scale", "cpue_cv", above=0)
        check_choice("recruitment", self.recruitment, (None, *RECRUITMENT))
        check_choice("selectivity_by", self.selectivity_by, ("length", "age"))
        if self.first_year is not None:
            check_whole("first_year", self.first_year)
        for times in block_times(self):
            check_range("a block's start", times)
            if np.ndim(times) > 1 or (np.diff(np.atleast_1d(times)) <= 0).any():
                raise InputError(f"blocks must be times in rising order, not {times!r}")


def block_times(settings: CatchAtLength) -> list[Sequence[float]]:
    named = settings.survey_blocks
    surveys = named.values() if isinstance(named, Mapping) else [named]
    return [times for times in (settings.fleet_blocks, *surveys) if times is not None]
