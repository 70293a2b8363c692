"""The whole public API. `mse` hands these names out when the first is asked for."""

from estimators.adapt import Adapt
from estimators.catch_at_age import CatchAtAge
from estimators.catch_at_length import CatchAtLength
from estimators.cpue import standardise_cpue
from estimators.depletion import Depletion
from estimators.estimate import Estimate
from estimators.fit import Fit, assess
from estimators.length_spr import LengthSpr
from estimators.no_model import NoModel
from estimators.per_replicate import PerReplicate
from estimators.production import SurplusProduction
from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.advice import Advice
from harvest_rules.constant_catch import ConstantCatch
from harvest_rules.constant_effort import ConstantEffort
from harvest_rules.constant_f import ConstantF, ReferenceF, SprRate
from harvest_rules.constant_rate import ConstantRate
from harvest_rules.effort_target import EffortTarget
from harvest_rules.empirical import IndexRatio, IndexTarget, MeanLength
from harvest_rules.escapement import Escapement
from harvest_rules.threshold import Threshold
from mse.design.grids import grid
from mse.design.parameters import sweep
from mse.design.precision import run_to_precision
from mse.design.replay import shortfall_curve
from mse.design.tuning import tune
from mse.estimation import calibrate_shortcut, estimation_errors
from mse.experiment import Experiment
from mse.import_check import ImportCheck
from mse.objectives import Objective
from mse.per_recruit import per_recruit_points
from mse.procedure import Procedure
from mse.report.page import write_report
from mse.results import Results, load_results
from mse.scoring.comparison import Comparison
from operating_models import stresses
from operating_models.arrays import by
from operating_models.assumptions import Assumptions
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.data_poor import data_poor_stock
from operating_models.deviations import Lognormal, Regimes, Regression, Resampled
from operating_models.errors import InputError, InputWarning
from operating_models.fishery import Fishery
from operating_models.loading import load_stock
from operating_models.observations import Observations, Series
from operating_models.sampling import Implementation, Index, Sampling
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, ConstantRecruitment, HockeyStick, Ricker

__all__ = [
    "Adapt",
    "Advice",
    "Assumptions",
    "BevertonHolt",
    "Biology",
    "CatchAtAge",
    "CatchAtLength",
    "Comparison",
    "ConstantCatch",
    "ConstantEffort",
    "ConstantF",
    "ConstantRate",
    "ConstantRecruitment",
    "Depletion",
    "EffortTarget",
    "Escapement",
    "Estimate",
    "Experiment",
    "Fishery",
    "Fit",
    "Fleet",
    "HockeyStick",
    "Implementation",
    "ImportCheck",
    "Index",
    "IndexRatio",
    "IndexTarget",
    "InputError",
    "InputWarning",
    "LengthSpr",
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
    "SurplusProduction",
    "Threshold",
    "assess",
    "by",
    "calibrate_shortcut",
    "data_poor_stock",
    "estimation_errors",
    "grid",
    "load_results",
    "load_stock",
    "per_recruit_points",
    "run_to_precision",
    "shortfall_curve",
    "standardise_cpue",
    "stresses",
    "sweep",
    "tune",
    "write_report",
]
