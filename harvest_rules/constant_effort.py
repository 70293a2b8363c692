"""The same effort whatever the stock."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.errors import check_number


@dataclass(frozen=True)
class ConstantEffort:
    """Fish with `effort` times the recent years' effort, and no quota."""

    effort: float = 1.0

    def __post_init__(self) -> None:
        check_number("effort", self.effort, at_least=0)

    def __call__(self, estimate: Estimate) -> Advice:
        return Advice(effort=self.effort)
