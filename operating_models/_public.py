"""The names that the package hands out, when the first is asked for."""

from operating_models import stresses
from operating_models.areas import Areas
from operating_models.arrays import by
from operating_models.assumptions import Assumptions
from operating_models.components import Biology, Fleet, Recruitment, Tonnes
from operating_models.curve_fits import fit_curves
from operating_models.data_poor import data_poor_stock
from operating_models.deviations import Lognormal, Regimes, Regression, Resampled
from operating_models.errors import InputError, InputWarning
from operating_models.fishery import Fishery
from operating_models.loading import load_stock
from operating_models.observations import Observations, Series
from operating_models.sampling import Implementation, Index, Sampling
from operating_models.stock import Stock
from operating_models.stock_recruit import (
    BevertonHolt,
    ConstantRecruitment,
    HockeyStick,
    Ricker,
    RickerPower,
    Shepherd,
    Survival,
)
from operating_models.tables.account import Tables
from operating_models.variability import Variability
