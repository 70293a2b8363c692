"""Give a history the stock-recruit curve and the variability that its own recruits imply."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array, Values, ratio
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError, check_range
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual
from operating_models.simulation.future import arrival_steps, past_deviations
from operating_models.simulation.inputs import AnyStock, StockInputs
from operating_models.simulation.operating_model import OperatingModel, resolve
from operating_models.stock_recruit import (
    BevertonHolt,
    ConstantRecruitment,
    Curve,
    MixedCurve,
    kind_of,
    power_of,
    relative_recruits,
    shape_of,
)

DEFAULT_STEEPNESS = (0.75, 0.8, 0.85, 0.9, 0.95, 0.99, 1.0)  # the first that suits the history
# As multiples of mean recruitment. R0 grows without bound as the curve nears a straight line.
_PLAUSIBLE_R0, _HIGHEST_R0 = 3.0, 100.0
_HIGHEST_RHO = 0.95


class _Pairs(NamedTuple):
    """One draw's recruits, and the R0 at which their parents would be B0, over mean recruitment."""

    kind: int
    shape: float
    power: float
    recruits: Array
    parents: Array


@implements(residual, _Pairs)
@inner()
def _excess(pairs: _Pairs, r0: float) -> float:
    if r0 == 0:
        return -1.0
    total = count = 0.0
    for i in range(len(pairs.recruits)):
        if pairs.parents[i] > 0:
            expected = r0 * relative_recruits(
                pairs.kind, pairs.shape, pairs.parents[i] / r0, pairs.power
            )
            total += pairs.recruits[i] / max(expected, 1e-300)
            count += 1
    return count / total - 1 if total > 0 else math.inf


@kernel()
def _solve(kind: int, shapes: Array, recruits: Array, parents: Array, out: Array) -> None:
    for d in range(len(out)):
        out[d] = first_root(
            _Pairs(kind, shapes[0, d], shapes[1, d], recruits[d], parents[d]), 1.0, _HIGHEST_R0
        )


def fit_recruitment(
    stock: AnyStock,
    steepness: Values = None,
    *,
    curve: type[Curve] = BevertonHolt,
    sigma: float | None = None,
    rho: float | None = None,
    years: tuple[int, int] | None = None,
) -> AnyStock:
    """A copy with a curve and lognormal deviations fitted to the recruits of `years` (all).

    Each draw's R0 makes its recruits average 1 times the curve. `steepness` is 0.75 by default,
    or the next step up that keeps R0 within three times mean recruitment. `sigma` and `rho`,
    unless given, are the deviations' sd and lag-one autocorrelation, pooled over draws.
    """
    steps = arrival_steps(resolve(stock), 0, stock.steps)
    used = usable_arrivals(stock, steps, years)
    for shape in DEFAULT_STEEPNESS if steepness is None else (steepness,):
        r0, multiple = _fit_r0(resolve(stock), steps[used], form := _build(curve, shape))
        if (multiple <= _PLAUSIBLE_R0).all():
            break
    stock = _with_curve(stock, form, r0)
    draw = np.arange(stock.draws)
    # A year with no recruits has no logarithm.
    present = resolve(stock).past.recruits[:, steps[used]] > 0
    sd, correlation = variability(past_deviations(resolve(stock), draw)[:, used], present)
    deviations = Lognormal(sd if sigma is None else sigma, correlation if rho is None else rho)
    return replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))


def with_matching_r0(stock: AnyStock, original: AnyStock) -> AnyStock:
    """A copy whose R0 leaves its recruits as far from the curve, on average, as `original`'s."""
    curve = stock.recruitment.curve
    steps = arrival_steps(resolve(stock), 0, stock.steps)
    used = usable_arrivals(stock, steps, None)
    deviations = past_deviations(resolve(original), np.arange(stock.draws) % original.draws)
    level = np.exp(deviations[:, used]).mean(axis=1, keepdims=True)
    r0, _ = _fit_r0(resolve(stock), steps[used], curve, level)
    return _with_curve(stock, curve, r0)


def variability(deviations: Array, present: Array) -> tuple[float, float]:
    """The sd and lag-one autocorrelation of (draw, arrival), each draw about its own mean."""
    count = present.sum(axis=1, keepdims=True)
    mean = ratio((deviations * present).sum(axis=1, keepdims=True), count)
    centred = (deviations - mean) * present
    squares = float((centred**2).sum())
    if squares < 1e-16:
        return 0.0, 0.0
    rho = (centred[:, 1:] * centred[:, :-1]).sum() / squares
    return math.sqrt(squares / (count - 1).sum()), float(np.clip(rho, -_HIGHEST_RHO, _HIGHEST_RHO))


def usable_arrivals(stock: StockInputs, steps: Array, years: tuple[int, int] | None) -> Array:
    """Which arrivals lie in `years` and have parents within the history."""
    past = resolve(stock).past
    used = np.isfinite(past.parents[0, steps])
    if years is not None:
        if np.shape(years) != (2,):
            raise InputError(f"the years of recruitment must be (first, last), not {years!r}")
        check_range("the years of recruitment", years)
        year = stock.first_year + steps // stock.biology.steps_per_year
        used &= (year >= years[0]) & (year <= years[1])
    born = (past.recruits[:, steps[used]] > 0) & (past.parents[:, steps[used]] > 0)
    if (count := born.sum(axis=1).min()) < 3:
        raise InputError(
            f"stock {stock.name!r}: a stock-recruit curve needs three or more year classes whose "
            f"parents are within the history, but there are {count}"
            + (f" in {years[0]:g}-{years[1]:g}" if years is not None else "")
        )
    return used


def _build(curve: type[Curve], shape: Values) -> Curve:
    return curve(1.0) if curve is ConstantRecruitment else curve(1.0, shape)  # type: ignore[call-arg]


def _with_curve(stock: AnyStock, curve: Curve, r0: Array) -> AnyStock:
    if not np.isfinite(r0).all():
        raise InputError(
            f"stock {stock.name!r}: its history has more recruits per spawner than any curve of "
            f"steepness {np.min(shape_of(curve)):g} gives; choose a higher steepness"
        )
    unanchored: dict[str, Any] = {"b0": None} if hasattr(curve, "b0") else {}
    fitted = replace(curve, r0=r0 if stock.draws > 1 else float(r0[0]), **unanchored)
    return replace(stock, recruitment=replace(stock.recruitment, curve=fitted))


def _fit_r0(
    stock: OperatingModel, steps: Array, curve: Curve, level: Values = 1.0
) -> tuple[Array, Array]:
    """The R0 at which recruits average `level` times the curve, and its ratio to mean recruitment.

    Both are infinite where there is none.
    """
    if isinstance(curve, MixedCurve):
        raise InputError(
            "R0 cannot be refitted for mixed curves; change the stock, then fit_curves"
        )
    if np.shape(shape_of(curve)) not in ((), (1,), (stock.draws,)):
        raise InputError(f"steepness needs one value, or one for each of the {stock.draws} draws")
    model, past = stock.model, stock.past
    recruits = past.recruits[:, steps] / model.recruit_shares[steps % model.steps] / level
    mean = recruits.mean(axis=1, keepdims=True)
    per_recruit = equilibrium(stock.recent_model, np.zeros(stock.draws)).spawning_per_recruit
    parents = past.parents[:, steps] / per_recruit[:, None]
    out = np.empty(stock.draws)
    recruits, parents = (np.ascontiguousarray(values / mean) for values in (recruits, parents))
    shapes = np.array([np.full(stock.draws, of(curve), float) for of in (shape_of, power_of)])
    _solve(kind_of(curve), shapes, recruits, parents, out)
    return out * mean[:, 0], out
