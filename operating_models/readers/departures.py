"""How far an imported history, replayed on our population model, departs from its source."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from operating_models.areas import names_of
from operating_models.arrays import Array
from operating_models.dynamics.by_area import series_by_area
from operating_models.errors import InputError
from operating_models.readers.future_check import future_warnings
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

TOLERANCE = 0.02  # of spawning output


class Departure(NamedTuple):
    """Shares of the source's value, over all draws and steps; `last` is the worst draw's."""

    largest: float
    time: float  # of the largest
    mean: float
    last: float


def in_area(name: str) -> str:
    """What an origin calls an area's spawning output."""
    return f"ssb in {name}"


def spawning_by_area(stock: Stock) -> dict[str, Array]:
    """Our replay by (draw, step), with each year's value in all its steps."""
    if stock.areas is None:
        return {}
    model, past = resolve(stock).model, resolve(stock).past
    yearly = series_by_area(model, past, 0, stock.steps)["area_spawning_output"]
    by_step = np.repeat(yearly, model.steps, axis=1)
    return {in_area(name): by_step[..., i] for i, name in enumerate(stock.areas.names)}


def origin_series(stock: Stock) -> dict[str, Array]:
    """The source's series by (draw, step), for those that it has."""
    if stock.origin is None:
        raise InputError(
            f"{stock.name} was not imported, so it has no source to be checked against"
        )
    series = {k: np.array(v, dtype=float, ndmin=2) for k, v in stock.origin.reported.items()}
    ours = [in_area(name) for name in names_of(stock.areas)]  # they may have been changed since
    return {
        name: values
        for name, values in series.items()
        if (values > 0).any() and (name in ours or not name.startswith(in_area("")))
    }


def by_series(stock: Stock) -> dict[str, Departure]:
    """Draw by draw where the source has draws, since medians could hide one that is wrong."""
    history, past = stock.history(), resolve(stock).past
    each = {"ssb": past.spawning, "biomass": past.biomass, "recruits": past.recruits}
    each = {name: values[:, :-1] for name, values in each.items()} | spawning_by_area(stock)
    found = {}
    for name, theirs in origin_series(stock).items():
        if name in each and len(theirs) == stock.draws:
            ours = each[name]
        else:
            ours = each[name] if name in each else history[name].to_numpy()[None]
            ours, theirs = (np.median(values, axis=0, keepdims=True) for values in (ours, theirs))
        steps = np.flatnonzero((theirs > 0).any(axis=0))
        shares = np.divide(ours, theirs, out=np.ones(ours.shape), where=theirs > 0)[:, steps] - 1
        worst = shares[np.abs(shares).argmax(axis=0), np.arange(len(steps))]
        found[name] = Departure(
            float(np.abs(worst).max()),
            float(history["time"][steps[np.abs(worst).argmax()]]),
            float(np.abs(shares).mean()),
            float(worst[-1]),
        )
    return found


def without_process_error(stock: Stock) -> Stock | None:
    """The history that F and M alone would give, if the stock's is not that."""
    return replace(stock, process_error=1.0) if np.any(stock.process_error != 1) else None


def check_alive(stock: Stock) -> None:
    """Refuse an import that plainly cannot play the truth."""
    spawning = resolve(stock).past.spawning[:, :-1].reshape(stock.draws, stock.years, -1)
    none = ~(spawning @ resolve(stock).model.spawning_shares > 0)
    if (broken := none[:, -1] | (none.mean(axis=1) > 0.5)).any():
        years = stock.first_year + np.flatnonzero(none[broken.argmax()])
        raise InputError(
            f"it has no spawners in {len(years)} of its {stock.years} years, the last being "
            f"{years[-1]}; check its numbers, maturity and weights or fecundity"
        )
    if not (resolve(stock).references["b0"] > 0).all():
        raise InputError(
            "its B0 is 0: with the biology of its recent years it dies out even if unfished. "
            "Check its M and fecundity, or choose other recent_years"
        )


def import_warnings(stock: Stock) -> list[str]:
    """What a user must be told about an import."""
    if stock.origin is None:
        return []
    found = []
    for name, each in by_series(stock).items():
        if name.startswith("ssb") and each.largest > TOLERANCE:
            found.append(
                f"replayed spawning biomass{name.removeprefix('ssb')} departs from the source's by "
                f"up to {each.largest:.1%} (in {each.time:g}), more than {TOLERANCE:.0%}"
            )
    if (plain := without_process_error(stock)) and (ssb := by_series(plain).get("ssb")):
        younger = np.allclose(stock.process_error[..., :-2], 1, atol=TOLERANCE)
        usual = (
            "Only the oldest age differs, as is usual in a VPA"
            if younger
            else "Expect this of a state-space model such as SAM; otherwise check N, F and M"
        )
        found.append(
            "the source's numbers do not follow from its F and M: replayed from those alone, "
            f"spawning biomass departs by up to {ssb.largest:.1%} (in {ssb.time:g}), more than "
            f"{TOLERANCE:.0%}. {usual}. The difference is kept as process error in the history, "
            "with none in the future"
        )
    found += future_warnings(stock)
    if stock.origin.assumed:
        found.append(f"assumed: {'; '.join(stock.origin.assumed)}")
    if stock.origin.omitted:
        found.append(f"not carried over: {'; '.join(stock.origin.omitted)}")
    return found
