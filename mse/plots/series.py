"""What the figures over time draw, for matplotlib and for the report alike.

A `label` is a scenario, or one stock of a mixed fishery's scenario.
"""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mse.metrics import KOBE_POINTS, QUADRANTS, TOLERANCE, Outcomes
from mse.scoring.stored import outcomes, years_of
from mse.variables import QUANTILES, Bound
from operating_models.arrays import Array, ratio

TRAJECTORIES = ("spawning_output", "catch", "f", "biomass", "recruits")
# The lines that a variable is read against.
_REFERENCES = {"spawning_output": ("limit", "target"), "f": ("f40",)}

FUTURES = 3
_HELD = 1_000_000  # numbers in memory at once
_BINS, _FEWEST_IN_BIN = 16, 5


class Trajectory(NamedTuple):
    bands: Array  # (quantile, year)
    futures: Array  # (replicate, year): the first few, which every procedure shares
    lines: dict[str, Array]  # the median of each reference point, by year


class History(NamedTuple):
    years: Array
    bands: Array  # (quantile, year)


class Kobe(NamedTuple):
    stock: Array  # (quantile, year), spawning output over its reference point
    fishing: Array  # (quantile, year), F over its reference point


class Shape(NamedTuple):
    """A rule as it behaved: yearly advice, in bins of the biomass that it saw."""

    biomass: Array  # (bin,)
    advice: Array  # (quantile, bin)


def bands(data: xr.Dataset, label: str, procedure: str, pick: Callable[[Outcomes], Array]) -> Array:
    """Exact quantiles by year, a few years at a time so that memory stays flat. NaN is left out."""
    years = len(years_of(data, label))
    width = max(1, _HELD // data.sizes["replicate"])
    found = np.full((len(QUANTILES), years), np.nan)
    for first in range(0, years, width):
        block = np.concatenate(
            [
                np.broadcast_to(values, (len(values), years))[:, first : first + width].copy()
                for values in map(pick, outcomes(data, label, procedure))
            ]
        )
        known = np.isfinite(block)
        if known.all():
            found[:, first : first + width] = np.quantile(block, QUANTILES, axis=0)
            continue
        for year in np.flatnonzero(known.any(axis=0)):
            found[:, first + year] = np.quantile(block[known[:, year], year], QUANTILES)
    return found


def trajectory(data: xr.Dataset, label: str, procedure: str, variable: str) -> Trajectory:
    futures = getattr(next(outcomes(data, label, procedure)), variable)[:FUTURES].copy()
    lines = {
        name: bands(data, label, procedure, attrgetter(name))[QUANTILES.index(0.5)]
        for name in _REFERENCES.get(variable, ())
    }
    return Trajectory(bands(data, label, procedure, attrgetter(variable)), futures, lines)


def history(data: xr.Dataset, label: str, variable: str) -> History:
    past = data[f"past_{variable}"].sel(scenario=label).values
    known = ~np.isnan(past).all(axis=0)
    return History(data["past_year"].values[known], past[:, known])


def kobe(data: xr.Dataset, label: str, procedure: str, against: str) -> Kobe:
    def over(variable: str, point: str) -> Array:
        return bands(
            data, label, procedure, lambda o: ratio(getattr(o, variable), getattr(o, point), np.nan)
        )

    return Kobe(*map(over, ("spawning_output", "f"), KOBE_POINTS[against]))


def kobe_shares(data: xr.Dataset, label: str, procedure: str, against: str) -> Array:
    """By (quadrant, year), the share of the futures that have both reference points."""
    counts: Any = 0
    for o in outcomes(data, label, procedure):
        level, f = (getattr(o, point) for point in KOBE_POINTS[against])
        low, high = o.spawning_output < level * (1 - TOLERANCE), o.f > f * (1 + TOLERANCE)
        known = ~np.isnan(level + f)
        each = [((low == a) & (high == b) & known).sum(axis=0) for a, b in QUADRANTS.values()]
        counts = counts + np.array(each)
    return ratio(counts, counts.sum(axis=0), np.nan)


def decisions(o: Outcomes) -> tuple[Array, Array]:
    """The biomass that a rule saw and the year's catch that it advised, in pairs.

    The true biomass stands in for an estimator that gives none, and the catch taken for advice
    that is not a catch.
    """
    seen, advice = o.estimated_biomass[..., 0], o.raw_advice
    if np.isnan(seen).all():
        seen = o.true_biomass[..., 0]
    # A rule that closes the fishery may still name a catch.
    advice = np.where(np.isin(o.constraint, (Bound.CLOSURE, Bound.OUT_OF_SEASON)), 0, advice)
    advice = np.nansum(np.where(np.isnan(advice), o.taken, advice), axis=2)
    return seen[np.isfinite(seen)], advice[np.isfinite(seen)]


def shape(data: xr.Dataset, label: str, procedure: str) -> Shape:
    """From the decisions of the first chunk of replicates, so it works for any function."""
    seen, advice = decisions(next(outcomes(data, label, procedure)))
    order = np.argsort(seen, kind="stable")
    if not len(order):
        return Shape(np.zeros(0), np.zeros((len(QUANTILES), 0)))
    # Bins are narrow at both ends, where rules bend and few decisions fall.
    bins = min(_BINS, math.ceil(len(order) / _FEWEST_IN_BIN))
    edges = np.unique(np.rint(len(order) * (1 - np.cos(np.linspace(0, np.pi, bins + 1))) / 2))
    groups = np.split(order, edges[1:-1].astype(int))
    return Shape(
        np.array([np.median(seen[group]) for group in groups]),
        np.array([np.quantile(advice[group], QUANTILES) for group in groups]).T,
    )
