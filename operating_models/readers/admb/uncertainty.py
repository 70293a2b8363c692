"""Draws of a history, from the standard deviation that ADMB gives its last spawning biomass."""

import math
from pathlib import Path

import numpy as np
from scipy.special import ndtri

from operating_models.arrays import Array, ratio
from operating_models.errors import InputError
from operating_models.readers.mestock.admb import read_std

_ROUNDING = 2e-3  # a .std has five digits
_HALVINGS = 45


def last_cv(std: Path, ssb: Array) -> float:
    """The series is found by its values, which also shows that the .std is of this run."""
    for rows in read_std(std).values():
        for start in np.flatnonzero(np.isclose(rows[:, 0], ssb[0], _ROUNDING, 0)):
            run = rows[start : start + len(ssb)]
            if len(run) == len(ssb) and np.allclose(run[:, 0], ssb, _ROUNDING, 0):
                if not 0 < run[-1, 1] < 2 * run[-1, 0]:
                    raise InputError(
                        f"{std}: the last spawning biomass, {run[-1, 0]:g}, has an sd of "
                        f"{run[-1, 1]:g}; did the fit converge?"
                    )
                return float(run[-1, 1] / run[-1, 0])
    raise InputError(
        f"{std}: no estimate in it is the report's spawning biomass; it is from another run, or "
        "the model gives that no standard deviation"
    )


def multiples(cv: float, draws: int) -> Array:
    """Lognormal quantiles at 1/2, 1/4, 3/4, 1/8, ..., so that any first few span the range."""
    shares = [int(f"{i:b}"[::-1], 2) / 2 ** i.bit_length() for i in range(1, draws + 1)]
    return np.exp(math.sqrt(math.log1p(cv**2)) * ndtri(shares))


def histories(
    numbers: Array, f: Array, m: Array, output: Array, timing: Array, wanted: Array
) -> tuple[Array, Array]:
    """N and F by (draw, year, age) that take the same catches, and whose last spawning biomass is
    `wanted` times the estimate's. As in a VPA, each cohort is worked back from its survivors."""

    def year(y: int, scale: Array) -> tuple[Array, Array]:
        new = _f_for(f[y], m[y], scale)
        return numbers[y] * scale * np.exp(new - f[y]), new

    def spawning(n: Array, fishing: Array) -> Array:
        return (n * np.exp(-timing[-1] * (fishing + m[-1])) * output[-1]).sum(axis=-1)

    if not spawning(numbers[-1], f[-1]) > 0:
        raise InputError("its last year has no spawners, so there is nothing to draw")
    tried = np.geomspace(1e-3, 1e3, 2001)
    reached = spawning(*year(-1, tried[:, None])) / spawning(numbers[-1], f[-1])
    if wanted.min() < reached[0]:
        raise InputError(
            f"the last year's catch could not have been taken from {wanted.min():.0%} of its "
            "spawning biomass, the lowest draw; ask for fewer draws"
        )
    scale = np.exp(np.interp(np.log(wanted), np.log(reached), np.log(tried)))[:, None]
    all_n, all_f = np.empty((2, len(wanted), *numbers.shape))
    for y in reversed(range(len(numbers))):
        all_n[:, y], all_f[:, y] = year(y, scale)
        change = ratio(all_n[:, y], numbers[y], 1.0)
        # The two ages that feed the plus group change alike.
        scale = np.concatenate([change[:, 1:], change[:, -1:]], axis=1)
    return all_n, all_f


def _f_for(f: Array, m: Array, scale: Array) -> Array:
    """The F at which `scale` times the survivors go with the same catch."""

    def catch_per_survivor(fishing: Array) -> Array:
        return ratio(fishing * np.expm1(fishing + m), fishing + m)

    wanted = catch_per_survivor(f) / scale
    low, high = np.zeros(wanted.shape), np.maximum(f / scale, f).clip(max=200)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        above = catch_per_survivor(middle) > wanted
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2
