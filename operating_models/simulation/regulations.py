"""Closed seasons and minimum sizes, which change what a unit of effort does to a stock."""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from operating_models.arrays import Array, align, by, lengthen, product, settle
from operating_models.components import Fleet, check_steps
from operating_models.errors import InputError
from operating_models.simulation.checks import check
from operating_models.simulation.operating_model import OperatingModel


class Regulations(NamedTuple):
    closed_steps: tuple[int, ...] = ()
    minimum_size: float | None = None
    release_mortality: float = 0.0


# Every batch asks again, and reference points take a while to solve.
_known: WeakKeyDictionary[OperatingModel, dict[tuple[Regulations, int], OperatingModel]] = (
    WeakKeyDictionary()
)


def regulated(stock: OperatingModel, regulations: Regulations, start_year: int) -> OperatingModel:
    """The stock for a run in which the regulations hold from `start_year`.

    Its history stays as it happened. Its reference points, and the F of an effort of 1, are those
    of the regulated fleets: F40% under a minimum size is not the F40% without one.
    """
    if not regulations.closed_steps and regulations.minimum_size is None:
        return stock
    known, key = _known.setdefault(stock, {}), (regulations, start_year)
    if key not in known:
        always, from_now = (
            replace(stock, fleets=_fleets(stock, regulations, first))
            for first in (0, start_year - stock.first_year)
        )
        check(always)
        check(from_now)
        recent_f = np.where(stock.recent_f > 0, always.recent_f, 0.0)
        settle(from_now, past=stock.past, references=always.references, recent_f=recent_f)
        known[key] = from_now
    return known[key]


def _fleets(stock: OperatingModel, regulations: Regulations, first: int) -> tuple[Fleet, ...]:
    """The fleets, regulated from the year `first` of history on."""
    fleets = stock.fleets
    if regulations.closed_steps:
        fleets = _close(stock, regulations.closed_steps, first)
    if regulations.minimum_size is not None:
        undersized = _from_year(first, stock, _undersized(stock, regulations.minimum_size))
        fleets = tuple(
            _release(stock, fleet, undersized, regulations.release_mortality) for fleet in fleets
        )
    return fleets


def _from_year(first: int, stock: OperatingModel, values: Array) -> Array:
    """`values` by year, with zeros before the year `first`."""
    years = max(stock.years + 1, values.shape[1])
    return lengthen(values, years) * by(np.arange(years) >= first, "year")


def _close(stock: OperatingModel, closed_steps: tuple[int, ...], first: int) -> tuple[Fleet, ...]:
    steps = stock.biology.steps_per_year
    check_steps("closed_steps", closed_steps, steps)
    managed = [fleet for fleet in stock.fleets if not fleet.bycatch]
    each = [f.fishing.reshape(len(f.fishing), -1, steps, 1, 1) for f in managed]
    closed = _from_year(first, stock, by(np.isin(np.arange(steps), closed_steps), "step"))
    *each, closed = np.broadcast_arrays(*align(*map(stock.timeline, each), closed))
    before = np.stack(each)  # (fleet, draw, year, step, 1, 1)
    fishing = before * (1 - closed)
    was_fished, fished = (f.sum(axis=(0, 3), keepdims=True) > 0 for f in (before, fishing))
    if len(closed_steps) == steps or (was_fished & ~fished)[:, :, -1].any():
        raise InputError(f"closed_steps {closed_steps} leave no step in which the fleets fish")
    # The model spreads an unfished year's effort over all steps, which would ignore the closure.
    idle = ~fished & closed.any(axis=2, keepdims=True)
    fishing = np.where(idle, 1e-12 * (1 - closed), fishing)
    changed = {
        fleet: replace(fleet, fishing=values.reshape(len(values), -1))
        for fleet, values in zip(managed, fishing, strict=True)
    }
    return tuple(changed.get(fleet, fleet) for fleet in stock.fleets)


def _undersized(stock: OperatingModel, size: float) -> Array:
    """The share of each age that is shorter than `size`. Lengths at age are normal."""
    biology = stock.biology
    if biology.length is None:
        raise InputError(f"a minimum size needs lengths at age, and {stock.name} has none")
    spread = by(0.0) if biology.length_sd is None else stock.timeline(biology.length_sd)
    length, spread = align(stock.timeline(biology.length), spread)
    share = np.where(spread > 0, ndtr((size - length) / np.maximum(spread, 1e-9)), length < size)
    if (share[:, -1] > 0.999).all():
        raise InputError(
            f"no {stock.name} reaches a minimum size of {size:g}; its mean lengths go up to "
            f"{length.max():.3g}"
        )
    return share


def _release(stock: OperatingModel, fleet: Fleet, undersized: Array, mortality: float) -> Fleet:
    """Undersized fish are no longer landed, and those that die join the fleet's discards."""
    biology = stock.biology
    selectivity, discarded = map(stock.timeline, (fleet.selectivity, fleet.discard_selectivity))
    weight, discard_weight = (
        stock.timeline(biology.weight if own is None else own)
        for own in (fleet.weight, fleet.discard_weight)
    )
    dying, discarded, weight, discard_weight = align(
        mortality * product(selectivity, undersized), discarded, weight, discard_weight
    )
    dead = dying + discarded
    share = dying / np.where(dead > 0, dead, 1.0)
    return replace(
        fleet,
        selectivity=product(selectivity, 1 - undersized),
        discard_selectivity=dead,
        discard_weight=share * weight + (1 - share) * discard_weight,
    )
