"""Users' files as data for `CatchAtAge`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from estimators.catch_at_age.settings import CatchAtAge
from estimators.data.ages import is_lowestoft, read_age_data
from operating_models import Assumptions, Observations
from operating_models.readers.lowestoft.surveys import warn_of_missing_ages
from operating_models.tables.account import Tables


def read(method: CatchAtAge, source: Any) -> tuple[CatchAtAge, Observations, Assumptions]:
    path = source.source if isinstance(source, Tables) else source
    ices = is_lowestoft(Path(path) if isinstance(path, str) else path)
    if method.compositions is None and ices:
        # ICES numbers at age are not samples: their errors are taken as lognormal.
        method = replace(method, compositions="lognormal")
    data, assumptions = read_age_data(source)
    if ices:
        warn_of_missing_ages(data.indices, path)
    return method, data, assumptions
