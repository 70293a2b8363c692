"""Users' files as data for `CatchAtLength`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from estimators.catch_at_length.settings import CatchAtLength, block_times
from estimators.data.lengths import read_tidy
from estimators.lengths.mestock import GROWTH_NAMES, is_mestock, read_mestock
from operating_models import Assumptions, InputError, Observations
from operating_models.errors import warn
from operating_models.readers.mestock.dat import Dat

_SELECTIVITY = {
    "fleet_peak": "L50", "fleet_rise": "sigma1", "fleet_fall": "sigma2",
    "survey_peak": "L50c", "survey_rise": "sigma1c", "survey_fall": "sigma2c",
}  # fmt: skip


def read(
    method: CatchAtLength, source: Any
) -> tuple[CatchAtLength, Observations, Assumptions | None]:
    assumptions: Assumptions | None = None
    if is_mestock(source):
        method, data, assumptions = read_mestock(method, source, partial(_controls, method))
    else:
        data = read_tidy(source, method.steps_per_year, method.linf)
    if early := [
        t for times in block_times(method) for t in np.ravel(times) if t < data.first_year
    ]:
        warn(f"a block from {early[0]:g} begins before the data, in {data.first_year}: ignored")
    return method, data, assumptions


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
        "recruitment": "independent",
        "reweight": False,
        "recruitment_sd": dat.sigma_r,
        "initial_deviations": "dev_log_No" in dat.estimated,
        "fleet_blocks": tuple(time[list(dat.fleet_blocks.starts)].tolist()),
        "survey_blocks": tuple(time[list(dat.survey_blocks.starts)].tolist()),
    }
    priors |= {
        n: dat.priors[theirs] for n, theirs in (GROWTH_NAMES | {"natural_mortality": "M"}).items()
    }
    return settings, {name: prior.cv * prior.estimated for name, prior in priors.items()}
