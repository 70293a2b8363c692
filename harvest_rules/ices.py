"""ICES's advice rule for stocks with an assessment."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.arrays import ratio
from operating_models.errors import InputError, check_choice, check_number


@dataclass(frozen=True)
class IcesRule:
    """Fish at `f`, reduced in proportion to spawning biomass below a trigger in tonnes.

    Below the trigger, the procedure's limit on change lapses, as it does in ICES's plans.

    Parameters
    ----------
    f
        The target F, a year.
    trigger
        MSY Btrigger: the spawning biomass, in tonnes, below which F falls. 0 is a constant F.
    limit
        Blim, in tonnes. By default the line goes on to the origin.
    below_limit
        The share of `f` that is fished below the limit. 0 closes the fishery.
    control
        "catch" advises the catch of that F. "effort" advises its effort, so that implementation
        error falls on F, as in EqSim.

    Examples
    --------
    >>> rule = mse.IcesRule(f=0.31, trigger=150_000)
    >>> procedure = mse.Procedure(rule, mse.StateSpace(), max_change=(0.2, 0.25))
    """

    f: float
    trigger: float = 0.0
    limit: float = 0.0
    below_limit: float = 0.0
    control: str = "catch"

    def __post_init__(self) -> None:
        for name in ("f", "trigger", "limit"):
            check_number(name, getattr(self, name), at_least=0)
        check_number("below_limit, a share of f,", self.below_limit, at_least=0, at_most=1)
        check_choice("control", self.control, ("catch", "effort"))
        if self.below_limit and not self.limit:
            raise InputError("below_limit needs a limit, in tonnes")

    def __call__(self, estimate: Estimate) -> Advice:
        spawners = estimate.spawning_biomass
        low = spawners < self.limit
        share = np.where(low, self.below_limit, np.minimum(ratio(spawners, self.trigger, 1.0), 1))
        estimate.show(target_f=(f := self.f * share))
        ends = {"closed": low & (self.below_limit == 0), "lapse": spawners < self.trigger}
        if self.control == "effort":
            return Advice(effort=estimate.effort_at_f(f), **ends)
        return Advice(estimate.catch_at_f(f), **ends)
