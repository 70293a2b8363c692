"""Users' files as data for `Depletion`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.data.series import read_series
from estimators.depletion.settings import Depletion
from operating_models.errors import warn
from operating_models.observations import Observations


def read(method: Depletion, source: Any) -> tuple[Depletion, Observations, None]:
    data = read_series(source, indices=method.indices, timing=method.timing, measure=method.measure)
    if data.dated and method.model > 1 and data.weight is None and method.catch_weight is None:
        said = "there is no weight of a fish by month, so the catch is taken to be in numbers"
        warn(f"{source if isinstance(source, Path) else 'the table'}: {said}")
    closed = method.natural_mortality is None and not data.dated  # as Leslie and DeLury assume
    own = replace(
        method,
        natural_mortality=0.0 if closed else method.natural_mortality,
        catch_weight=data.weight if method.catch_weight is None else method.catch_weight,
        estimate_cv=not data.states_cv if method.estimate_cv is None else method.estimate_cv,
        indices=None,
    )
    return own, data.observations, None
