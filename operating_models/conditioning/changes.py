"""Copy a stock with another mortality, selectivity, steepness or recruitment variability."""

from collections.abc import Mapping
from dataclasses import is_dataclass, replace
from typing import Any

import numpy as np

from operating_models.arrays import Array, Values, lengthen, on_axes, one_or_by_draw, with_areas
from operating_models.conditioning.productivity import with_matching_r0
from operating_models.conditioning.rebuild import rebuild
from operating_models.deviations import Regression
from operating_models.errors import InputError, check_choice, check_range
from operating_models.simulation.inputs import AnyStock, StockInputs
from operating_models.simulation.operating_model import resolve
from operating_models.stock_recruit import BevertonHolt

CHANGES = ("natural_mortality", "steepness", "sigma", "rho", "selectivity")


def changed(
    stock: AnyStock, changes: Mapping[str, Values], name: str | None, history: str, refit_r0: bool
) -> AnyStock:
    """See `Stock.changed`. A change of None is no change."""
    check_choice("history", history, ("rebuild", "keep"))
    mortality, steepness, sigma, rho, selectivity = (changes.get(key) for key in CHANGES)
    new = stock
    if mortality is not None or selectivity is not None:
        new = _with_rates(stock, mortality, selectivity, history == "keep")
    if steepness is not None:
        new = _with_steepness(new, steepness)
    # The level of a curve with no steepness is not an R0, so it cannot be kept.
    if refit_r0 or type(new.recruitment.curve) is not type(stock.recruitment.curve):
        new = with_matching_r0(new, stock)
    if sigma is not None or rho is not None:
        deviations = _with_variability(new.recruitment.deviations, sigma, rho)
        new = replace(new, recruitment=replace(new.recruitment, deviations=deviations))
    if new.origin and not all(change is None for change in (mortality, selectivity, steepness)):
        new = replace(new, origin=replace(new.origin, future={}))  # it is meant to differ now
    made = ", ".join(key.replace("_", " ") for key in CHANGES if changes.get(key) is not None)
    source = f"{stock.source} Changed since: {made}.".strip() if made else stock.source
    return replace(new, name=stock.name if name is None else name, source=source)


def _with_rates(stock: AnyStock, mortality: Values, selectivity: Values, keep: bool) -> AnyStock:
    def values(name: str, old: Array, change: Values) -> Array:
        if change is None:
            return old
        new = on_axes(name, change(old.copy()) if callable(change) else change)
        return _from_next_year(stock, name, old, new) if keep else new

    names = [fleet.name for fleet in stock.fleets]
    landing = [fleet.name for fleet in stock.fleets if not fleet.bycatch]
    by_fleet = (
        selectivity if isinstance(selectivity, Mapping) else dict.fromkeys(landing, selectivity)
    )
    for name in by_fleet:
        check_choice("the fleet", name, names)
    fleets = tuple(
        replace(f, selectivity=values("selectivity", f.selectivity, by_fleet.get(f.name)))
        for f in stock.fleets
    )
    mortality = values("natural_mortality", stock.biology.natural_mortality, mortality)
    new = replace(stock, biology=replace(stock.biology, natural_mortality=mortality), fleets=fleets)
    if keep and stock.reference_years != "each":
        return replace(new, reference_years=(stock.last_year + 1, stock.last_year + 1))
    return new if keep else rebuild(new, stock)


def _from_next_year(stock: StockInputs, name: str, old: Array, new: Array) -> Array:
    """`old` through the history, then `new`."""
    years = stock.years
    if old.ndim != new.ndim:
        old, new = with_areas(old), with_areas(new)
    if 1 < new.shape[1] < years:
        raise InputError(f"{name} covers {new.shape[1]} years; history has {years}")
    future = new if new.shape[1] == 1 else resolve(stock).timeline(new)[:, years:]
    try:
        draws, _, *others = np.broadcast_shapes(old[:, :1].shape, future[:, :1].shape)
    except ValueError:
        raise InputError(
            f"{name} has the shape {new.shape} by draw, year, step, sex and age, which does not "
            f"fit the stock's {old.shape}"
        ) from None
    parts = (lengthen(old, years), future)
    return np.concatenate([np.broadcast_to(p, (draws, p.shape[1], *others)) for p in parts], axis=1)


def _with_steepness(stock: AnyStock, steepness: Values) -> AnyStock:
    curve: Any = stock.recruitment.curve
    if hasattr(curve, "steepness"):
        curve = replace(curve, steepness=steepness)
    else:
        curve = BevertonHolt(curve.r0, steepness)
    # A stated mean would keep the new steepness from mattering.
    near_term = stock.recruitment.near_term and replace(stock.recruitment.near_term, mean=())
    return replace(stock, recruitment=replace(stock.recruitment, curve=curve, near_term=near_term))


def _with_variability(deviations: Any, sigma: Values, rho: Values) -> Any:
    if isinstance(deviations, Regression):
        if sigma is None:
            sigma = np.divide(deviations.sd, np.sqrt(1 - np.square(deviations.slope)))
        rho = deviations.slope if rho is None else one_or_by_draw("rho", rho)
        check_range("sigma", sigma := one_or_by_draw("sigma", sigma), at_least=0)
        check_range("rho", rho, above=-1, below=1)
        sd = np.multiply(sigma, np.sqrt(1 - np.square(rho)))
        return replace(deviations, slope=rho, sd=sd.tolist())
    given = {key: value for key, value in (("sigma", sigma), ("rho", rho)) if value is not None}
    own: Any = deviations if is_dataclass(deviations) else None
    if own is not None and all(hasattr(own, key) for key in given):
        return replace(own, **given)
    if hasattr(own, "within"):
        return replace(own, within=_with_variability(own.within, sigma, rho))
    raise InputError(
        f"{type(deviations).__name__} deviations have no {' or '.join(given)}; give the stock "
        "other deviations, such as Lognormal(sigma, rho)"
    )
