"""A fixed F, given as a number or as a reference point."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models.arrays import Array
from operating_models.dynamics.reference_points import parse_f
from operating_models.errors import InputError, check_number


@dataclass(frozen=True)
class ConstantF:
    """A rule that advises the catch which a fixed F would take from the estimated stock.

    Parameters
    ----------
    f
        Fishing mortality, per year, as the stock defines it: the highest at age, or the mean over
        its `f_ages`.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ConstantF(0.2), mse.CatchAtAge())
    """

    f: float

    def __post_init__(self) -> None:
        check_number("f", self.f, at_least=0)

    def __call__(self, estimate: Estimate) -> Array:
        return estimate.catch_at_f(self.f)


@dataclass(frozen=True)
class ReferenceF:
    """A rule that advises the catch at a reference F, as the estimator works it out.

    Parameters
    ----------
    name
        "fmsy", "f01" or "fmax"; "f40" or the like, which leaves 40% of spawning per recruit; or
        "fb40" or the like, which leaves 40% of B0.
    multiplier
        The share of that F which is fished.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.ReferenceF("fmsy", 0.75), mse.SurplusProduction())
    """

    name: str
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        parse_f(self.name)
        check_number("multiplier", self.multiplier, at_least=0)

    def __call__(self, estimate: Estimate) -> Array:
        f = estimate.reference_f(self.name)
        if (missing := np.isnan(f) & ~estimate.failed).any():
            raise InputError(
                f"{self.name} does not exist for the estimated stock in {missing.sum()} of "
                f"{missing.size} replicates; choose another reference point"
            )
        return estimate.catch_at_f(self.multiplier * f)


@dataclass(frozen=True)
class SprRate:
    """A rule that fishes at F40%, or at another share of spawning per recruit.

    Parameters
    ----------
    spr
        The share of unfished spawning per recruit that the F leaves. A higher share is a lower F.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.SprRate(0.4), mse.CatchAtAge(), max_change=0.15)
    """

    spr: float = 0.4

    def __post_init__(self) -> None:
        check_number("spr", self.spr, at_least=0.01, at_most=0.99)

    def __call__(self, estimate: Estimate) -> Array:
        return ReferenceF(f"f{100 * self.spr:.10g}")(estimate)
