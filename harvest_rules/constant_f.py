"""A fixed F, given as a number or as a reference point."""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from operating_models.arrays import Array
from operating_models.dynamics.reference_points import parse_f
from operating_models.errors import InputError, check_number


@dataclass(frozen=True)
class ConstantF:
    """Land what the yearly F `f` would take from the estimated stock."""

    f: float

    def __post_init__(self) -> None:
        check_number("f", self.f, at_least=0)

    def __call__(self, estimate: Estimate) -> Array:
        return estimate.catch_at_f(self.f)


@dataclass(frozen=True)
class ReferenceF:
    """Fish at `multiplier` times a reference F as estimated: "f01", "fmsy", "fb40" and so on."""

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
    """Fish at the F that leaves the share `spr` of unfished spawning per recruit: F40%."""

    spr: float = 0.4

    def __post_init__(self) -> None:
        check_number("spr", self.spr, at_least=0.01, at_most=0.99)

    def __call__(self, estimate: Estimate) -> Array:
        return ReferenceF(f"f{100 * self.spr:.10g}")(estimate)
