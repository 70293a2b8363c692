"""Users' files as data for `CatchAtAge`."""

from dataclasses import replace
from typing import Any

from estimators.catch_at_age.settings import CatchAtAge
from estimators.data.ages import is_lowestoft, read_age_data
from operating_models import Assumptions, Observations


def read(method: CatchAtAge, source: Any) -> tuple[CatchAtAge, Observations, Assumptions]:
    if method.compositions is None and is_lowestoft(source):
        # ICES numbers at age are not samples: their errors are taken as lognormal.
        method = replace(method, compositions="lognormal")
    return method, *read_age_data(source)
