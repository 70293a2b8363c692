"""Quota carried from one year to another."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models.arrays import Array
from operating_models.errors import check_number


@dataclass(frozen=True)
class BankAndBorrow:
    """A procedure's `adjust`: bank a share of the quota one year, and borrow it the next.

    That is the swing that ICES tests as the worst case. Each transfer is settled a year later.

    Parameters
    ----------
    share
        Of the year's quota.
    trigger
        No new transfer is made while estimated spawning biomass is below this, in tonnes.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.SprRate(0.4), adjust=mse.BankAndBorrow(0.1))
    """

    share: float = 0.1
    trigger: float = 0.0

    def __post_init__(self) -> None:
        check_number("share", self.share, at_least=0, at_most=1)
        check_number("trigger", self.trigger, at_least=0)

    def __call__(self, estimate: Estimate, quota: Array) -> Array:
        odd = (estimate.year - estimate.recall("first year", estimate.year)) % 2
        allowed = estimate.recall("transfers allowed", True)
        if self.trigger and estimate.assessed:
            allowed = estimate.spawning_biomass >= self.trigger
        banked = np.where(odd, -self.share, self.share) * allowed * quota
        owed = estimate.recall(name := f"banked in step {estimate.step}", 0.0)
        estimate.remember(**{name: banked, "transfers allowed": allowed})
        estimate.show(carried_over=owed, banked=banked)
        return np.maximum(quota + owed - banked, 0.0)
