"""Steer effort, for methods that give F against a reference point but no biomass."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from operating_models.arrays import ratio
from operating_models.dynamics.reference_points import parse_f
from operating_models.errors import check_number

_LARGEST_RISE = 2.0  # an F estimated near zero would otherwise ask for any effort at all


@dataclass(frozen=True)
class EffortTarget:
    """A rule that moves effort toward a reference F, for estimators that give no biomass.

    The advice is the last effort times (reference F / estimated F) ** `gain`, and at most doubles.
    An estimated F of 0, as after a closed year, leaves effort as it was.

    A `Threshold`'s ramp compounds on this rule, because each year scales the year before: F settles
    at the reference times ramp ** (1 / gain). `Shortcut` gives it the true F, so test it with a
    real estimator.

    Parameters
    ----------
    reference
        The name of the F aimed at, as in `ReferenceF`.
    gain
        How strongly effort responds. Lengths answer slowly to a change of F, so 1 overshoots.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.EffortTarget("f40"), mse.LengthSpr(years=5))
    """

    reference: str = "f40"
    gain: float = 0.5

    def __post_init__(self) -> None:
        parse_f(self.reference)
        check_number("gain", self.gain, above=0)

    def __call__(self, estimate: Estimate) -> Advice:
        change = ratio(estimate.reference_f(self.reference), estimate.f, 1.0) ** self.gain
        return Advice(effort=estimate.last_effort * np.minimum(change, _LARGEST_RISE))
