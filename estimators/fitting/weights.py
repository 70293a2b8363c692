"""A fit's own weights for its data: a source that it cannot follow counts for less.

Each source's variance is the stated one, or the best one if that is larger. The best has a closed
form, so it needs no parameter.
"""

import math
from typing import NamedTuple

import numpy as np

from estimators.fitting.densities import TINY
from operating_models.arrays import Array
from operating_models.dynamics.cohort import sum_of
from operating_models.numerics.compiled import inner, kernel
from operating_models.numerics.elementary import log

VALUES, COMPOSITIONS = 0, 1


class Weights(NamedTuple):
    freedom: Array  # (replicate, source, 2), of its values and its compositions; 0 not to weigh
    perfect: Array  # (replicate, source), the compositions' value if they were fitted exactly
    found: Array  # (source, 2), the weights of the latest evaluation


def weights_for(precision: Array, counts: Array, *, reweight: bool, multinomial: bool) -> Weights:
    """`precision` goes by (replicate, source, step), and `counts` then by class."""
    freedom, perfect = np.zeros((*counts.shape[:2], 2)), np.zeros(counts.shape[:2])
    if reweight:
        freedom[:, 1:, VALUES] = np.count_nonzero(precision[:, 1:], axis=2)  # F follows the catch
        _count(counts, freedom, perfect, np.empty(counts.shape[2:]))
    return Weights(freedom, perfect * multinomial, np.ones(freedom.shape[1:]))


@kernel()
def _count(counts: Array, freedom: Array, perfect: Array, work: Array) -> None:
    """A sample has one degree of freedom fewer than it has classes with fish.

    A lone fish also stands for the rare classes that happened to be empty. Counting it as 3, and
    a pair as 0, matches the expected deviance within 10% where a class expects 0.3 fish or more.
    """
    for r in range(len(counts)):
        for k in range(counts.shape[1]):
            table, free = counts[r, k], 0
            for t in range(len(table)):
                size = sum_of(table[t])
                scale, free = 1 / size if size > 0 else 0.0, free - (size > 0)
                for i in range(table.shape[1]):
                    fish = table[t, i]
                    work[t, i] = fish * scale + TINY
                    free += (fish > 0) + 2 * (0.5 < fish <= 1.5) - (1.5 < fish <= 2.5)
            freedom[r, k, COMPOSITIONS] = max(free, 0)
            if free > 0:
                for i in range(work.size):
                    work.flat[i] = log(work.flat[i])
                perfect[r, k] = -table_dot(table, work)


@inner(reorder=True)
def table_dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(first.size):
        total += first.flat[i] * second.flat[i]
    return total


@inner()
def weigh(misfit: float, freedom: float) -> tuple[float, float]:
    """Half a sum of squares, with its variance raised to the best value if that is above 1.

    Gives the negative log-likelihood, and the weight that the misfit then has: 1 / variance.
    """
    if not 0 < freedom < 2 * misfit:
        return misfit, 1.0
    return freedom / 2 * (1 + math.log(2 * misfit / freedom)), freedom / (2 * misfit)


@inner()
def weigh_source(w: Weights, r: int, k: int, kind: int, value: float) -> tuple[float, float]:
    """`weigh` for one source's `VALUES` or `COMPOSITIONS`."""
    perfect = w.perfect[r, k] if kind == COMPOSITIONS else 0.0
    value, w.found[k, kind] = weigh(value - perfect, w.freedom[r, k, kind])
    return value + perfect, w.found[k, kind]


def relief(w: Weights) -> dict[str, float]:
    """What the weights took from the first replicate's objective, at the latest evaluation."""
    taken = w.freedom[0] / 2 * (1 - np.log(w.found) - 1 / w.found)
    return {"reweighting": float(taken.sum())} if w.freedom.any() else {}


def named(w: Weights, sources: list[str], kind: str) -> dict[str, float]:
    """The first replicate's weights, where `kind` is "age" or "length"."""
    return {
        f"weight of {sources[k]}" + f" at {kind}" * int(j): float(w.found[k, j])
        for k, j in np.argwhere(w.freedom[0] > 0)
    }
