"""Peruvian anchoveta, north-centre stock, 1962-63 to 2007-08, after Díaz et al. (2010).

The paper prints no series. Recruitment in its three regimes is calibrated here to their mean
biomasses, so agreement with those is no test. See docs/stocks/peru_anchoveta.md.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from operating_models.arrays import Array
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.deviations import Deviations, Lognormal, Regimes
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic, von_bertalanffy
from operating_models.errors import check_choice
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import ConstantRecruitment, HockeyStick

YEARS = np.arange(1962, 2008)  # each begins on 1 October
AGES = np.arange(4)
MORTALITY = 0.8
LINF, K, WEIGHT_A, WEIGHT_B = 20.6, 1.26, 5.12e-3, 3.074  # Oliveros-Ramos et al. (2010), g and cm

# The paper's figures. Biomass (t) and recruits (millions) are means over the year.
REGIME_BIOMASS = {"high": 13.9e6, "low": 4.2e6, "middle": 9.0e6}
REGIME = np.searchsorted([1971, 1991], YEARS, side="right")
MEAN_SPAWNING, LOWEST_SPAWNING = 4.5e6, 1e6
EXTREME_RECRUITS = {1969: 1.8e6, 1984: 0.05e6}
RECRUIT_CV = 0.4 / 0.6
RECENT_F, F_SD = 0.8, 0.4
HEAVILY_FISHED = np.isin(YEARS, [*range(1970, 1975), *range(1985, 1990)])


def peru_anchoveta(*, regime: str = "switching", survey_cv: float = 0.2) -> Stock:
    """Peruvian anchoveta, 1962-2007, with three regimes (Díaz et al. 2010); a reconstruction.

    Future recruitment is "switching" among the regimes, or stays in "high", "low" or "middle".
    """
    check_choice("regime", regime, ("switching", *REGIME_BIOMASS))
    stock = _calibrated()
    means = np.bincount(REGIME, stock.recruits[0]) / np.bincount(REGIME)
    levels = means / means[-1]
    # The variation that the regimes leave unexplained.
    between = np.mean(levels[REGIME] ** 2) / np.mean(levels[REGIME]) ** 2
    within = Lognormal(math.sqrt(math.log((1 + RECRUIT_CV**2) / between)))
    deviations: Deviations = Regimes(levels, len(YEARS) / len(levels), len(levels) - 1, within)
    if regime != "switching":
        deviations = replace(within, mean=math.log(levels[list(REGIME_BIOMASS).index(regime)]))
    # The paper has no stock-recruit curve, but no stock recruits without spawners.
    b0 = means[-1] * resolve(stock).references["b0"][0] / resolve(stock).references["r0"][0]
    curve = HockeyStick(means[-1], LOWEST_SPAWNING / b0)
    acoustic = Index("acoustic", survey_cv, timing=None, catchability=1.0, catchability_cv=0.05)
    return replace(
        stock,
        recruitment=replace(stock.recruitment, curve=curve, deviations=deviations),
        sampling=Sampling((acoustic,), catch_cv=0.05, age_samples=100),
    )


def yearly_means(stock: Stock) -> dict[str, Array]:
    """The history's biomass, ssb and recruits as the paper has them: means over each year."""
    (fleet,), biology = stock.fleets, stock.biology
    numbers = resolve(stock).past.numbers[0, :-1] * _mean_alive(
        biology.natural_mortality.ravel() + np.outer(fleet.fishing, fleet.selectivity)
    )
    biomass = numbers * biology.weight.ravel()
    spawning = biomass * biology.maturity.ravel()
    return {"biomass": biomass.sum(axis=1), "ssb": spawning.sum(axis=1), "recruits": numbers[:, 0]}


def _mean_alive(mortality: Array | float) -> Array:
    return np.vectorize(lambda z: mean_alive(z, survival(z)))(mortality)


def _weight(age: Array) -> Array:
    return WEIGHT_A * von_bertalanffy(age, LINF, K) ** WEIGHT_B


@cache
def _biology() -> Biology:
    """Weights, and the moment of spawning, that give means over the year at the recent F."""
    mortality, moments = MORTALITY + RECENT_F, (np.arange(100) + 0.5) / 100
    alive = np.exp(-mortality * moments)
    return Biology(
        ages=AGES,
        plus_group=False,
        natural_mortality=MORTALITY,
        weight=np.average(_weight(AGES[:, None] + moments), axis=1, weights=alive),
        start_weight=_weight(AGES),
        maturity=AGES >= 1,
        spawning_time=-math.log(_mean_alive(mortality)) / mortality,
        number_unit="millions",
    )


def _stock(parameters: Array) -> Stock:
    """`parameters` are each regime's log recruits, then the age at 50% selection."""
    fishing = RECENT_F + HEAVILY_FISHED * F_SD / HEAVILY_FISHED.std()
    selectivity = logistic(AGES, parameters[-1], 1.0)
    selectivity /= selectivity.max()
    recruits = np.exp(parameters[REGIME])
    for year, mean in EXTREME_RECRUITS.items():
        f = fishing[year - YEARS[0]] * selectivity[0]
        recruits[year - YEARS[0]] = mean / _mean_alive(MORTALITY + f)
    stock = Stock(
        name="peru_anchoveta",
        first_year=int(YEARS[0]),
        biology=_biology(),
        fleets=(Fleet(fishing=fishing, selectivity=selectivity),),
        recruitment=Recruitment(ConstantRecruitment(1.0), lag=1),
        initial_numbers=0.0,
        recruits=recruits,
        basis="reconstruction",
        source="Díaz et al. (2010), Boletín del Instituto del Mar del Perú 25: 57-61",
    )
    per_recruit = equilibrium(resolve(stock).recent_model, fishing[:1]).numbers_per_recruit[0, 0]
    return replace(stock, initial_numbers=recruits[0] * per_recruit)


def _misses(parameters: Array) -> Array:
    """Over assumed sds: 1% for the regimes' biomass, 10% for spawners, half a year for the age."""
    means = yearly_means(_stock(parameters))
    biomass = np.bincount(REGIME, means["biomass"]) / np.bincount(REGIME)
    regimes = np.log(biomass / list(REGIME_BIOMASS.values())) / 0.01
    return np.array(
        [*regimes, math.log(means["ssb"].mean() / MEAN_SPAWNING) / 0.1, parameters[-1] / 0.5]
    )


@cache
def _calibrated() -> Stock:
    return _stock(least_squares(_misses, [14.0, 13.0, 14.0, 0.0]).x)
