"""Stock-recruit curves. Each is R = R0 g(S / B0), with g(1) = 1.

`r0` is a year's recruits of both sexes. `b0` defaults to `r0` times the unfished spawning output
per recruit of the stock's recent years. Each value is a number, or one number for each draw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array, Values, settle
from operating_models.errors import InputError, check_choice, check_range
from operating_models.numerics.compiled import inner

CONSTANT, BEVERTON_HOLT, RICKER, HOCKEY_STICK, SHEPHERD, RICKER_POWER, SURVIVAL = range(7)
_MOST_ROUNDS = 10_000


@dataclass(frozen=True, eq=False)
class Curve:
    r0: Values

    def __post_init__(self) -> None:
        check_range("r0", self.r0, above=0)
        if (b0 := stated_b0(self)) is not None:
            check_range("b0", b0, above=0)


@dataclass(frozen=True, eq=False)
class ConstantRecruitment(Curve):
    """A stock-recruit curve that ignores the spawning stock, and so flatters heavy fishing.

    Parameters
    ----------
    r0
        A year's recruits, in the stock's unit of numbers: one number, or one for each draw.

    Examples
    --------
    >>> curve = mse.ConstantRecruitment(20_000)
    """


@dataclass(frozen=True, eq=False)
class BevertonHolt(Curve):
    """A stock-recruit curve that levels off as spawners increase.

    Each value is one number, or one for each draw.

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished, in its unit of numbers.
    steepness
        The share of R0 produced at 20% of B0: above 0.2, and at most 1.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.BevertonHolt(r0=20_000, steepness=0.75)
    """

    steepness: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("Beverton-Holt steepness", self.steepness, above=0.2, at_most=1)


@dataclass(frozen=True, eq=False)
class Ricker(Curve):
    """A stock-recruit curve that falls again when spawners are many.

    Each value is one number, or one for each draw.

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished, in its unit of numbers.
    steepness
        The share of R0 produced at 20% of B0. It is above 0.2, and may pass 1.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.Ricker(r0=20_000, steepness=0.9)
    """

    steepness: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("Ricker steepness", self.steepness, above=0.2)


@dataclass(frozen=True, eq=False)
class HockeyStick(Curve):
    """A stock-recruit curve that is flat above a hinge, and falls straight to zero below it.

    Each value is one number, or one for each draw.

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished, in its unit of numbers.
    hinge
        The spawning output at the bend, as a share of B0.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.HockeyStick(r0=20_000, hinge=0.2)
    """

    hinge: Values
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("hinge", self.hinge, above=0, at_most=1)


@dataclass(frozen=True, eq=False)
class _Powered(Curve):
    steepness: Values
    power: Values = 1.0
    b0: Values = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("steepness", self.steepness, above=0.2)
        check_range("power", self.power, above=0)


@dataclass(frozen=True, eq=False)
class Shepherd(_Powered):
    """A Beverton-Holt curve with a power on the spawners, so that it may keep rising or be domed.

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished.
    steepness
        The share of R0 produced at 20% of B0. It is at most 5^(power - 1).
    power
        1 gives Beverton-Holt. Above 1 the curve is domed, and below 1 it never levels off.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.Shepherd(r0=20_000, steepness=0.8, power=1.5)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(self.steepness > 5 ** (np.asarray(self.power) - 1.0) * (1 + 1e-12)):
            raise InputError("a Shepherd curve's steepness must be at most 5^(power - 1)")


@dataclass(frozen=True, eq=False)
class RickerPower(_Powered):
    """A Ricker curve whose peak a power moves (Punt and Cope 2019). Above B0 it stays at R0.

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished.
    steepness
        The share of R0 produced at 20% of B0.
    power
        That of 1 - S/B0 in the exponent. 1 gives Ricker's curve.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.RickerPower(r0=20_000, steepness=0.8, power=0.7)
    """


@dataclass(frozen=True, eq=False)
class Survival(_Powered):
    """Young survive better as the stock falls: a curve for sharks (Taylor et al. 2013).

    Parameters
    ----------
    r0
        A year's recruits when the stock is unfished.
    steepness
        The share of R0 produced at 20% of B0.
    power
        Taylor's beta. Above 1, survival changes most near B0; below 1, near a collapse.
    b0
        The spawning output that gives R0. By default, that of R0 recruits with no fishing.

    Examples
    --------
    >>> curve = mse.Survival(r0=500, steepness=0.3, power=2)
    """


MIXABLE: dict[str, Callable[[Values, Values], Curve]] = {
    "beverton-holt": BevertonHolt,
    "ricker": Ricker,
    "hockey-stick": HockeyStick,
}


@dataclass(frozen=True, eq=False)
class MixedCurve(Curve):
    """A kind of curve for each draw, as `fit_curves` makes. `shape` is its steepness or hinge."""

    shape: Values
    kinds: tuple[str, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, kinds=tuple(map(str, self.kinds)), shape=np.array(self.shape, dtype=float))
        if not len(self.kinds) == np.size(self.r0) == self.shape.size:
            raise InputError("a mixed curve needs a kind, an r0 and a shape for each draw")
        for kind in set(self.kinds):
            check_choice("a kind of curve", kind, MIXABLE)
            MIXABLE[kind](1.0, self.shape[np.equal(self.kinds, kind)])


def commonest(curve: Curve) -> Curve:
    """Of a mixed curve, the draws of its most frequent kind."""
    if not isinstance(curve, MixedCurve):
        return curve
    kinds = np.array(curve.kinds)
    kind = max(MIXABLE, key=curve.kinds.count)
    return MIXABLE[kind](np.asarray(curve.r0)[kinds == kind], curve.shape[kinds == kind])


def kinds_of(curve: Curve) -> Values:
    """`kind_of`, by draw for a mixed curve."""
    if not isinstance(curve, MixedCurve):
        return kind_of(curve)
    return [BEVERTON_HOLT + list(MIXABLE).index(kind) for kind in curve.kinds]


def kind_of(curve: Curve) -> int:
    """The number by which kernels know the curve."""
    curve = commonest(curve)
    kinds = (
        ConstantRecruitment,
        BevertonHolt,
        Ricker,
        HockeyStick,
        Shepherd,
        RickerPower,
        Survival,
    )
    return [isinstance(curve, kind) for kind in kinds].index(True)


def shape_of(curve: Curve) -> Values:
    """Its first parameter other than its scale."""
    return getattr(curve, "steepness", getattr(curve, "hinge", getattr(curve, "shape", 1.0)))


def power_of(curve: Curve) -> Values:
    return getattr(curve, "power", 1.0)


def stated_b0(curve: Curve) -> Values:
    return getattr(curve, "b0", None)


@inner()
def relative_recruits(kind: int, shape: float, depletion: float, power: float = 1.0) -> float:
    """g(S / B0)."""
    if kind == CONSTANT:
        return 1.0
    if depletion <= 0:
        return 0.0
    if kind == BEVERTON_HOLT:
        return 4 * shape * depletion / (1 - shape + (5 * shape - 1) * depletion)
    if kind == RICKER:
        return depletion * (5 * shape) ** (1.25 * (1 - depletion))
    if kind == HOCKEY_STICK:
        return min(1.0, depletion / shape)
    if kind == SHEPHERD:
        top, fifth = 5 * shape * depletion, 0.2**power
        return top * (1 - fifth) / (1 - 5 * shape * fifth + (5 * shape - 1) * depletion**power)
    if kind == RICKER_POWER:
        return (
            depletion * (5 * shape) ** ((1.25 - 1.25 * depletion) ** power)
            if depletion < 1
            else 1.0
        )
    return depletion * (5 * shape) ** ((1 - depletion**power) / (1 - 0.2**power))


@inner()
def equilibrium_depletion(kind: int, shape: float, potential: float, power: float = 1.0) -> float:
    """The d that solves d = potential g(d), where potential is spawning per recruit times R0/B0."""
    if kind == CONSTANT or potential <= 0:
        return potential
    if kind == BEVERTON_HOLT:
        return max(0.0, (4 * shape * potential - (1 - shape)) / (5 * shape - 1))
    if kind == RICKER:
        return max(0.0, 1 + math.log(potential) / (1.25 * math.log(5 * shape)))
    if kind == HOCKEY_STICK:
        return potential if potential >= shape else 0.0
    fifth, gain = 0.2**power, math.log(potential) / math.log(5 * shape)
    if kind == SHEPHERD:
        raised = (5 * shape * (potential * (1 - fifth) + fifth) - 1) / (5 * shape - 1)
        return max(0.0, raised) ** (1 / power)
    if kind == RICKER_POWER:
        return potential if gain >= 0 else max(0.0, 1 - 0.8 * (-gain) ** (1 / power))
    return max(0.0, 1 + gain * (1 - fifth)) ** (1 / power)


@inner()
def _spawning_success(half: float, depletion: float) -> float:
    """Depensation: about a half at the depletion `half`, and 1 at B0."""
    return (1 - 0.5 ** (depletion / half)) / (1 - 0.5 ** (1 / half))


@inner(inline=False)
def recruits_of_row(kind: int, curve: Array, parents: float) -> float:
    """Recruits over R0, for one draw's row of `Model.curve`."""
    depletion, power = parents / curve[1], curve[3] if len(curve) > 3 else 1.0
    if len(curve) < 6:
        return relative_recruits(kind, curve[2], depletion, power)
    success = _spawning_success(curve[5], depletion) if curve[5] > 0 else 1.0
    return success * relative_recruits(int(curve[4]), curve[2], depletion, power)


@inner(inline=False)
def equilibrium_of_row(kind: int, curve: Array, potential: float) -> float:
    """Under depensation it is the upper, stable one, which iterating from above falls to."""
    power, half = curve[3] if len(curve) > 3 else 1.0, curve[5] if len(curve) > 5 else 0.0
    kind = int(curve[4]) if len(curve) > 4 else kind
    depletion = math.inf
    for _ in range(_MOST_ROUNDS):
        success = _spawning_success(half, depletion) if half > 0 else 1.0
        before, depletion = (
            depletion,
            equilibrium_depletion(kind, curve[2], potential * success, power),
        )
        if half == 0 or before - depletion <= 1e-15 * depletion:
            break
    return depletion
