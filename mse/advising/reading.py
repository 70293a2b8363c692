"""Real data as a procedure's estimator takes them."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from estimators.catch_at_length import CatchAtLength
from estimators.data.ages import is_lowestoft, read_age_data
from estimators.data.lengths import ACROSS, COLUMNS, read_tidy
from estimators.data.series import read_series
from estimators.fitting.method import Method, read_for
from estimators.lengths.mestock import is_mestock
from estimators.no_model import NoModel
from mse.loop.management import Management
from operating_models import Assumptions, InputError, Observations, Stock
from operating_models.simulation.nominal import managers_assumptions
from operating_models.simulation.operating_model import resolve
from operating_models.tables.reading import Reading
from operating_models.tables.vocabulary import AGE


def read(
    management: Management, data: Any, assumptions: Assumptions | None
) -> tuple[Any, Observations, Assumptions | None]:
    """The estimator with any settings that a file adds, the data, and the biology."""
    estimator: Any = NoModel() if management.sees_truth else management.estimator
    found: Assumptions | None = None
    if isinstance(data, Stock):
        if data.observations is None:
            raise InputError(f"{data.name} has no real data for an estimator to fit")
        limits = management.regulations, data.years, management.within_year
        data, found = data.observations, managers_assumptions(resolve(data), *limits)
    elif not isinstance(data, Observations):
        source = Path(data).expanduser() if isinstance(data, str) else data
        if isinstance(estimator, Method):
            estimator, data, found = read_for(estimator, source)
        else:
            data, found = _read_any(source)
    if data.replicates != 1:
        raise InputError(f"real data are one replicate, not {data.replicates}")
    return estimator, data, assumptions or found


def _read_any(source: Any) -> tuple[Observations, Assumptions | None]:
    """With no method to say what the data are: an assessment's files, lengths, ages or series."""
    if is_lowestoft(source):
        return read_age_data(source)
    if is_mestock(source):
        return read_for(CatchAtLength(), source)[1:]
    found = _roles(source)
    if "length" in found:
        return read_tidy(source, None, None), None
    if "age" in found:
        return read_age_data(source)
    return read_series(source).observations, None


def _roles(source: Any) -> set[str]:
    """A first look. The reader that is then chosen says what is wrong or doubtful."""
    roles, found = {**COLUMNS, "age": AGE}, set[str]()
    quietly = warnings.catch_warnings(action="ignore")
    with quietly, suppress(InputError), Reading(source, roles, ACROSS, quiet=True) as reading:
        found = {role for table in reading.tables for role in roles if role in table}
    return found
