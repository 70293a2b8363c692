"""Stock-recruit curves. Each is R = R0 g(S / B0), with g(1) = 1.

`r0` is a year's recruits of both sexes. `b0` defaults to `r0` times the unfished spawning output
per recruit of the stock's recent years. Each value is a number, or one number for each draw.
"""

import math
from dataclasses import dataclass

from operating_models.arrays import Values
from operating_models.errors import check_range
from operating_models.numerics.compiled import inner

CONSTANT, BEVERTON_HOLT, RICKER, HOCKEY_STICK = range(4)


@dataclass(frozen=True, eq=False)
class Curve:
    r0: Values

    def __post_init__(self) -> None:
        check_range("r0", self.r0, above=0)
        if (b0 := stated_b0(self)) is not None:
            check_range("b0", b0, above=0)


@dataclass(frozen=True, eq=False)
class ConstantRecruitment(Curve):
    """Recruitment that ignores the spawning stock."""


@dataclass(frozen=True, eq=False)
class BevertonHolt(Curve):
    """`steepness` is the share of R0 produced at 20% of B0."""

    steepness: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("Beverton-Holt steepness", self.steepness, above=0.2, at_most=1)


@dataclass(frozen=True, eq=False)
class Ricker(Curve):
    """`steepness` is the share of R0 produced at 20% of B0, and may pass 1."""

    steepness: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("Ricker steepness", self.steepness, above=0.2)


@dataclass(frozen=True, eq=False)
class HockeyStick(Curve):
    """R0 above `hinge`, a share of B0, and a straight line to the origin below it."""

    hinge: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("hinge", self.hinge, above=0, at_most=1)


def kind_of(curve: Curve) -> int:
    """The number by which kernels know the curve."""
    kinds = (ConstantRecruitment, BevertonHolt, Ricker, HockeyStick)
    return [isinstance(curve, kind) for kind in kinds].index(True)


def shape_of(curve: Curve) -> Values:
    """Its one parameter other than its scale."""
    return getattr(curve, "steepness", getattr(curve, "hinge", 1.0))


def stated_b0(curve: Curve) -> Values:
    return getattr(curve, "b0", None)


@inner()
def relative_recruits(kind: int, shape: float, depletion: float) -> float:
    """g(S / B0)."""
    if kind == CONSTANT:
        return 1.0
    if depletion <= 0:
        return 0.0
    if kind == BEVERTON_HOLT:
        return 4 * shape * depletion / (1 - shape + (5 * shape - 1) * depletion)
    if kind == RICKER:
        return depletion * (5 * shape) ** (1.25 * (1 - depletion))
    return min(1.0, depletion / shape)


@inner()
def equilibrium_depletion(kind: int, shape: float, potential: float) -> float:
    """The d that solves d = potential g(d), where potential is spawning per recruit times R0/B0."""
    if kind == CONSTANT or potential <= 0:
        return potential
    if kind == BEVERTON_HOLT:
        return max(0.0, (4 * shape * potential - (1 - shape)) / (5 * shape - 1))
    if kind == RICKER:
        return max(0.0, 1 + math.log(potential) / (1.25 * math.log(5 * shape)))
    return potential if potential >= shape else 0.0
