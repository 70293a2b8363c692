"""The rules of the Pacific and North Pacific fishery management councils."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from estimators.indicators import check_years
from harvest_rules.advice import Advice
from operating_models.arrays import Array, ratio
from operating_models.errors import check_number

_ROUNDS = 3  # as in Alaska's standard projection model


@dataclass(frozen=True)
class FortyTen:
    """The Pacific council's 40-10 rule.

    Below the trigger the catch falls in a straight line, from what it would be at the trigger to 0
    at the limit. `Threshold` multiplies a catch that is already falling, and so cuts more.

    Parameters
    ----------
    spr
        The overfishing limit is the catch at the F that leaves this share of spawning per recruit.
    buffer
        The share of that limit which may be caught: the ABC over the OFL.
    limit, trigger
        Shares of B0. Flatfish have 0.05 and 0.25.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.FortyTen(spr=0.45, buffer=0.956), mse.CatchAtAge())
    """

    spr: float = 0.45
    buffer: float = 1.0
    limit: float = 0.1
    trigger: float = 0.4

    def __post_init__(self) -> None:
        check_number("spr", self.spr, at_least=0.01, at_most=0.99)
        check_number("buffer", self.buffer, at_least=0, at_most=1)
        check_number("limit, a share of B0,", self.limit, at_least=0, below=1)
        check_number("trigger, a share of B0,", self.trigger, above=self.limit, at_most=1)

    def __call__(self, estimate: Estimate) -> Advice:
        level, most = estimate.depletion, estimate.catch_at_f(_f_of(self.spr, estimate))
        ramp = (level - self.limit) / (self.trigger - self.limit) * ratio(self.trigger, level)
        estimate.show(overfishing_limit=most, adjustment=(ramp := np.clip(ramp, 0, 1)))
        return Advice(self.buffer * most * ramp, closed=level < self.limit)


@dataclass(frozen=True)
class Tier3:
    """Alaska's tier 3: F40%, reduced in a straight line while spawning output is below B40%.

    B100% is what mean recruitment gives with no fishing. Spawning is the coming year's, at the F
    advised.

    Parameters
    ----------
    spr
        The share of spawning per recruit that F leaves: 0.4 for the ABC, and 0.35 for the OFL.
    trigger
        The share of B100% below which F falls.
    alpha
        F reaches 0 at this share of the trigger.
    limit
        The fishery closes below this share of B100%: 0.2 for the prey of sea lions.
    recruits
        Mean recruitment, or the (first, last) years whose estimates give it, as in
        ``(1977, None)``. By default all years.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.Tier3(limit=0.2, recruits=(1977, None)), mse.CatchAtAge())
    """

    spr: float = 0.4
    trigger: float = 0.4
    alpha: float = 0.05
    limit: float = 0.0
    recruits: float | tuple[int, int | None] | None = None

    def __post_init__(self) -> None:
        check_number("spr", self.spr, at_least=0.01, at_most=0.99)
        check_number("trigger, a share of B100%,", self.trigger, above=0, at_most=1)
        if isinstance(years := self.recruits, tuple | list):
            is_open = len(years) == 2 and years[1] is None
            check_years("recruits, if not a number,", (years[0],) * 2 if is_open else years)
        elif years is not None:
            check_number("recruits", years, above=0)
        check_number("alpha", self.alpha, at_least=0, below=1)
        check_number("limit, a share of B100%,", self.limit, at_least=0, below=1)

    def __call__(self, estimate: Estimate) -> Advice:
        f = highest = _f_of(self.spr, estimate)
        b100 = estimate.b100(self.recruits)
        for _ in range(_ROUNDS):
            level = ratio(estimate.spawning_at_f(f), b100)
            f = highest * np.clip((level / self.trigger - self.alpha) / (1 - self.alpha), 0, 1)
        estimate.show(b100=b100, share_of_b100=level, highest_f=highest, target_f=f)
        return Advice(estimate.catch_at_f(f), closed=(level < self.limit) | (f == 0))


def _f_of(spr: float, estimate: Estimate) -> Array:
    return estimate.reference_f(f"f{100 * spr:.10g}")
