"""The random walk of ln F, whose yearly steps have the correlation rho^|k - l| between states.

With rho = tanh(t) the steps' precision Q is tridiagonal: (1 + neighbours sinh(t)^2) / s[k]^2 on
the diagonal, and -sinh(2 t) / (2 s[k] s[k-1]) beside it.
"""

import math
from typing import NamedTuple

from estimators.fitting.banded import add_pair, entry
from operating_models.arrays import Array
from operating_models.numerics.compiled import inner


class Walk(NamedTuple):
    places: Array  # (year, F state), among the states
    sd_at: Array  # (F state,), among the parameters
    correlation_at: int  # -1 for independent steps
    ties: Array  # (year, F state), the precision of its value about the state before's


@inner()
def _precision(walk: Walk, x: Array, k: int) -> tuple[float, float, float, float]:
    """Q[k, k] and Q[k, k-1], then their derivatives by t."""
    t = x[walk.correlation_at] if walk.correlation_at >= 0 else 0.0
    neighbours = min(k, 1) + min(len(walk.sd_at) - 1 - k, 1)
    own = math.exp(-2 * x[walk.sd_at[k]])
    both = math.exp(-x[walk.sd_at[k]] - x[walk.sd_at[k - 1]]) if k else 0.0
    sinh, cosh = math.sinh(2 * t), math.cosh(2 * t)
    diagonal = own * (1 + neighbours * (cosh - 1) / 2)
    return diagonal, -both * sinh / 2, own * neighbours * sinh, -both * cosh


@inner(inline=False)
def add_walk(walk: Walk, x: Array, u: Array, slope: Array, band: Array) -> float:
    """Its part of the joint likelihood, less 2 pi's, adding to the gradient and the Hessian."""
    places, value = walk.places, 0.0
    for k in range(places.shape[1]):
        own, beside, _, _ = _precision(walk, x, k)
        back = min(k, 1)
        value += (len(places) - 1) * x[walk.sd_at[k]]
        for y in range(1, len(places)):
            i, j = places[y, k], places[y - 1, k]
            step, other = u[i] - u[j], u[i - back] - u[j - back]
            value += step * (own * step / 2 + beside * other)
            for at, sign in ((i, 1.0), (j, -1.0)):
                slope[at] += sign * (own * step + beside * other)
                slope[at - back] += sign * beside * step
                band[at, 0] += own
                add_pair(band, at, i - back, sign * beside)
                add_pair(band, at, j - back, -sign * beside)
            add_pair(band, i, j, -own)
        if k and walk.correlation_at >= 0:
            value -= (len(places) - 1) * math.log(math.cosh(x[walk.correlation_at]))
        for y in range(len(places) * back):
            i, tie = places[y, k], walk.ties[y, k]
            value += tie * (u[i] - u[i - 1]) ** 2 / 2
            for at, sign in ((i, 1.0), (i - 1, -1.0)):
                slope[at] += sign * tie * (u[i] - u[i - 1])
                band[at, 0] += tie
            add_pair(band, i, i - 1, -tie)
    return value


@inner()
def _pull(walk: Walk, x: Array, k: int, square: float, product: float, d_x: Array) -> None:
    """Add the derivatives of Q[k, k] `square` / 2 + Q[k, k-1] `product`."""
    own, beside, d_own, d_beside = _precision(walk, x, k)
    d_x[walk.sd_at[k]] -= own * square + beside * product
    if k:
        d_x[walk.sd_at[k - 1]] -= beside * product
    if walk.correlation_at >= 0:
        d_x[walk.correlation_at] += d_own * square / 2 + d_beside * product


@inner(inline=False)
def add_walk_traces(walk: Walk, x: Array, u: Array, s: Array, d_x: Array) -> None:
    """Its Hessian does not depend on the states, so it has traces only for the parameters."""
    places = walk.places
    for k in range(places.shape[1]):
        back, square, product = min(k, 1), 0.0, 0.0
        for y in range(1, len(places)):
            i, j = places[y, k], places[y - 1, k]
            square += (u[i] - u[j]) ** 2 + entry(s, i, i) + entry(s, j, j) - 2 * entry(s, i, j)
            product += (u[i] - u[j]) * (u[i - back] - u[j - back])
            product += entry(s, i, i - back) + entry(s, j, j - back)
            product -= entry(s, i, j - back) + entry(s, j, i - back)
        _pull(walk, x, k, square, product, d_x)
        d_x[walk.sd_at[k]] += len(places) - 1
        if k and walk.correlation_at >= 0:
            d_x[walk.correlation_at] -= (len(places) - 1) * math.tanh(x[walk.correlation_at])


@inner(inline=False)
def subtract_walk_mixed(walk: Walk, x: Array, u: Array, v: Array, d_x: Array) -> None:
    places = walk.places
    for k in range(places.shape[1]):
        back, square, product = min(k, 1), 0.0, 0.0
        for y in range(1, len(places)):
            i, j = places[y, k], places[y - 1, k]
            square -= 2 * (u[i] - u[j]) * (v[i] - v[j])
            product -= (u[i] - u[j]) * (v[i - back] - v[j - back])
            product -= (v[i] - v[j]) * (u[i - back] - u[j - back])
        _pull(walk, x, k, square, product, d_x)
