"""What closed areas and quotas by area do to the fleets."""

from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from operating_models.areas import names_of, within
from operating_models.arrays import Array, align, by, product, ratio
from operating_models.components import Fleet, check_steps
from operating_models.dynamics.assembly import period_mean
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError, check_choice
from operating_models.simulation.operating_model import OperatingModel

Closures = tuple[tuple[str, tuple[int, ...] | None], ...]  # areas and their steps; None is all

_split: WeakKeyDictionary[OperatingModel, OperatingModel] = WeakKeyDictionary()


def _check_area(stock: OperatingModel, name: str) -> None:
    if stock.areas is None:
        raise InputError(f"{stock.name} has no areas, so the procedure cannot manage {name!r}")
    check_choice(f"an area of {stock.name}", name, stock.areas.names)


def closed_to(
    stock: OperatingModel, fleet: Fleet, closures: Closures, since: Array, displaced: str
) -> Fleet:
    """The fleet without the closed areas, in the years where `since` is 1.

    Its effort lies over its areas as the unfished biomass that it recently selected does. If it
    has "moved", the open areas get all of it.
    """
    names, steps = names_of(stock.areas), stock.biology.steps_per_year
    closed = np.zeros((steps, len(names)))
    for name, when in closures:
        _check_area(stock, name)
        check_steps(f"the steps in which {name} is closed", when or (0,), steps)
        closed[list(when or range(steps)), names.index(name)] = 1.0
    if fleet.bycatch:
        return fleet
    factor = 1 - product(since, by(closed, "step", "area"))
    landed, discarded = map(stock.timeline, (fleet.selectivity, fleet.discard_selectivity))
    if displaced == "moved":
        selected = within(np.add(*align(landed, discarded)), fleet.areas, stock.areas)
        usual = (period_mean(v, stock.recent) for v in (selected, stock.biology.weight))
        biomass = product(*usual, stock.unfished_numbers)
        whole, left = (
            v.sum(axis=(3, 4, 5), keepdims=True) for v in align(biomass, product(biomass, factor))
        )
        factor = product(factor, ratio(whole, left, 1.0))
    return replace(
        fleet, selectivity=product(landed, factor), discard_selectivity=product(discarded, factor)
    )


def parts_of(stock: OperatingModel) -> list[tuple[int, Fleet]]:
    """Each fleet's place, with its part in each area where it fishes."""
    parts = []
    for k, fleet in enumerate(stock.fleets):
        selected = np.add(*align(fleet.selectivity, fleet.discard_selectivity))
        own = fleet.areas or names_of(stock.areas)
        own = [name for name in own if within(selected, (name,), stock.areas).any()] or own[:1]
        if fleet.bycatch or len(fleet.areas or ()) == 1:
            parts.append((k, fleet))
        else:
            parts += [(k, replace(fleet, name=f"{fleet.name}, {n}", areas=(n,))) for n in own]
    return parts


def split_by_area(stock: OperatingModel, shares: Mapping[str, float]) -> OperatingModel:
    """Where a quota is shared among areas, the same stock with a fleet for each of those parts."""
    for name in shares:
        _check_area(stock, name)
    if not shares or all(f.bycatch or len(f.areas or ()) == 1 for f in stock.fleets):
        return stock
    if stock not in _split:
        _split[stock] = replace(stock, fleets=tuple(fleet for _, fleet in parts_of(stock)))
    return _split[stock]


def fleet_shares(split: OperatingModel, shares: Mapping[str, float]) -> dict[str, float]:
    """An area's quota is shared as its fleets' recent fishing would take the unfished stock."""
    model, draws = split.recent_model, split.draws
    numbers = equilibrium(model, np.zeros(draws)).numbers_per_recruit[:, :, None]
    usual = (model.pattern * (model.landed * numbers).sum(axis=3)).sum(axis=1)
    usual = ratio(usual, usual.sum(axis=1, keepdims=True)).mean(axis=0)
    found: dict[str, float] = {}
    for area, share in shares.items():
        there = usual * [fleet.areas == (area,) for fleet in split.fleets]
        if share and not there.any():
            raise InputError(
                f"{area!r} has a share of the quota, but no fleet lands any fish there"
            )
        found |= {
            f.name: share * v / there.sum() for f, v in zip(split.fleets, there, strict=True) if v
        }
    return found
