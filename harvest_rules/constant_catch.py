"""The same catch whatever the stock."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from operating_models.errors import check_number


@dataclass(frozen=True)
class ConstantCatch:
    """A rule that advises the same catch every year, whatever the state of the stock.

    Parameters
    ----------
    catch
        Landings, in tonnes a year.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ConstantCatch(85_000))
    """

    catch: float

    def __post_init__(self) -> None:
        check_number("catch", self.catch, at_least=0)

    def __call__(self, estimate: Estimate) -> float:
        return self.catch * estimate.duration
