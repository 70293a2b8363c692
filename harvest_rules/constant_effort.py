"""The same effort whatever the stock."""

from dataclasses import dataclass

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.errors import check_number


@dataclass(frozen=True)
class ConstantEffort:
    """A rule that advises the same fishing effort every year, and no quota.

    Parameters
    ----------
    effort
        A multiple of the effort of the stock's recent years. At 1, fishing goes on as it is.

    Examples
    --------
    >>> a_fifth_less = mse.Procedure(mse.ConstantEffort(0.8))
    """

    effort: float = 1.0

    def __post_init__(self) -> None:
        check_number("effort", self.effort, at_least=0)

    def __call__(self, estimate: Estimate) -> Advice:
        return Advice(effort=self.effort)
