"""Laplace's approximation, for any model whose states have a banded Hessian.

With J(u, x) the joint negative log-likelihood of states u and parameters x, and H its Hessian in
the d states at their mode, the marginal one is

    J + ln det(H) / 2 - d ln(2 pi) / 2

One banded factor of H gives the Newton step, the determinant and S, the inverse within the band.
The mode moves with x, so the gradient is

    dJ/dx + tr(S dH/dx) / 2 - v' d2J/du dx,    where H v = tr(S dH/du) / 2

A model's problem has a field `states`, and `implements` the three functions below.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from estimators.fitting import banded
from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import inner

_TOLERANCE = 1e-8  # on the Newton step; differences of the gradient need the mode this exactly
_LONGEST_STEP = 3.0
_MOST_STEPS = 80
_MODE, _TRIAL, _SLOPE, _STEP, _PULL = range(5)  # rows of `vectors`


def joint(
    problem: Any, r: int, x: Array, u: Array, slope: Array, band: Array, exact: bool
) -> float:
    """J. Adds its gradient in the states to `slope`, and its Hessian to `band`.

    Unless `exact`, the Hessian is a stand-in that is positive everywhere, such as Gauss-Newton's.
    """
    raise NotImplementedError


def add_traces(problem: Any, r: int, x: Array, u: Array, s: Array, d_u: Array, d_x: Array) -> None:
    """Add tr(S dH/du) / 2 to `d_u`, and dJ/dx + tr(S dH/dx) / 2 to `d_x`.

    The last call of `joint` was at the same point. `banded.entry` reads `s`.
    """
    raise NotImplementedError


def subtract_mixed(problem: Any, r: int, x: Array, u: Array, v: Array, d_x: Array) -> None:
    """Subtract v' d2J/du dx from `d_x`. The last call of `joint` was at the same point."""
    raise NotImplementedError


class States(NamedTuple):
    """A batch's states, and working space for one replicate at a time."""

    neutral: Array  # (replicate, state), where a search starts if that from `best` fails
    best: Array  # the mode at the best parameters so far, where every search starts
    lowest: Array  # (replicate,), the marginal value there
    band: Array
    inverse: Array
    vectors: Array


def states_from(neutral: Array, reach: int) -> States:
    """`reach` is the furthest apart that two states of one term of J can lie."""
    neutral, rows = np.array(neutral, order="C"), neutral.shape[1] + reach
    space = (np.zeros(shape) for shape in ((rows, reach + 1), (rows, 2 * reach + 1), (5, rows)))
    return States(neutral, neutral.copy(), np.full(len(neutral), np.inf), *space)


@inner()
def marginal(problem: Any, r: int, x: Array, gradient: Array) -> float:
    """The marginal negative log-likelihood, filling in its gradient. Infinite with no mode."""
    states = problem.states
    gradient[:] = 0.0
    value = _find_mode(problem, r, x)
    if not math.isfinite(value):
        return math.inf
    u, step, pull = states.vectors[_MODE], states.vectors[_STEP], states.vectors[_PULL]
    size = states.best.shape[1]
    value += (banded.log_determinant(states.band) - size * math.log(2 * math.pi)) / 2
    banded.invert(states.band, states.inverse)
    pull[:] = 0.0
    add_traces(problem, r, x, u, states.inverse, pull, gradient)
    # The step not taken is allowed for, to first order, in both the value and the gradient.
    value -= dot(pull, step)
    banded.solve(states.band, pull)
    for i in range(size):
        pull[i] += step[i]
    subtract_mixed(problem, r, x, u, pull, gradient)
    # With a margin, so that evaluating a point again leaves no trace.
    if value < states.lowest[r] - 1e-9:
        states.lowest[r] = value
        for i in range(size):
            states.best[r, i] = u[i] - step[i]
    return value


@inner()
def fill_states(problem: Any, x: Array, noise: Array, out: Array) -> None:
    """Set `out[r, k]` to replicate r's states, or to NaN if they have no mode.

    Row k of `noise` is standard normal, and makes a draw about the mode; zeros give the mode.
    """
    states = problem.states
    u, step, offset = states.vectors[_MODE], states.vectors[_STEP], states.vectors[_PULL]
    for r in range(len(x)):
        found = math.isfinite(_find_mode(problem, r, x[r]))
        for k in range(len(noise)):
            offset[:] = 0.0
            for i in range(noise.shape[1]):
                offset[i] = noise[k, i]
            banded.correlate(states.band, offset)
            for i in range(noise.shape[1]):
                out[r, k, i] = u[i] - step[i] + offset[i] if found else math.nan


@inner(inline=False)
def _find_mode(problem: Any, r: int, x: Array) -> float:
    """J at the mode, by Newton's method. Leaves the mode, the next step and H's factor."""
    states = problem.states
    band, size = states.band, states.best.shape[1]
    u, trial = states.vectors[_MODE], states.vectors[_TRIAL]
    slope, step = states.vectors[_SLOPE], states.vectors[_STEP]
    for start in (states.best[r], states.neutral[r]):
        for i in range(size):
            trial[i] = start[i]
        value, length, fall, exact = math.inf, 0.0, 0.0, True
        for _ in range(_MOST_STEPS):
            band[:], slope[:] = 0.0, 0.0
            found = joint(problem, r, x, trial, slope, band, exact)
            if exact and not found <= value - 1e-4 * length * fall + 1e-11 * (1 + abs(value)):
                length /= 3
                if length < 1e-6:
                    break
            elif not banded.factor(band):
                if not exact:
                    break
                exact = False
                continue
            else:
                for i in range(size):
                    u[i], step[i] = trial[i], slope[i]
                banded.solve(band, step)
                longest = 0.0
                for i in range(size):
                    longest = max(longest, abs(step[i]))
                value, fall = found, dot(step, slope)
                if not math.isfinite(value + fall):
                    step[:] = 0.0
                    break
                if exact and longest < _TOLERANCE:
                    return value
                length, exact = min(1.0, _LONGEST_STEP / longest), True
            for i in range(size):
                trial[i] = u[i] - length * step[i]
    return math.inf
