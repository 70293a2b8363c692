"""Management strategy evaluation for fisheries. `__all__` is the whole public API."""

from mse import _shadowing  # noqa: F401

# isort: split
from estimators.catch_at_age import CatchAtAge
from estimators.estimate import Estimate
from estimators.fit import Fit, assess
from estimators.no_model import NoModel
from estimators.per_replicate import PerReplicate
from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.advice import Advice
from harvest_rules.constant_catch import ConstantCatch
from harvest_rules.constant_f import ConstantF, ReferenceF, SprRate
from harvest_rules.constant_rate import ConstantRate
from harvest_rules.effort_target import EffortTarget
from harvest_rules.empirical import IndexRatio, IndexTarget, MeanLength
from harvest_rules.escapement import Escapement
from harvest_rules.threshold import Threshold
from mse.estimation import calibrate_shortcut, estimation_errors
from mse.experiment import Experiment
from mse.objectives import Objective
from mse.procedure import Procedure
from mse.results import Results, load_results
from operating_models.arrays import by
from operating_models.assumptions import Assumptions
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.deviations import Lognormal, Regimes, Regression, Resampled
from operating_models.errors import InputError
from operating_models.fishery import Fishery
from operating_models.loading import load_stock
from operating_models.observations import Observations, Series
from operating_models.sampling import Implementation, Index, Sampling
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, ConstantRecruitment, HockeyStick, Ricker

__all__ = [
    "Advice",
    "Assumptions",
    "BevertonHolt",
    "Biology",
    "CatchAtAge",
    "ConstantCatch",
    "ConstantF",
    "ConstantRate",
    "ConstantRecruitment",
    "EffortTarget",
    "Escapement",
    "Estimate",
    "Experiment",
    "Fishery",
    "Fit",
    "Fleet",
    "HockeyStick",
    "Implementation",
    "Index",
    "IndexRatio",
    "IndexTarget",
    "InputError",
    "Lognormal",
    "MeanLength",
    "NoModel",
    "Objective",
    "Observations",
    "PerReplicate",
    "PerfectInformation",
    "Procedure",
    "Recruitment",
    "ReferenceF",
    "Regimes",
    "Regression",
    "Resampled",
    "Results",
    "Ricker",
    "Sampling",
    "Series",
    "Shortcut",
    "SprRate",
    "Stock",
    "Threshold",
    "assess",
    "by",
    "calibrate_shortcut",
    "estimation_errors",
    "load_results",
    "load_stock",
]

from mse._api import (
    methods_length,
    methods_other,
    questions,
    readers,
    report,
    runs,
    stock_files,
    stocks,
)

for _part in (methods_length, methods_other, questions, readers, report, runs, stock_files, stocks):
    globals().update({_name: getattr(_part, _name) for _name in _part.__all__})
    __all__ += _part.__all__
del methods_length, methods_other, questions, readers, report, runs, stock_files, stocks
