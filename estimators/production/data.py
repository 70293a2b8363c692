"""Users' files as data for `SurplusProduction`."""

from dataclasses import replace
from typing import Any

from estimators.data.series import read_series
from estimators.production.settings import SurplusProduction
from operating_models.observations import Observations


def read(method: SurplusProduction, source: Any) -> tuple[SurplusProduction, Observations, None]:
    data = read_series(source, indices=method.indices, timing=method.timing, whole=True)
    unstated = not data.states_cv and not method.process_sd
    estimate_cv = unstated if method.estimate_cv is None else method.estimate_cv
    return replace(method, estimate_cv=estimate_cv, indices=None), data.observations, None
