"""Chilean common hake, 1968-1996, reconstructed from Payá, Ehrhardt and Aguayo (FIP-IT 97-11).

The report's catch-at-age matrices are not in its text. Recruits are fitted here to the figures
that it does print about the past, and never to its projections.
See docs/reference/stocks/chilean_hake.md.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import curve_fit, least_squares

from operating_models.arrays import Array, by
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.deviations import Lognormal, Regression
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic, von_bertalanffy
from operating_models.errors import MOST_DRAWS, check_choice, check_whole
from operating_models.numerics.streams import Stream
from operating_models.observations import Observations, Series
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import ConstantRecruitment, Ricker

YEARS = np.arange(1968, 1997)
AGES = np.arange(2, 14)

# Tabla 1, in tonnes, then the 1996 quota.
LANDINGS = np.array([
    128000, 83000, 88000, 66000, 67000, 46000, 43000, 32386, 28335, 36563, 34078, 31806, 31298,
    32676, 26341, 25285, 33183, 28473, 29382, 30470, 41312, 46392, 52341, 63663, 60046, 58973,
    67021, 75293, 85000,
], dtype=float)  # fmt: skip

# Females, then males (IV 2.1.3 and V 1.2).
MORTALITY = np.array([0.26, 0.43])
LINF, K, T0, WINF, EXPONENT = np.array(
    [[78.1, 0.1529, -0.7816, 2908.0, 2.949], [57.4, 0.28752, -0.23222, 1185.6, 2.996]]
).T[..., None]
EGGS_PER_GRAM = np.mean([367, 327, 322])
MALE_F_1995 = [0.062, 0.083, 0.145, 0.176, 0.209, 0.182, 0.197, 0.225, 0.198]  # Tabla 3
OLDEST_F_1989_93 = [[0.450, 0.371, 0.572, 0.596, 0.407], [0.680, 0.580, 0.794, 0.928, 0.860]]
SLOPE, SD, LEVEL = 0.8666, 0.1828, 1.2  # Tabla 5; the level is over the historical geometric mean
UNFISHED_EGGS = 1.3e14
AUGUST = 7.5 / 12  # the acoustic survey, and the main spawning (V 1.2)

# What the text says of the past, as {year: (value, assumed CV)}: "about" is 10%, a figure 3%.
BIOMASS = {year: (300e3, 0.1) for year in range(1973, 1984)} | {
    1988: (700e3, 0.1), 1992: (400e3, 0.1), 1994: (722e3, 0.03), 1996: (783e3, 0.03),
}  # fmt: skip
AGE_3 = {year: (350, 0.2) for year in range(1968, 1984)} | {
    1984: (600, 0.1), 1985: (600, 0.1), 1986: (600, 0.1), 1993: (800, 0.1), 1994: (800, 0.1),
}  # fmt: skip
EGGS = {1995: (8e13, 0.1)}

# Assumed.
FEMALE_SHARE = 0.4  # at age 2, which is 0.44 at age 3: "somewhat more males"
SIZE_CV = 0.15 / math.sqrt(3)  # three acoustic surveys, each with a CV of 15%
YEARLY_CHANGE_SD = 0.3  # of log recruits; it only smooths the years that the text skips


def chilean_hake(
    *, recruitment: str = "regression", spawning_output: str = "eggs", draws: int = 1000
) -> Stock:
    """Chilean common hake, 1968-1996, two sexes (Payá et al. 1997); a reconstruction.

    `recruitment` is "regression" (the report's, a year outside the historical range redrawn),
    "report" (the same, with 1997-2005 redrawn together) or "ricker". `spawning_output` is "eggs"
    or "biomass". One draw gives the best fit, with no uncertainty.
    """
    check_choice("recruitment", recruitment, ("regression", "report", "ricker"))
    check_choice("spawning_output", spawning_output, ("eggs", "biomass"))
    check_whole("draws", draws, 1, MOST_DRAWS)
    stock = _conditioned(draws)
    if recruitment == "ricker":
        stock = replace(stock, recruitment=_ricker(stock))
    elif recruitment == "report":
        deviations = replace(stock.recruitment.deviations, series=9)  # type: ignore[type-var]
        stock = replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))
    if spawning_output == "biomass":
        stock = replace(stock, biology=replace(stock.biology, fecundity=None, spawning_unit="t"))
    return stock


@cache
def _selectivity() -> Array:
    """A logistic through the males' 1995 F at age, with the sexes in Tabla 4's proportion."""
    (_, half, width), _ = curve_fit(
        lambda age, top, half, width: top * logistic(age, half, width),
        AGES[: len(MALE_F_1995)], MALE_F_1995, (0.2, 3.0, 2.0),
    )  # fmt: skip
    by_sex = np.mean(OLDEST_F_1989_93, axis=1)
    return np.outer(by_sex / by_sex[0], logistic(AGES, half, width))


def _stock(parameters: Array, mortality: Array) -> Stock:
    """The stock that lands the real catches, given each draw's log recruits and M by sex.

    The first two parameters are the logs of the recruits and the F behind the numbers of 1968.
    """
    # The males' plus group is 10, so they stop growing there.
    length = von_bertalanffy(np.minimum(AGES, [[13], [10]]), LINF, K, T0)
    weight = by(WINF * (length / LINF) ** EXPONENT, "sex", "age")
    biology = Biology(
        ages=AGES,
        sexes=2,
        natural_mortality=by(mortality, "draw", "sex"),
        weight=weight,
        maturity=logistic(AGES, 4.0, 0.9),
        fecundity=weight * EGGS_PER_GRAM * 1e6,
        spawning_time=AUGUST,
        biomass_age=3,
        length=by(length, "sex", "age"),
        length_sd=by(0.1 * length, "sex", "age"),
        number_unit="millions",
        spawning_unit="eggs",
    )
    values = np.exp(parameters)
    recruits = values[:, 2:]
    typical = np.exp(parameters[:, 2:].mean(axis=1))
    deviations = Regression(SLOPE, SD, math.log(LEVEL), bounded=True)
    stock = Stock(
        name="chilean_hake",
        first_year=int(YEARS[0]),
        biology=biology,
        fleets=(Fleet(fishing=np.ones(len(YEARS)), selectivity=by(_selectivity(), "sex", "age")),),
        recruitment=Recruitment(
            ConstantRecruitment(typical), deviations, female_share=FEMALE_SHARE
        ),
        initial_numbers=0.0,
        recruits=recruits,
        sampling=Sampling(indices=(_acoustic_survey(),)),
        observations=Observations(int(YEARS[0]), Series(LANDINGS, 0.05, "catch")),
        recent_years=(1989, 1993),
        basis="reconstruction",
        source="Payá, Ehrhardt and Aguayo (1997), FIP-IT 97-11",
    )
    per_recruit = equilibrium(resolve(stock).references.model, values[:, 1]).numbers_per_recruit
    numbers = (values[:, :1] * per_recruit[:, 0]).reshape(len(values), 2, -1)
    return replace(stock, initial_numbers=by(numbers, "draw", "sex", "age")).taking(LANDINGS)


def _acoustic_survey() -> Index:
    return Index(
        "acoustic",
        cv=0.15,
        timing=AUGUST,
        every=2,
        past_years=(1980, 1993, 1995),
        catchability=1.0,
        catchability_cv=0.05,
    )


def _residuals(parameters: Array, mortality: Array, size: Array) -> Array:
    """Each draw's standardised misses, with the text's figures multiplied by its `size`."""
    past = resolve(_stock(parameters, mortality)).past
    age_3 = past.numbers[..., 1] + past.numbers[..., len(AGES) + 1]
    parts = []
    for series, targets in ((past.biomass, BIOMASS), (age_3, AGE_3), (past.spawning, EGGS)):
        value, cv = np.array(list(targets.values())).T
        fitted = series[:, np.array(list(targets)) - YEARS[0]]
        parts.append(np.log(fitted / (value * size[:, None])) / cv)
    recruits = np.delete(parameters, 1, axis=1)
    parts.append(np.diff(recruits) / YEARLY_CHANGE_SD)
    parts.append((parameters[:, 1:2] - math.log(0.2)) / 0.5)  # a weak prior on the early F
    return np.concatenate(parts, axis=1)


@cache
def _best_fit() -> tuple[Array, Array]:
    """The parameters at the printed M and size, and the residuals' Jacobian there."""

    def batch(rows: Array) -> Array:
        return _residuals(rows, np.tile(MORTALITY, (len(rows), 1)), np.ones(len(rows)))

    def jacobian(x: Array) -> Array:
        moved = batch(np.vstack([x, x + 1e-6 * np.eye(len(x))]))
        return (moved[1:] - moved[0]).T / 1e-6

    start = np.log([700, 0.2, *np.full(len(YEARS), 700)])
    fit = least_squares(lambda x: batch(x[None])[0], start, jacobian)
    return fit.x, fit.jac


@cache
def _conditioned(draws: int) -> Stock:
    """Refit every draw to its own M and stock size, by Gauss-Newton steps from the best fit."""
    best, jacobian = _best_fit()
    parameters, mortality = np.tile(best, (draws, 1)), np.tile(MORTALITY, (draws, 1))
    if draws > 1:
        stream = Stream(1997, np.arange(draws), "chilean_hake")
        mortality *= 0.9 + 0.2 * stream.named("mortality").uniform(0, 2)
        size = stream.named("size").lognormal(0, 1, SIZE_CV)[:, 0]
        solver = np.linalg.pinv(jacobian)
        for _ in range(4):
            # Not a matrix product, whose rounding depends on the number of BLAS threads.
            parameters -= np.einsum("pr,dr->dp", solver, _residuals(parameters, mortality, size))
    return _stock(parameters, mortality)


def _ricker(stock: Stock) -> Recruitment:
    """The curve through the report's unfished egg production that best fits each draw."""
    r0 = UNFISHED_EGGS * resolve(stock).references["r0"] / resolve(stock).references["b0"]
    depletion = resolve(stock).past.parents[:, 2:-1] / UNFISHED_EGGS
    x, y = (
        1.25 * (1 - depletion),
        np.log(resolve(stock).past.recruits[:, 2:-1] / r0[:, None] / depletion),
    )
    slope = (x * y).sum(axis=1) / (x * x).sum(axis=1)
    left = y - slope[:, None] * x
    rho = (left[:, 1:] * left[:, :-1]).mean() / left.var()
    deviations = Lognormal(float(left.std()), float(rho), bias_correction=False)
    return replace(stock.recruitment, curve=Ricker(r0, np.exp(slope) / 5), deviations=deviations)
