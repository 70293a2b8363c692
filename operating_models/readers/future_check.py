"""How far an import's future departs from its source's: its forecast and its reference points.

An origin's `future` may hold these, each with the draw as its first axis and NaN where unknown:

- `b0`, `msy` (landed) and `bmsy`. With `spr`, the last two are the equilibrium at that share of
  unfished spawning per recruit, and not at the peak.
- `forecast`, spawning output by step after history, under `landings` by step and fleet. Its
  recruits have no deviations but what `rho` carries on from the last.

Its `causes` go by those names, or as in "msy 3" if they differ by draw.
"""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.solve_f import f_for_catch, fish_at
from operating_models.numerics.streams import Stream
from operating_models.simulation.future import launch
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

TOLERANCE = 0.05
POINTS: tuple[str, ...] = ("b0", "msy", "bmsy")
NAMES = {"forecast": "forecast", "b0": "B0", "msy": "MSY", "bmsy": "BMSY"}
_HIGHEST_F = 20.0  # of a fleet in a step


class Comparison(NamedTuple):
    """One quantity, in the draw and at the time at which it departs most."""

    source: float
    ours: float
    departure: float  # a share of the source's value
    time: float  # NaN for a reference point
    draw: int


def projected(stock: Stock, future: dict[str, Array]) -> Array:
    """Spawning output by (draw, step after history), as each fleet lands the forecast's catch."""
    rho = float(np.clip(np.nanmean(future.get("rho", 0.0)), -0.99, 0.99))
    plain = resolve(stock.changed(sigma=0.0, rho=rho))
    landings, start = np.nan_to_num(future["landings"]), stock.steps
    stop = start + landings.shape[1]
    population = launch(plain, Stream(0, np.arange(stock.draws)), start, stop)
    # Any fleet may be asked for a catch in any step, whatever it did of late.
    model = plain.model._replace(pattern=np.tile(plain.model.managed, (1, plain.model.steps, 1)))
    for step in range(start, stop):
        catch = landings[:, step - start]
        levels = f_for_catch(model, population, step, step + 1, catch, _HIGHEST_F)
        fish_at(model, population, step, step + 1, levels)
    return population.spawning[:, start:stop]


def _points(stock: Stock, future: dict[str, Array]) -> dict[str, Array]:
    points = resolve(stock).references
    ours = {name: points[name].copy() for name in POINTS if name in future}
    spr = future.get("spr", np.empty(0))
    for share in np.unique(spr[spr > 0]):
        state = equilibrium(points.model, points[f"f{100 * share:.6f}"])
        for name, values in (("msy", state.catch), ("bmsy", state.spawning)):
            if name in ours:
                ours[name][spr == share] = values[spr == share]
    return ours


def stated_future(stock: Stock) -> dict[str, Array]:
    """Empty if the stock has since lost the draws, the fleets or the deviations to test it by."""
    future = dict(stock.origin.future) if stock.origin else {}
    if any(len(values) != stock.draws for values in future.values()):
        return {}
    deviations = stock.recruitment.deviations
    if "forecast" in future and not (
        future["landings"].shape[2] == len(stock.fleets)
        and hasattr(getattr(deviations, "within", deviations), "sigma")
    ):
        del future["forecast"]
    return future


def by_quantity(stock: Stock) -> dict[str, Comparison]:
    future = stated_future(stock)
    ours = {"forecast": projected(stock, future)} if "forecast" in future else {}
    found = {}
    for name, values in (ours | _points(stock, future)).items():
        theirs, values = (v.reshape(stock.draws, -1) for v in (future[name], values))
        # A point that we do not reach counts as none.
        shares = np.nan_to_num(values) / np.where(theirs > 0, theirs, np.nan) - 1
        if np.isnan(shares).all():
            continue
        draw, step = map(int, np.unravel_index(np.nanargmax(abs(shares)), shares.shape))
        time = stock.last_year + 1 + step / stock.biology.steps_per_year
        found[name] = Comparison(
            float(theirs[draw, step]),
            float(values[draw, step]),
            float(shares[draw, step]),
            time if name == "forecast" else np.nan,
            draw,
        )
    return found


def cause_of(stock: Stock, name: str, draw: int) -> str:
    causes = stock.origin.causes if stock.origin else {}
    return causes.get(f"{name} {draw}", causes.get(name, ""))


def future_warnings(stock: Stock) -> list[str]:
    """One for the forecast, and one for each set of reference points that share a cause."""
    by_cause: dict[tuple[bool, str], list[str]] = {}
    for name, each in by_quantity(stock).items():
        if abs(each.departure) <= TOLERANCE:
            continue
        place = f", in draw {each.draw}" if stock.draws > 1 else ""
        said = f"{each.departure:+.1%} ({each.ours:.4g} against {each.source:.4g}{place})"
        if name == "forecast":
            said = (
                f"under the catches of the source's forecast, our spawning output in "
                f"{each.time:g} departs from its own by {said}"
            )
        elif np.isnan(each.ours):
            said = (
                f"our {NAMES[name]} does not exist{place} (-100% on the source's {each.source:.4g})"
            )
        else:
            said = f"our {NAMES[name]} departs from the source's by {said}"
        by_cause.setdefault((name == "forecast", cause_of(stock, name, each.draw)), []).append(said)
    return [
        f"{' and '.join(parts)}. Likely cause: {cause or 'unknown'}"
        for (_, cause), parts in by_cause.items()
    ]
