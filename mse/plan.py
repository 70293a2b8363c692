"""An experiment as it is run and stored: plain parts, with every default settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import xarray as xr

from mse.loop.management import Scenario, Strategy
from mse.metrics import Outcomes, Scoring
from mse.objectives import Objective
from operating_models.arrays import Array
from operating_models.simulation.keeping import in_use

Record = dict[str, Array]  # one stock's variables, by name
First = Callable[[str, str], Outcomes]  # the first replicates of a label and a procedure
Review = Callable[[xr.Dataset, First], list[str]]  # from a header and those, to warnings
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

    def use(self, name: str) -> Scenario:
        """A scenario whose tables are about to be read. A large grid keeps only the last few's."""
        scenario = self.scenarios[name]
        in_use([*scenario.stocks, *(scenario.believed or ())])
        return scenario


class Batch(NamedTuple):
    """The unit of work: some replicates of one scenario under one procedure."""

    scenario: str
    procedure: str
    replicates: range
