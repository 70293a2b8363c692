"""No assessment: the rule reads the data."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from operating_models import Observations
from operating_models.arrays import settle


@dataclass(frozen=True)
class NoModel:
    """Hands the rule the data as they are: indices, catches and lengths.

    Parameters
    ----------
    index
        The name of the index that is the estimate's `index`. By default the first.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.IndexRatio(), mse.NoModel("acoustic"))
    """

    index: str | None = None

    def __call__(self, observations: Observations) -> Estimate:
        settle(estimate := Estimate(), observations=observations, _index=self.index)
        return estimate
