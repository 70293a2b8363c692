"""Take only what the stock has above a fixed spawning output."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.errors import check_choice, check_number


@dataclass(frozen=True)
class Escapement:
    """A rule that catches whatever is not needed to leave a fixed spawning stock.

    It closes the fishery when even no catch would leave too little.

    Parameters
    ----------
    escapement
        The spawning output to leave, in the stock's own unit. That is usually tonnes, but eggs for
        the shipped hake.
    at
        When it is counted. "spawning" is the first spawning after the period's fishing, to which
        younger fish may have been added. "end" is the mature fish alive as that fishing ends, as
        Peru counts anchoveta.
    max_rate
        The catch of a period is at most this share of the biomass at its start.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.Escapement(5_000_000, max_rate=0.35), mse.CatchAtAge())
    """

    escapement: float
    at: str = "spawning"
    max_rate: float | None = None

    def __post_init__(self) -> None:
        check_number("escapement", self.escapement, at_least=0)
        check_choice("at", self.at, ("spawning", "end"))
        if self.max_rate is not None:
            check_number("max_rate, a share,", self.max_rate, above=0, at_most=1)

    def __call__(self, estimate: Estimate) -> Advice:
        when = {} if self.at == "spawning" else {"at": self.at}  # an own estimate may lack `at`
        catch = estimate.catch_for_escapement(self.escapement, **when)
        if self.max_rate is not None:
            estimate.show(catch_above_the_escapement=catch)
            catch = np.minimum(catch, self.max_rate * estimate.biomass)
        return Advice(catch, closed=catch == 0)
