"""Observations in, an estimate out: one method a module."""

from estimators.adapt import Adapt
from estimators.catch_at_age import CatchAtAge
from estimators.catch_at_length import CatchAtLength
from estimators.cpue import standardise_cpue
from estimators.depletion import Depletion
from estimators.estimate import Estimate
from estimators.fit import Fit, assess
from estimators.fitting.forecast import ShortTermForecast
from estimators.length_spr import LengthSpr
from estimators.no_model import NoModel
from estimators.per_replicate import PerReplicate
from estimators.production import SurplusProduction
from estimators.shortcut import PerfectInformation, Shortcut
from estimators.state_space import StateSpace

__all__ = [
    "Adapt",
    "CatchAtAge",
    "CatchAtLength",
    "Depletion",
    "Estimate",
    "Fit",
    "LengthSpr",
    "NoModel",
    "PerReplicate",
    "PerfectInformation",
    "ShortTermForecast",
    "Shortcut",
    "StateSpace",
    "SurplusProduction",
    "assess",
    "standardise_cpue",
]  # fmt: skip
