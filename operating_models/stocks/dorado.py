"""Dorado in the south-east Pacific, after the IATTC's slides on depletion estimators (2016).

The slides give the growth and the season. All else is assumed: see docs/reference/stocks/dorado.md.
"""

import numpy as np

from operating_models.arrays import by, plain
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.data_poor import at_equilibrium
from operating_models.deviations import Lognormal
from operating_models.dynamics.growth import logistic, von_bertalanffy
from operating_models.errors import InputError, check_range
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt
from operating_models.stocks.ranges import assumed

LINF, K, T0 = 148.92, 1.0812, -0.0761  # females
SEASON = 7  # months, from October (step 0) to April
FIRST_YEAR, YEARS, MEAN_CATCH = 2007, 9, 62_000.0  # Peru and Ecuador together (FAO)

# Assumed.
MONTHS_OLD = np.arange(8, 20)
CONDITION = 6e-6  # kg per cubic cm
SELECTIVITY_WIDTH = 3.0  # months, from 50% to 95%
RANGES = {
    "mortality_factor": (0.8, 1.0, 1.2),
    "half_selected": (7.0, 8.0, 9.0),  # months old
    "monthly_f": (0.2, 0.25, 0.3),
    "steepness": (0.8, 0.9, 1.0),
    "sigma": (0.3, 0.4, 0.5),
}


def dorado(*, natural_mortality: float = 1.0, draws: int = 1) -> Stock:
    """Dorado off Peru and Ecuador, monthly from October, one cohort (IATTC 2016); an illustration.

    `natural_mortality` is per year. The stock's size follows it, so that the catch stays the same.
    More `draws` than one vary it by 20%, and the other assumptions within their ranges.
    """
    if np.ndim(natural_mortality):
        raise InputError("natural_mortality must be one number; make each value a scenario")
    check_range("natural_mortality", natural_mortality, at_least=0, at_most=12)
    drawn = assumed("dorado", draws, RANGES)
    length = von_bertalanffy(MONTHS_OLD / 12, LINF, K, T0)
    biology = Biology(
        ages=MONTHS_OLD / 12,
        steps_per_year=12,
        plus_group=False,
        natural_mortality=by(natural_mortality * drawn["mortality_factor"], "draw"),
        weight=CONDITION * length**3,
        maturity=1.0,
        # Spawners are counted once, when the season has ended, so they are its escapement.
        spawning_steps=(SEASON,),
        length=length,
        length_sd=0.1 * length,
    )
    fishing = np.tile(np.outer(drawn["monthly_f"], np.arange(12) < SEASON), YEARS)
    selectivity = logistic(MONTHS_OLD, drawn["half_selected"][:, None], SELECTIVITY_WIDTH)
    curve, deviations = (
        BevertonHolt(1.0, plain(drawn["steepness"])),
        Lognormal(plain(drawn["sigma"])),
    )
    cpue = Index("cpue", 0.2, measure="numbers", steps=tuple(range(SEASON)), timing=0.0)
    stock = Stock(
        name="dorado",
        first_year=FIRST_YEAR,
        biology=biology,
        fleets=(Fleet(fishing=fishing, selectivity=by(selectivity, "draw", "age")),),
        recruitment=Recruitment(curve, deviations, lag=12 - SEASON),
        initial_numbers=0.0,
        recruits=np.ones(fishing.shape),
        sampling=Sampling((cpue,), catch_cv=0.1, age_samples=50),
        max_f=float(SEASON),
        basis="illustration",
        source="IATTC (2016), third technical meeting on dorado; most values are assumed",
    )
    return at_equilibrium(stock, resolve(stock).recent_f, MEAN_CATCH)
