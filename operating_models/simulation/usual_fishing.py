"""How the fleets usually share their fishing, whatever closure a history happened to end in."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from operating_models.arrays import Array, lengthen
from operating_models.components import Fleet
from operating_models.simulation.inputs import StockInputs

TRACE = 1e-12  # of a year's fishing: enough to set its pattern, too little to count as effort


def resumed(stock: StockInputs) -> tuple[Fleet, ...]:
    """The fleets, with what was idle only in the last year of fishing as it was the year before.

    That is a whole fleet, or a whole step. Stated `recent_years`, and a fleet's own future, are
    taken as meant.
    """
    if stock.recent_years is not None:
        return stock.fleets
    fishing, years = _table(stock, stock.fleets), stock.years
    rows, fished = np.arange(len(fishing)), fishing[:, :years].sum(axis=(2, 3)) > 0
    last = years - 1 - fished[:, ::-1].argmax(axis=1)
    then, before = fishing[rows, last], fishing[rows, np.maximum(last - 1, 0)]
    idle = ~then.any(axis=1, keepdims=True) | ~then.any(axis=2, keepdims=True)
    idle &= [fleet.fishing.shape[1] == stock.steps for fleet in stock.fleets]
    fishing[rows, last] = np.where(idle, before, then)
    return _with_fishing(stock, stock.fleets, fishing)


def traced(stock: StockInputs, fleets: tuple[Fleet, ...]) -> tuple[Fleet, ...]:
    """The fleets, with a trace of the last fished year in each idle one; before it, the first's."""
    fishing = _table(stock, fleets)
    fished = fishing.sum(axis=(2, 3)) > 0
    last = np.maximum.accumulate(np.where(fished, np.arange(fished.shape[1]), -1), axis=1)
    last = np.where(last < 0, fished.argmax(axis=1)[:, None], last)
    trace = TRACE * fishing[np.arange(len(fishing))[:, None], last]
    return _with_fishing(stock, fleets, np.where(fished[..., None, None], fishing, trace))


def recalled(
    stock: StockInputs, fleets: tuple[Fleet, ...], names: Iterable[str], first: int
) -> tuple[Fleet, ...]:
    """The fleets, with a trace of those named wherever they are idle from the year `first` on.

    A retired fleet can then take a quota, in its last season. One that never fished follows the
    others.
    """
    fishing, named = _table(stock, fleets), np.isin([fleet.name for fleet in fleets], list(names))
    season = fishing.sum(axis=3, keepdims=True)[:, -1] + np.zeros(len(fleets))
    for year in range(fishing.shape[1]):
        active = fishing[:, year].any(axis=1, keepdims=True)
        season = np.where(active, fishing[:, year], season)
        if year >= first:
            fishing[:, year] += TRACE * season * (named & ~active)
    return _with_fishing(stock, fleets, fishing)


def _table(stock: StockInputs, fleets: tuple[Fleet, ...]) -> Array:
    """Fishing by (draw, year, step, fleet), without bycatch, which no closure stops."""
    each = [_by_year(stock, fleet) * (not fleet.bycatch) for fleet in fleets]
    years = max(values.shape[1] for values in each)
    return np.stack(np.broadcast_arrays(*(lengthen(values, years) for values in each)), axis=3)


def _by_year(stock: StockInputs, fleet: Fleet) -> Array:
    return fleet.fishing.reshape(len(fleet.fishing), -1, stock.biology.steps_per_year)


def _with_fishing(stock: StockInputs, fleets: tuple[Fleet, ...], table: Array) -> tuple[Fleet, ...]:
    def changed(fleet: Fleet, new: Array) -> Fleet:
        new = new.reshape(len(new), -1)[:, : fleet.fishing.shape[1]]
        same = fleet.bycatch or (new == fleet.fishing).all()
        return fleet if same else replace(fleet, fishing=new)

    return tuple(map(changed, fleets, np.moveaxis(table, 3, 0)))
