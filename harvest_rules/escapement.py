"""Take only what the stock has above a fixed spawning output."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.errors import check_number


@dataclass(frozen=True)
class Escapement:
    """Leave `escapement`, in the stock's units of spawning output, at the next spawning.

    The fishery is closed when even no catch would leave less.
    """

    escapement: float

    def __post_init__(self) -> None:
        check_number("escapement", self.escapement, at_least=0)

    def __call__(self, estimate: Estimate) -> Advice:
        catch = estimate.catch_for_escapement(self.escapement)
        return Advice(catch, closed=catch == 0)
