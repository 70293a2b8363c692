"""A fixed share of the biomass."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from operating_models.arrays import Array
from operating_models.errors import check_number


@dataclass(frozen=True)
class ConstantRate:
    """Land the share `rate` of the estimated biomass a year."""

    rate: float

    def __post_init__(self) -> None:
        check_number("rate", self.rate, at_least=0, at_most=1)

    def __call__(self, estimate: Estimate) -> Array:
        return self.rate * estimate.duration * estimate.biomass
