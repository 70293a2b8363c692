"""The optimiser that every estimator shares: BFGS, compiled together with the objective.

A refit starts from last year's parameters and last year's inverse Hessian, which is what makes it
cheap. New data add parameters at the end, and the inverse Hessian is extended to cover them.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.elementary import multiply_add

TOLERANCE = 1e-3  # a fit has converged when no component of its gradient is larger
_LONGEST_STEP = 2.0  # parameters are logarithms, so a longer step only overflows
_ROUNDS = 6  # each begins by measuring the curvature afresh


def objective(problem: Any, replicate: int, x: Array, gradient: Array) -> float:
    """A negative log-likelihood, filling in its gradient. Supplied through `likelihood`."""
    raise NotImplementedError


class Fits(NamedTuple):
    """A batch of fits, by replicate: what one year's hand on to the next."""

    parameters: Array
    inverse: Array  # the inverse Hessian's lower triangle, in a square with room to grow
    known: Array  # how many parameters `inverse` covers; 0 after a failure
    value: Array
    gradient: Array  # the largest component, in absolute value
    evaluations: Array
    fixed: Array  # (parameter,), whether it keeps its starting value
    tolerance: float
    rows: Array  # the replicates to fit

    @property
    def failed(self) -> Array:
        return ~(self.gradient < self.tolerance)

    @property
    def variances(self) -> Array:
        """Of each parameter, as far as the descent has learnt them."""
        return self.inverse.diagonal(axis1=1, axis2=2)[:, : self.parameters.shape[1]]

    def take(self, other: "Fits", rows: Array) -> None:
        """Replace some replicates' fits by another attempt's at the same problem."""
        size = self.parameters.shape[1]
        self.inverse[rows, :size, :size] = other.inverse[rows, :size, :size]
        for name in ("parameters", "known", "value", "gradient"):
            getattr(self, name)[rows] = getattr(other, name)[rows]


def prepare(
    guess: Array,
    earlier: Fits | None = None,
    *,
    fixed: Array | None = None,
    tolerance: float = TOLERANCE,
) -> Fits:
    """Fits that start from `guess`, with the curvature of `earlier` ones of fewer parameters."""
    replicates, size = guess.shape
    known, inverse = np.zeros(replicates, dtype=np.int64), np.empty((replicates, 0, 0))
    if earlier is not None and earlier.parameters.shape[1] <= size:
        known, inverse = earlier.known.copy(), earlier.inverse
    if (old := inverse.shape[1]) < size:
        room = (size + max(48, size // 4)) // 8 * 8
        inverse, kept = np.zeros((replicates, room, room)), inverse
        inverse[:, :old, :old] = kept
    value, gradient = np.full((2, replicates), np.inf)
    fixed = np.full(size, False if fixed is None else fixed, dtype=bool)
    guess = np.array(guess, dtype=float, order="C")
    counts, rows = np.zeros_like(known), np.arange(replicates)
    return Fits(guess, inverse, known, value, gradient, counts, fixed, float(tolerance), rows)


class Kernels(NamedTuple):
    """What Python calls of one method's likelihood."""

    fit: Callable[[Any, Fits, Array], None]
    evaluate: Callable[[Any, int, Array, Array], float]


def likelihood(
    problem_type: type,
) -> Callable[[Callable[[Any, int, Array, Array], float]], Kernels]:
    """Make a function the `objective` of one method's problems, and compile its entry points."""

    def build(function: Callable[[Any, int, Array, Array], float]) -> Kernels:
        implements(objective, problem_type)(inner(inline=False)(function))
        fit = kernel(allocates=True, copy_for=function)(_minimise)
        return Kernels(fit, kernel(copy_for=function)(_value))

    return build


def _value(problem: Any, replicate: int, x: Array, gradient: Array) -> float:
    return objective(problem, replicate, x, gradient)


def _minimise(problem: Any, fits: Fits, neutral: Array) -> None:
    """Fit each replicate, from its parameters, and again from the `neutral` start if that fails."""
    for r in fits.rows:
        for attempt in range(2):
            x, was_cold = fits.parameters[r], fits.known[r] == 0
            for i in range(len(x)):
                was_cold &= fits.fixed[i] or x[i] == neutral[r, i]
            _descend(problem, fits, r)
            if fits.gradient[r] < fits.tolerance or was_cold or attempt:
                break
            fits.known[r] = 0
            for i in range(len(x)):
                x[i] = x[i] if fits.fixed[i] else neutral[r, i]
        fits.known[r] = fits.parameters.shape[1] if fits.gradient[r] < fits.tolerance else 0


@inner()
def _evaluate(problem: Any, fixed: Array, r: int, x: Array, gradient: Array) -> float:
    value = objective(problem, r, x, gradient)
    for i in range(len(x)):
        gradient[i] = 0.0 if fixed[i] else gradient[i]
    return value


@inner(allocates=True, inline=False)
def _descend(problem: Any, fits: Fits, r: int) -> None:
    x, inverse = fits.parameters[r], fits.inverse[r]
    n, known = len(x), fits.known[r]
    work, change = np.empty((6, n)), np.empty((2, n))
    g, trial, trial_g, step, pulled, spare = work[0], work[1], work[2], work[3], work[4], work[5]
    value, count = _evaluate(problem, fits.fixed, r, x, g), 1
    for _ in range(_ROUNDS):
        if not math.isfinite(value) or (known == n and _largest(g) < fits.tolerance):
            break
        if known < n:
            # The new parameters' rows of the Hessian, by differences of the gradient.
            rows = np.zeros((n - known, n))
            for i in range(known, n):
                if fits.fixed[i]:
                    rows[i - known, i] = 1.0
                    continue
                kept = x[i]
                x[i] += 1e-6
                _evaluate(problem, fits.fixed, r, x, trial_g)
                x[i], count = kept, count + 1
                for j in range(n):
                    rows[i - known, j] = (trial_g[j] - g[j]) / 1e-6
            _extend(inverse, rows)
        change[:] = 0.0
        _multiply(inverse, change, g, pulled)
        for _ in range(60 + n // 2):
            slope = -dot(g, pulled)
            if _largest(g) < fits.tolerance or not slope < 0:
                break
            length, found = min(1.0, _LONGEST_STEP / _largest(pulled)), False
            for _ in range(20):
                for i in range(n):
                    step[i] = -length * pulled[i]
                    trial[i] = x[i] + step[i]
                trial_value, count = _evaluate(problem, fits.fixed, r, trial, trial_g), count + 1
                rise = trial_value - value
                found = rise <= 1e-4 * length * slope + 1e-13 * abs(value)
                if found:
                    break
                # The least of the parabola through what is known, within safe bounds.
                shrink = -slope * length / (2 * (rise - slope * length))
                length *= min(shrink, 0.5) if shrink > 0.1 else 0.1
            if not found:
                break
            value = trial_value
            _multiply(inverse, change, trial_g, spare)
            _update(step, g, trial_g, pulled, spare, change)
            for i in range(n):
                x[i], g[i] = trial[i], trial_g[i]
        known = n if _largest(g) < fits.tolerance else 0
    fits.value[r], fits.evaluations[r] = value, fits.evaluations[r] + count
    fits.gradient[r] = _largest(g) if math.isfinite(value) else math.inf


@inner()
def _largest(vector: Array) -> float:
    largest = 0.0
    for i in range(len(vector)):
        size = abs(vector[i])
        if not size <= largest:
            largest = math.inf if math.isnan(size) else size
    return largest


@inner(inline=False)
def _multiply(inverse: Array, change: Array, vector: Array, out: Array) -> None:
    """Add s u' + u s' to H, for the rows s and u of `change`, and set `out` to H `vector`.

    Reading H is most of the cost, so both are done in one pass over half of it.
    """
    s, u = change[0], change[1]
    for i in range(len(vector)):
        row, s_i, u_i, v_i = inverse[i], s[i], u[i], vector[i]
        for j in range(i):
            entry = row[j] = multiply_add(s_i, u[j], multiply_add(u_i, s[j], row[j]))
            out[j] = multiply_add(entry, v_i, out[j])
        row[i] += 2 * s_i * u_i
        out[i] = dot(row[:i], vector) + row[i] * v_i


@inner(inline=False)
def _update(s: Array, old: Array, new: Array, pulled: Array, h_new: Array, change: Array) -> None:
    """Leave the BFGS update for a step s in `change`, and `pulled` = H g as it will then be.

    H y is the change in H g, so one product with H serves both. `old` is overwritten with y.
    """
    n, y, u = len(s), old, change[1]
    for i in range(n):
        y[i], u[i] = new[i] - old[i], h_new[i] - pulled[i]
    curvature = dot(s, y)
    if curvature > 1e-10 * math.sqrt(dot(s, s) * dot(y, y)):
        weight = (1 + dot(y, u) / curvature) / 2
        for i in range(n):
            change[0, i], u[i] = s[i], (weight * s[i] - u[i]) / curvature
    else:
        change[:] = 0.0
    along_u, along_s = dot(u, new), dot(s, new)
    for i in range(n):
        pulled[i] = h_new[i] + s[i] * along_u + u[i] * along_s


@inner(allocates=True, inline=False)
def _extend(inverse: Array, rows: Array) -> None:
    """Add the last parameters to the inverse Hessian, given their rows [B' D] of the Hessian.

    New parameters mostly absorb the new data, so the old block H stands. With W = -D^-1 B', the
    rest is W H and D^-1 + W H W'.
    """
    new, n = rows.shape
    old = n - new
    corner = _invert(rows, old)
    w, unchanged = np.zeros((new, old)), np.zeros((2, old))
    for i in range(new):
        for k in range(new):
            for j in range(old):
                w[i, j] -= corner[i, k] * rows[k, j]
        _multiply(inverse, unchanged, w[i], inverse[old + i])
        for k in range(i + 1):
            inverse[old + i, old + k] = corner[i, k] + dot(w[k], inverse[old + i])


@inner(allocates=True, inline=False)
def _invert(rows: Array, first: int) -> Array:
    """Invert the square from column `first` on, by Cholesky, damped until it is positive."""
    n = len(rows)
    lower, damping, positive = np.zeros((n, n)), 1e-6, False
    while not positive:
        positive = True
        for i in range(n):
            for j in range(i + 1):
                entry = (rows[i, first + j] + rows[j, first + i]) / 2 if damping < 1e12 else 0.0
                entry -= dot(lower[i, :j], lower[j])
                if j < i:
                    lower[i, j] = entry / lower[j, j]
                elif entry + damping / 2 > 0:
                    lower[i, i] = math.sqrt(entry + damping)
                else:
                    positive = False
            if not positive:
                damping = max(4 * damping, 0.25)
                break
    # The inverse's transpose, row by row, so that every sum runs along memory.
    upper, out = np.zeros((n, n)), np.empty((n, n))
    for j in range(n):
        upper[j, j] = 1 / lower[j, j]
        for i in range(j + 1, n):
            upper[j, i] = -dot(lower[i, j:i], upper[j, j:i]) / lower[i, i]
    for i in range(n):
        for j in range(i + 1):
            out[i, j] = out[j, i] = dot(upper[i, i:], upper[j, i:])
    return out
