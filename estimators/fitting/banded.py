"""Symmetric banded matrices: factor, solve, and the inverse within the band.

A `band` holds H[i, i + d] at [i, d]. It and every vector end in as many spare rows as the band has
diagonals above the main one, all zero, so that no loop has a special last case.
"""

import math

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import multiply_add


@inner()
def add_pair(band: Array, i: int, k: int, value: float) -> None:
    """Add to H[i, k] and H[k, i], which are one entry if i is k."""
    band[min(i, k), abs(i - k)] += value


@inner()
def entry(inverse: Array, i: int, k: int) -> float:
    """Of what `invert` gives."""
    return inverse[i, inverse.shape[1] // 2 + k - i]


@inner(inline=False)
def factor(band: Array) -> bool:
    """Overwrite H = L D L' with 1 / D on the diagonal and L' beside it. False if not positive."""
    width = band.shape[1]
    for i in range(len(band) - width + 1):
        row = band[i]
        if not 0 < row[0] < math.inf:
            return False
        row[0] = 1 / row[0]
        for d in range(1, width):
            share, rest, below = row[d] * row[0], row[d:], band[i + d]
            for e in range(len(rest)):
                below[e] = multiply_add(-share, rest[e], below[e])
            row[d] = share
    return True


@inner(inline=False)
def log_determinant(band: Array) -> float:
    total = 0.0
    for i in range(len(band) - band.shape[1] + 1):
        total -= math.log(band[i, 0])
    return total


@inner(inline=False)
def solve(band: Array, vector: Array) -> None:
    """Overwrite `vector` with the inverse of H times it, given H's factor."""
    for i in range(len(band) - band.shape[1] + 1):
        value, row, later = vector[i], band[i, 1:], vector[i + 1 :]
        for d in range(len(row)):
            later[d] = multiply_add(-value, row[d], later[d])
        vector[i] = value * band[i, 0]
    _substitute_back(band, vector)


@inner(inline=False)
def correlate(band: Array, vector: Array) -> None:
    """Turn standard normal values into a draw whose covariance is the inverse of H."""
    for i in range(len(band) - band.shape[1] + 1):
        vector[i] *= math.sqrt(band[i, 0])
    _substitute_back(band, vector)


@inner()
def _substitute_back(band: Array, vector: Array) -> None:
    for i in range(len(band) - band.shape[1], -1, -1):
        vector[i] -= dot(band[i, 1:], vector[i + 1 :])


@inner(inline=False)
def invert(band: Array, inverse: Array) -> None:
    """The entries of H's inverse within the band, by Takahashi's recursion on its factor.

    Each row of `inverse` has both sides of the band, with the diagonal in the middle.
    """
    middle = band.shape[1] - 1
    for i in range(len(band) - middle - 1, -1, -1):
        row = band[i, 1:]
        for d in range(1, middle + 1):
            value = -dot(row, inverse[i + d, middle + 1 - d :])
            inverse[i, middle + d] = inverse[i + d, middle - d] = value
        inverse[i, middle] = band[i, 0] - dot(row, inverse[i, middle + 1 :])
