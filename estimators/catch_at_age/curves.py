"""Selectivity from the parameters, with its derivatives and priors."""

import math
from typing import NamedTuple

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot, sum_of
from operating_models.numerics.compiled import inner, kernel
from operating_models.numerics.elementary import exp

_LOG_19 = math.log(19)
_FLAT = 1e3  # the logit of a curve with no logistic


class Curves(NamedTuple):
    """A curve is its coverage, times a logistic, times exp(its terms and its parent's).

    A row is what a source uses in a step. It lies between two curves, and may be multiplied by a
    third. Places are -1 for none.
    """

    ages: Array
    coverage: Array  # (curve, age)
    places: Array  # (curve, 3): a50, which ln(a95 - a50) follows; a shift of a50; the parent curve
    terms: Array  # (term, 3): its curve, its parameter, and the shape that this multiplies
    shapes: Array  # (shape, age)
    mixed: Array  # (row, 3): the three curves
    mix: Array  # (row,), the share of the second
    row_of: Array  # (source, step)
    tied: Array  # (prior, 2): a parameter, and one that is taken from it
    priors: Array  # (prior, 3): that difference's mean, 1 / its variance, and its tails' weight
    logits: Array  # (curve, age); this and the rest are working space
    rising: Array
    values: Array
    d_values: Array
    rows: Array  # (row, age)
    d_rows: Array


@inner(inline=False)
def select(c: Curves, x: Array) -> None:
    """Set the `rows`."""
    ages = len(c.ages)
    c.values[:] = 0.0
    for term in range(len(c.terms)):
        values, size = c.values[c.terms[term, 0]], x[c.terms[term, 1]]
        shape = c.shapes[c.terms[term, 2]]
        for a in range(ages):
            values[a] += size * shape[a]
    for k in range(len(c.values)):
        i, shift, parent = c.places[k, 0], c.places[k, 1], c.places[k, 2]
        for a in range(ages if parent >= 0 else 0):
            c.values[k, a] += c.values[parent, a]
        if i < 0:
            c.logits[k, :] = _FLAT
            continue
        half, slope = x[i] + (x[shift] if shift >= 0 else 0.0), _LOG_19 * exp(-x[i + 1])
        for a in range(ages):
            c.logits[k, a] = slope * (c.ages[a] - half)
    for i in range(c.values.size):
        c.rising.flat[i] = 1 / (1 + exp(-c.logits.flat[i]))
    for i in range(c.values.size):
        c.values.flat[i] = c.coverage.flat[i] * c.rising.flat[i] * exp(c.values.flat[i])
    for j in range(len(c.rows)):
        row, first, second = c.rows[j], c.values[c.mixed[j, 0]], c.values[c.mixed[j, 1]]
        mix, third = c.mix[j], c.mixed[j, 2]
        for a in range(ages):
            row[a] = first[a] + mix * (second[a] - first[a])
        for a in range(ages if third >= 0 else 0):
            row[a] *= c.values[third, a]
    c.d_rows[:] = 0.0


@inner(inline=False)
def pull_curves(c: Curves, x: Array, gradient: Array) -> float:
    """Pass `d_rows` back to the parameters. Returns their priors."""
    ages = len(c.ages)
    c.d_values[:] = 0.0
    for j in range(len(c.rows)):
        d_row, third, mix = c.d_rows[j], c.mixed[j, 2], c.mix[j]
        for a in range(ages if third >= 0 else 0):
            c.d_values[third, a] += d_row[a] * c.rows[j, a] / c.values[third, a]
            d_row[a] *= c.values[third, a]
        first, second = c.d_values[c.mixed[j, 0]], c.d_values[c.mixed[j, 1]]
        for a in range(ages):
            first[a] += (1 - mix) * d_row[a]
            second[a] += mix * d_row[a]
    for i in range(c.values.size):
        c.d_values.flat[i] *= c.values.flat[i]  # now by the logarithm
        c.rising.flat[i] = c.d_values.flat[i] * (1 - c.rising.flat[i])  # and by the logit
    for k in range(len(c.values)):
        i, shift, parent = c.places[k, 0], c.places[k, 1], c.places[k, 2]
        for a in range(ages if parent >= 0 else 0):
            c.d_values[parent, a] += c.d_values[k, a]
        if i >= 0:
            d_half = -sum_of(c.rising[k]) * _LOG_19 * exp(-x[i + 1])
            gradient[i] += d_half
            gradient[i + 1] -= dot(c.rising[k], c.logits[k])
            if shift >= 0:
                gradient[shift] += d_half
    for term in range(len(c.terms)):
        gradient[c.terms[term, 1]] += dot(c.d_values[c.terms[term, 0]], c.shapes[c.terms[term, 2]])
    return curve_priors(c, x, gradient)


@inner()
def curve_priors(c: Curves, x: Array, gradient: Array) -> float:
    """Normal near the mean. With heavy tails the cost further out grows only in proportion."""
    value = 0.0
    for n in range(len(c.tied)):
        i, j = c.tied[n, 0], c.tied[n, 1]
        miss = x[i] - (x[j] if j >= 0 else 0.0) - c.priors[n, 0]
        pull = miss * c.priors[n, 1]
        root = math.sqrt(1 + c.priors[n, 2] * pull * miss)
        value, pull = value + pull * miss / (1 + root), pull / root
        gradient[i] += pull
        if j >= 0:
            gradient[j] -= pull
    return value


@kernel()
def find_rows(c: Curves, x: Array, rows: Array, out: Array) -> None:
    """Some of the rows, for each row of `x`."""
    for r in range(len(x)):
        select(c, x[r])
        for t in range(len(rows)):
            for a in range(out.shape[2]):
                out[r, t, a] = c.rows[rows[t], a]
