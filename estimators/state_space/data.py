"""Users' files as data for `StateSpace`."""

from typing import Any

from estimators.data.ages import read_age_data
from estimators.state_space.settings import StateSpace
from operating_models import Assumptions, Observations


def read(method: StateSpace, source: Any) -> tuple[StateSpace, Observations, Assumptions]:
    return method, *read_age_data(source, later_surveys=True)
