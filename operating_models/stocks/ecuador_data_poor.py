"""The five Ecuador species for which Canales et al. (2019) have only a length-based diagnosis."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import by
from operating_models.data_poor import at_equilibrium, data_poor_stock
from operating_models.deviations import Lognormal
from operating_models.dynamics.growth import logistic
from operating_models.errors import check_choice
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt
from operating_models.stocks.ranges import assumed
from operating_models.stocks.small_pelagics import ECUADOR

STEEPNESS = 0.75  # assumed: at the 0.9 of the assessed stocks, no F gives sardina redonda its 3%
SIGMA = 0.6  # the report's, for its assessed stocks
CATCH = 10_000.0  # assumed: the report prints no landings, so the scale is arbitrary


class Life(NamedTuple):
    """A row of Tabla 3. `log_a` is a natural logarithm, for cm and a unit of this many `grams`."""

    common_name: str
    linf: float
    k: float
    natural_mortality: float
    log_a: float
    grams: float
    b: float
    maturity: float
    max_age: int
    spawning_time: float


class Case(NamedTuple):
    """A row of Tabla 4."""

    length_sd: tuple[float, float]
    selectivity: tuple[float, float]  # the age at 50%, and the years from there to 95%
    first_length: float
    depletion: float
    neg_log_likelihood: int


LIFE = {
    "corbata": Life("Largehead hairtail", 105.0, 0.10, 0.20, -13.07, 1000, 2.78, 50.6, 15, 0.75),
    "picudillo": Life("Shortfin scad", 36.8, 0.25, 0.50, -3.32, 1, 2.66, 17.6, 6, 0.92),
    "roncador": Life("Roncador", 31.57, 0.34, 0.68, -4.32, 1, 2.96, 21.0, 6, 0.67),
    "sardina_redonda": Life("Round herring", 29.4, 0.30, 0.60, -6.65, 1, 3.77, 17.4, 6, 0.92),
    "trompeta": Life("Pacific cornetfish", 130.0, 0.43, 0.85, -4.01, 1, 2.50, 56.3, 7, 0.17),
}
CASES = {
    "corbata": {
        "S1": Case((0, 0.11), (2.78, 1.61), 26.19, 0.11, 2005),
        "S2": Case((8.90, 0), (2.56, 0.56), 27.22, 0.07, 2008),
    },
    "picudillo": {
        "S1": Case((0, 0.11), (2.01, 1.01), 13.06, 0.06, 1350),
        "S2": Case((3.36, 0), (2.25, 0.62), 13.05, 0.04, 1359),
    },
    "roncador": {
        "S1": Case((0, 0.07), (1.58, 0.45), 15.34, 0.07, 1118),
        "S2": Case((1.22, 0), (1.51, 0.43), 15.33, 0.09, 1116),
    },
    "sardina_redonda": {
        "S1": Case((0, 0.10), (3.08, 0.52), 11.31, 0.03, 1058),
        "S2": Case((2.02, 0), (3.01, 0.44), 11.28, 0.01, 1059),
    },
    "trompeta": {
        "S1": Case((0, 0.15), (1.77, 0.50), 18.60, 0.58, 2174),
        "S2": Case((7.52, 0), (1.63, 0.46), 15.71, 0.60, 2139),
    },
}


def builder(species: str) -> Callable[..., Stock]:
    """A species' entry in the list of shipped stocks. Its default case is the better fit."""
    life, cases = LIFE[species], CASES[species]
    best = min(cases, key=lambda case: cases[case].neg_log_likelihood)

    def build(
        *, case: str = best, catch: float = CATCH, steepness: float = STEEPNESS, draws: int = 1
    ) -> Stock:
        check_choice("case", case, cases)
        fit = cases[case]
        stock = data_poor_stock(
            f"ecuador_{species}",
            linf=life.linf,
            k=life.k,
            t0=1 + math.log(1 - fit.first_length / life.linf) / life.k,
            natural_mortality=life.natural_mortality,
            max_age=life.max_age,
            length_weight=(life.grams * math.exp(life.log_a), life.b),
            length_sd=fit.length_sd,
            maturity=(life.maturity, life.maturity + math.log(19)),
            selectivity_at_age=logistic(np.arange(1, life.max_age + 1), *fit.selectivity),
            spawning_time=life.spawning_time,
            depletion=fit.depletion,
            catch=catch,
            last_year=2017,
            steepness=steepness,
            sigma=SIGMA,
        )
        stock = _with_draws(stock, draws, steepness, fit.depletion, catch)
        source = f"{ECUADOR}, Tablas 3 and 4 ({case}), scaled to a catch of {catch:,.0f} t"
        return replace(stock, basis="illustration", source=source)

    build.__doc__ = (
        f"{life.common_name} off Ecuador, data-poor, at {cases[best].depletion:.0%} of B0 "
        "(Canales et al. 2019); its tonnes are arbitrary."
    )
    return build


def _with_draws(
    stock: Stock, draws: int, steepness: float, depletion: float, catch: float
) -> Stock:
    """Each draw stands at the report's depletion, or as near as `max_f` brings it."""
    ranges = {
        "mortality": (0.8, 1.0, 1.2),
        "steepness": (0.2 + 0.75 * (steepness - 0.2), steepness, 1 - 0.6 * (1 - steepness)),
        "sigma": (0.4, SIGMA, 0.8),
    }
    drawn = assumed(stock.name, draws, ranges)
    if draws == 1:
        return stock
    mortality = stock.biology.natural_mortality * by(drawn["mortality"], "draw")
    curve, deviations = BevertonHolt(1.0, drawn["steepness"]), Lognormal(drawn["sigma"])
    stock = replace(
        stock,
        biology=replace(stock.biology, natural_mortality=mortality),
        recruitment=replace(stock.recruitment, curve=curve, deviations=deviations),
    )
    f = resolve(stock).references[f"fb{100 * depletion:.10f}"]
    return at_equilibrium(stock, np.fmin(f, stock.max_f), catch)
