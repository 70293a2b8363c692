"""A fixed share of the biomass."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from operating_models.arrays import Array
from operating_models.errors import check_number


@dataclass(frozen=True)
class ConstantRate:
    """A rule that advises a fixed share of the estimated biomass.

    Parameters
    ----------
    rate
        The share landed in a year, from 0 to 1.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ConstantRate(0.1), mse.SurplusProduction())
    """

    rate: float

    def __post_init__(self) -> None:
        check_number("rate", self.rate, at_least=0, at_most=1)

    def __call__(self, estimate: Estimate) -> Array:
        return self.rate * estimate.duration * estimate.biomass
