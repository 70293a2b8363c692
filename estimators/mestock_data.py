"""A MESTOCK input file as a length-based method's data, and its controls as settings."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from estimators.catch_at_length import CatchAtLength
from estimators.life_history import LifeHistory
from operating_models.assumptions import Assumptions
from operating_models.errors import InputError
from operating_models.observations import Observations
from operating_models.readers import mestock
from operating_models.readers.mestock_dat import Dat, read_dat

Settings = TypeVar("Settings", bound=LifeHistory)

_GROWTH = {
    "linf": "Linf", "k": "k", "first_length": "Lo", "sd_intercept": "aedad", "sd_slope": "bedad",
}  # fmt: skip
_SELECTIVITY = {
    "fleet_peak": "L50", "fleet_rise": "sigma1", "fleet_fall": "sigma2",
    "survey_peak": "L50c", "survey_rise": "sigma1c", "survey_fall": "sigma2c",
}  # fmt: skip


def recognises(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and mestock.recognises(Path(source))


def read(method: Settings, source: Any) -> tuple[Settings, Observations, Assumptions]:
    """The settings that `method` leaves as None are taken from the file."""
    path = mestock.find_dat(Path(source))
    options = {
        "first_year": getattr(method, "first_year", None),
        "steps_per_year": method.steps_per_year,
    }
    dat = read_dat(path, **options)
    constants = dat.constants
    options["steps_per_year"] = constants.steps_per_year
    assumptions = mestock.read_data(path, **options)[1]

    found: dict[str, Any] = {name: dat.priors[theirs].value for name, theirs in _GROWTH.items()}
    found["k"] *= constants.steps_per_year
    if method.weight is None and method.maturity is None:
        found["length_weight"] = math.exp(constants.weight[0]), constants.weight[1]
        found["maturity_length"] = constants.maturity[0], sum(constants.maturity)
    estimate: dict[str, float] = {}
    if isinstance(method, CatchAtLength):
        controls, estimate = _controls(method, dat, path)
        found |= controls
    found = {name: value for name, value in found.items() if getattr(method, name) is None}
    method = replace(method, estimate=estimate | dict(method.estimate), **found)
    return method, _with_cvs(dat.observations), assumptions


def _controls(
    method: CatchAtLength, dat: Dat, path: Path
) -> tuple[dict[str, Any], dict[str, float]]:
    if held := {"log_qflo", "log_F", "dev_log_Ro", "log_Ro"} - dat.estimated:
        raise InputError(
            f"{path}: {' and '.join(sorted(held))} cannot be held fixed; make the phase positive"
        )
    if dat.priors["h"].estimated and method.steepness is None:
        raise InputError(f"{path}: steepness cannot be estimated; give the setting steepness")
    names = {"hyperstability": "b", "catchability": "qcru"}
    if method.selectivity_by == "length":  # the file's priors are lengths
        names |= _SELECTIVITY
    priors = {name: dat.priors[theirs] for name, theirs in names.items() if theirs in dat.priors}
    time = dat.observations.time
    settings = {name: prior.value for name, prior in priors.items()} | {
        "recruitment_sd": dat.sigma_r,
        "initial_deviations": "dev_log_No" in dat.estimated,
        "fleet_blocks": tuple(time[list(dat.fleet_blocks.starts)].tolist()),
        "survey_blocks": tuple(time[list(dat.survey_blocks.starts)].tolist()),
    }
    priors |= {
        n: dat.priors[theirs] for n, theirs in (_GROWTH | {"natural_mortality": "M"}).items()
    }
    return settings, {name: prior.cv * prior.estimated for name, prior in priors.items()}


def _with_cvs(data: Observations) -> Observations:
    """What MESTOCK calls a CV is the sd of the logarithm."""
    catch, *indices = (replace(s, cv=np.sqrt(np.expm1(s.cv**2))) for s in data.sources)
    return replace(data, catch=catch, indices=tuple(indices))
