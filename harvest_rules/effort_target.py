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
    """Scale the last effort by the `reference` F over the estimated F, to the power `gain`.

    Effort at most doubles. Lengths answer slowly to a change of F, so a gain of 1 overshoots.
    An F of 0, as in a closed year, says nothing of what effort does, and leaves it as it was.
    """

    reference: str = "f40"
    gain: float = 0.5

    def __post_init__(self) -> None:
        parse_f(self.reference)
        check_number("gain", self.gain, above=0)

    def __call__(self, estimate: Estimate) -> Advice:
        change = ratio(estimate.reference_f(self.reference), estimate.f, 1.0) ** self.gain
        return Advice(effort=estimate.last_effort * np.minimum(change, _LARGEST_RISE))
