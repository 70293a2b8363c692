"""The classes that a saved stock may hold, by their names in the file.

Nothing else is ever built from a file. A name, once released, stays for good, and so do the names
of its fields; a new field needs a default that means what the stock meant without it.
"""

from operating_models import components, deviations, observations, sampling, stock_recruit, stresses
from operating_models.origin import Origin
from operating_models.stock import Stock
from operating_models.year_classes import YearClasses

CLASSES: dict[str, type] = {
    "Stock": Stock,
    "Biology": components.Biology,
    "StressedBiology": components.StressedBiology,
    "Fleet": components.Fleet,
    "Recruitment": components.Recruitment,
    "ConstantRecruitment": stock_recruit.ConstantRecruitment,
    "BevertonHolt": stock_recruit.BevertonHolt,
    "Ricker": stock_recruit.Ricker,
    "HockeyStick": stock_recruit.HockeyStick,
    "Lognormal": deviations.Lognormal,
    "Regression": deviations.Regression,
    "Resampled": deviations.Resampled,
    "Regimes": deviations.Regimes,
    "YearClasses": YearClasses,
    "Scaled": stresses.Scaled,
    "Sampling": sampling.Sampling,
    "Index": sampling.Index,
    "Implementation": sampling.Implementation,
    "Observations": observations.Observations,
    "Series": observations.Series,
    "Origin": Origin,
}
