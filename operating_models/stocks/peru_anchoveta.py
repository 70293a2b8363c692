"""Peruvian anchoveta, north-centre stock, 1962-63 to 2007-08, after Díaz et al. (2010).

The paper prints no series. Recruitment in its three regimes is calibrated here to their mean
biomasses, so agreement with those is no test. See docs/reference/stocks/peru_anchoveta.md.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import least_squares

from operating_models.arrays import Array, Values, by, plain
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.deviations import Deviations, Lognormal, Regimes
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic, von_bertalanffy
from operating_models.errors import check_choice
from operating_models.numerics.streams import Stream
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import ConstantRecruitment, HockeyStick
from operating_models.stocks.ranges import assumed

YEARS = np.arange(1962, 2008)  # each begins on 1 October
AGES = 4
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
RANGES = {
    "mortality": (0.6, MORTALITY, 1.0),  # Oliveros-Ramos et al. (2010)
    "f": (0.65, RECENT_F, 0.95),  # the paper's 0.8, give or take 0.15
    "lowest_spawning": (0.5e6, LOWEST_SPAWNING, 2e6),
}
_ROUNDS = 12


def peru_anchoveta(
    *, regime: str = "switching", survey_cv: float = 0.2, seasons: int = 1, draws: int = 1
) -> Stock:
    """Peruvian anchoveta, 1962-2007, with three regimes (Díaz et al. 2010); a reconstruction.

    Future recruitment is "switching" among the regimes, or stays in "high", "low" or "middle".
    With two `seasons`, steps are half years, and each begins with a survey. More `draws` than one
    vary M, F, the curve's break and the past year classes.
    """
    check_choice("regime", regime, ("switching", *REGIME_BIOMASS))
    check_choice("seasons", seasons, (1, 2))
    drawn = assumed("peru_anchoveta", draws, RANGES)
    parameters = _calibrated(seasons := int(seasons))
    stock = _stock(parameters, seasons)
    means = _by_regime(stock.recruits[:, ::seasons])[0]
    levels = means / means[-1]
    # The variation that the regimes leave unexplained.
    between = np.mean(levels[REGIME] ** 2) / np.mean(levels[REGIME]) ** 2
    within = Lognormal(math.sqrt(math.log((1 + RECRUIT_CV**2) / between)))
    deviations: Deviations = Regimes(levels, len(YEARS) / len(levels), len(levels) - 1, within)
    if regime != "switching":
        deviations = replace(within, mean=math.log(levels[list(REGIME_BIOMASS).index(regime)]))
    if draws > 1:
        stock = _with_draws(parameters, seasons, drawn, within.sigma)
    # The paper has no stock-recruit curve, but no stock recruits without spawners.
    r0, points = _by_regime(stock.recruits[:, ::seasons])[:, -1], resolve(stock).references
    b0 = r0 * points["b0"] / points["r0"]
    curve = HockeyStick(plain(r0), plain(drawn["lowest_spawning"] / b0))
    acoustic = Index("acoustic", survey_cv, timing=None, catchability=1.0, catchability_cv=0.05)
    if seasons > 1:
        acoustic = replace(acoustic, steps=(0, 1), timing=0.0)
    return replace(
        stock,
        recruitment=replace(stock.recruitment, curve=curve, deviations=deviations),
        sampling=Sampling((acoustic,), catch_cv=0.05, age_samples=100 // seasons),
    )


def yearly_means(stock: Stock) -> dict[str, Array]:
    """The history's biomass, ssb and recruits as the paper has them: means over each year.

    Each goes by draw and year.
    """
    (fleet,), biology, steps = stock.fleets, stock.biology, stock.biology.steps_per_year
    f = fleet.fishing[..., None] * fleet.selectivity.ravel()
    mortality = biology.natural_mortality[:, 0, 0] / steps + f
    numbers = resolve(stock).past.numbers[:, :-1] * _mean_alive(mortality)
    biomass = numbers * np.ravel(biology.weight if fleet.weight is None else fleet.weight)
    at_age = {
        "biomass": biomass,
        "ssb": biomass * biology.maturity.ravel(),
        "recruits": numbers[..., :steps],
    }
    return {
        name: values.sum(axis=2).reshape(len(values), -1, steps).mean(axis=2)
        for name, values in at_age.items()
    }


def _by_regime(yearly: Array) -> Array:
    return np.stack([yearly[:, k == REGIME].mean(axis=1) for k in range(3)], axis=1)


def _mean_alive(mortality: Array | float) -> Array:
    return np.asarray(-np.expm1(-mortality) / mortality)


def _weight(age: Array) -> Array:
    return WEIGHT_A * von_bertalanffy(age, LINF, K) ** WEIGHT_B


def _biology(steps: int, natural_mortality: Array) -> tuple[Biology, Array | None]:
    """With the weights in the catch, if they are not the stock's.

    A year's weights, and its moment of spawning, give means over the year at the recent F. With
    seasons, the stock is weighed and its spawners are counted between them.
    """
    ages, mortality = np.arange(AGES * steps) / steps, (MORTALITY + RECENT_F) / steps
    moments = (np.arange(100) + 0.5) / 100
    alive = np.exp(-mortality * moments)
    mean_weight = np.average(_weight(ages[:, None] + moments / steps), axis=1, weights=alive)
    biology = Biology(
        ages=ages,
        steps_per_year=steps,
        plus_group=False,
        natural_mortality=by(natural_mortality, "draw"),
        weight=_weight(ages),
        maturity=ages >= 1,
        spawning_steps=tuple(range(steps)),
        spawning_time=0.0,
        number_unit="millions",
    )
    if steps > 1:
        return biology, mean_weight
    moment = -math.log(_mean_alive(mortality)) / mortality
    return replace(
        biology, weight=mean_weight, start_weight=_weight(ages), spawning_time=moment
    ), None


def _stock(
    parameters: Array, steps: int, drawn: dict[str, Array] | None = None, factor: Values = 1.0
) -> Stock:
    """`parameters` are each regime's log recruits, then the age at 50% selection.

    `factor`, by draw and year, multiplies the recruits that the paper does not print.
    """
    drawn = drawn or assumed("peru_anchoveta", 1, RANGES)
    biology, catch_weight = _biology(steps, drawn["mortality"])
    fishing = drawn["f"][:, None] + HEAVILY_FISHED * F_SD / HEAVILY_FISHED.std()
    selectivity = logistic(biology.ages, parameters[-1], 1.0)
    selectivity /= selectivity.max()
    recruits = np.exp(parameters[REGIME]) * factor * np.ones(fishing.shape)
    for year, mean in EXTREME_RECRUITS.items():
        f = fishing[:, year - YEARS[0]] * selectivity[:steps].mean()
        recruits[:, year - YEARS[0]] = mean / _mean_alive(drawn["mortality"] + f)
    shares = np.eye(steps)[0]
    fleet = Fleet(
        fishing=np.repeat(fishing / steps, steps, axis=1),
        selectivity=selectivity,
        weight=catch_weight,
    )
    stock = Stock(
        name="peru_anchoveta",
        first_year=int(YEARS[0]),
        biology=biology,
        fleets=(fleet,),
        recruitment=Recruitment(ConstantRecruitment(1.0), lag=steps, shares=tuple(shares)),
        initial_numbers=0.0,
        recruits=np.kron(recruits, shares),
        basis="reconstruction",
        source="Díaz et al. (2010), Boletín del Instituto del Mar del Perú 25: 57-61",
    )
    per_recruit = equilibrium(resolve(stock).recent_model, fishing[:, 0]).numbers_per_recruit[:, 0]
    return replace(stock, initial_numbers=by(recruits[:, :1] * per_recruit, "draw", "age"))


def _over_the_papers(stock: Stock) -> Array:
    """Each regime's biomass, by draw."""
    return _by_regime(yearly_means(stock)["biomass"]) / list(REGIME_BIOMASS.values())


@cache
def _calibrated(steps: int) -> Array:
    def misses(parameters: Array) -> Array:
        """Over assumed sds: 1% for the regimes' biomass, 10% for spawners, 0.5 for the age."""
        stock = _stock(parameters, steps)
        spawners = math.log(yearly_means(stock)["ssb"].mean() / MEAN_SPAWNING)
        regimes = np.log(_over_the_papers(stock)[0])
        return np.array([*regimes / 0.01, spawners / 0.1, parameters[-1] / 0.5])

    return np.asarray(least_squares(misses, [14.0, 13.0, 14.0, 0.0]).x)


def _with_draws(parameters: Array, steps: int, drawn: dict[str, Array], sigma: float) -> Stock:
    """Each draw has its own year classes, scaled until its regimes have the paper's biomass."""
    stream = Stream(1, np.arange(len(drawn["f"])), "peru_anchoveta").named("year classes")
    factor = np.exp(sigma * stream.normal(0, len(YEARS)))
    for _ in range(_ROUNDS):
        factor /= _over_the_papers(_stock(parameters, steps, drawn, factor))[:, REGIME]
    return _stock(parameters, steps, drawn, factor)
