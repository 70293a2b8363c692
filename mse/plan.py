"""An experiment as it is run and stored: plain parts, with every default settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import xarray as xr

from mse.loop.management import Scenario, Strategy
from mse.metrics import Scoring
from mse.objectives import Objective
from operating_models.arrays import Array

Record = dict[str, Array]  # one stock's variables, by name
Review = Callable[[xr.Dataset], list[str]]  # from the first replicates to warnings
USUAL_YEARS = 20
Overwrite = bool | Literal["changed"]


@dataclass(frozen=True, eq=False)
class Plan:
    """`settings` describes the experiment as its author wrote it, for the results to keep."""

    scenarios: Mapping[str, Scenario]
    procedures: Mapping[str, Strategy]
    replicates: int
    seed: int
    metrics: Mapping[str, Scoring]
    objectives: Sequence[Objective]
    weights: Mapping[str, float]
    stress_tests: Sequence[str]
    title: str
    settings: Mapping[str, Any]


class Batch(NamedTuple):
    """The unit of work: some replicates of one scenario under one procedure."""

    scenario: str
    procedure: str
    replicates: range
