"""Closed seasons and areas, minimum sizes and shares, which change what fishing does to a stock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from operating_models.arrays import Array, align, by, lengthen, product, settle
from operating_models.components import Fleet, check_steps
from operating_models.errors import InputError, check_choice
from operating_models.simulation.checks import check
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.usual_fishing import TRACE, recalled
from operating_models.simulation.zones import Closures, closed_to, fleet_shares, split_by_area


class Regulations(NamedTuple):
    closed_steps: tuple[int, ...] = ()
    minimum_size: float | None = None
    release_mortality: float = 0.0
    shares: tuple[tuple[str, float], ...] = ()  # of the landings, by fleet
    closed_areas: Closures = ()
    displaced: str = "moved"
    area_shares: tuple[tuple[str, float], ...] = ()


def regulated(stock: OperatingModel, regulations: Regulations, start_year: int) -> OperatingModel:
    """The stock for a run in which the regulations hold from `start_year`.

    Its history stays as it happened. Its reference points, and the F of an effort of 1, are those
    of the regulated fleets: F40% under a minimum size is not the F40% without one.
    """
    if regulations == Regulations():
        return stock
    stock, regulations = by_fleet(stock, regulations)
    known, key = stock.regulated, (regulations, start_year)
    if key not in known:
        shares = _shares(stock, dict(regulations.shares))
        always, from_now = (
            replace(stock, fleets=_fleets(stock, fleets, regulations, first))
            for fleets, first in (
                (stock.recent_fleets, 0),
                (stock.usual_fleets, start_year - stock.first_year),
            )
        )
        settle(always, landing_shares=shares)
        check(always)
        check(from_now)
        recent_f = np.where(stock.recent_f > 0, always.recent_f, 0.0)
        settle(from_now, past=stock.past, recent_f=recent_f, landing_shares=shares)
        settle(from_now, references=always.references, references_in=always.references_in)
        known[key] = from_now
    return known[key]


def by_fleet(stock: OperatingModel, regulations: Regulations) -> tuple[OperatingModel, Regulations]:
    """The same, with any shares of areas as those of the fleets' parts in each."""
    if not (shares := dict(regulations.area_shares)):
        return stock, regulations
    stock = split_by_area(stock, shares)
    own = tuple(fleet_shares(stock, shares).items())
    return stock, regulations._replace(shares=own, area_shares=())


def _shares(stock: OperatingModel, shares: dict[str, float]) -> tuple[float, ...]:
    for name in shares:
        check_choice("a fleet given a share", name, [f.name for f in stock.fleets if not f.bycatch])
    return tuple(shares.get(fleet.name, 0.0) for fleet in stock.fleets) if shares else ()


def _fleets(
    stock: OperatingModel, fleets: tuple[Fleet, ...], regulations: Regulations, first: int
) -> tuple[Fleet, ...]:
    """The fleets, regulated from the year `first` of history on."""
    if regulations.shares:
        sharing = [name for name, share in regulations.shares if share]
        fleets = recalled(stock, fleets, sharing, first)
    if regulations.closed_steps:
        fleets = _close(stock, fleets, regulations.closed_steps, first)
    if closures := regulations.closed_areas:
        since = _from_year(first, stock, by(1.0))
        fleets = tuple(closed_to(stock, f, closures, since, regulations.displaced) for f in fleets)
    if regulations.minimum_size is not None:
        undersized = _from_year(first, stock, _undersized(stock, regulations.minimum_size))
        fleets = tuple(
            _release(stock, fleet, undersized, regulations.release_mortality) for fleet in fleets
        )
    return fleets


def _from_year(first: int, stock: OperatingModel, values: Array) -> Array:
    """`values` by year, with zeros before the year `first`."""
    years = max(stock.years + 1, values.shape[1])
    return product(lengthen(values, years), by(np.arange(years) >= first, "year"))


def _close(
    stock: OperatingModel, fleets: tuple[Fleet, ...], closed_steps: tuple[int, ...], first: int
) -> tuple[Fleet, ...]:
    steps = stock.biology.steps_per_year
    check_steps("closed_steps", closed_steps, steps)
    managed = [fleet for fleet in fleets if not fleet.bycatch]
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
    fishing = np.where(idle, TRACE * (1 - closed), fishing)
    changed = {
        fleet: replace(fleet, fishing=values.reshape(len(values), -1))
        for fleet, values in zip(managed, fishing, strict=True)
    }
    return tuple(changed.get(fleet, fleet) for fleet in fleets)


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
