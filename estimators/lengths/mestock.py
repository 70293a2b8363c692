"""A MESTOCK input file as a length-based method's data, and its controls as settings."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from estimators.lengths.life_history import LifeHistory
from operating_models import Assumptions, Observations
from operating_models.readers import mestock
from operating_models.readers.mestock.dat import Dat, read_dat

Settings = TypeVar("Settings", bound=LifeHistory)
# Finds one method's own settings in a file, and the sds of what it is to estimate.
Controls = Callable[[Dat, Path], tuple[dict[str, Any], dict[str, float]]]

GROWTH_NAMES = {
    "linf": "Linf", "k": "k", "first_length": "Lo", "sd_intercept": "aedad", "sd_slope": "bedad",
}  # fmt: skip


def is_mestock(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and mestock.recognises(Path(source))


def read_mestock(
    method: Settings, source: Any, controls: Controls | None = None
) -> tuple[Settings, Observations, Assumptions]:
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

    found: dict[str, Any] = {
        name: dat.priors[theirs].value for name, theirs in GROWTH_NAMES.items()
    }
    found["k"] *= constants.steps_per_year
    if method.weight is None and method.maturity is None:
        found["length_weight"] = math.exp(constants.weight[0]), constants.weight[1]
        found["maturity_length"] = constants.maturity[0], sum(constants.maturity)
    estimate: dict[str, float] = {}
    if controls is not None:
        own, estimate = controls(dat, path)
        found |= own
    found = {name: value for name, value in found.items() if getattr(method, name) is None}
    method = replace(method, estimate=estimate | dict(method.estimate), **found)
    return method, _with_cvs(dat.observations), assumptions


def _with_cvs(data: Observations) -> Observations:
    """What MESTOCK calls a CV is the sd of the logarithm."""
    catch, *indices = (replace(s, cv=np.sqrt(np.expm1(s.cv**2))) for s in data.sources)
    return replace(data, catch=catch, indices=tuple(indices))
