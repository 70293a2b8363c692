"""What a fisher would ask of a rule: how catches spread over futures, and one future in full.

All of it is from the first chunk of replicates.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.ticker import MaxNLocator

from mse.metrics import Outcomes
from mse.plots import series
from mse.report.moments import rounded
from mse.results import Results
from mse.scoring.scorer import Scorer
from mse.scoring.stored import outcomes
from mse.variables import Bound
from operating_models.arrays import Array, ratio

# The page mixes scenarios' spreads by their weights, so it needs more points than it shows.
PROBABILITIES = (0, 0.01, 0.025, *(i / 20 for i in range(1, 20)), 0.975, 0.99, 1)
EARLY, LATE = 5, 10  # years
_FORGONE = 0.02  # beyond this share, a quota says little of what is landed


def _periods(years: int) -> dict[str, slice]:
    return {"early": slice(EARLY), "late": slice(min(max(EARLY, years - LATE), years - 1), None)}


def _spread(values: Array) -> Any:
    return rounded(np.quantile(values, PROBABILITIES)) if np.isfinite(values).all() else None


class Fished(NamedTuple):
    """One stock's outcomes, its share of unreported catch, and any quota in force at the start."""

    o: Outcomes
    unreported: float
    quota: float | None


def catches(stocks: Sequence[Fished]) -> dict[str, Any]:
    """Of one stock, or of a mixed fishery's together. All but `hidden` is reported catch."""
    every, in_force = [one.o for one in stocks], [one.quota for one in stocks]
    reported = np.sum([o.catch / (1 + unreported) for o, unreported, _ in stocks], axis=0)
    settled = [np.isin(o.constraint[0, :, 0], (Bound.KNOWN_CATCH, Bound.HELD)) for o in every]
    year = int(np.argmin(np.any(settled, axis=0)))  # the first that the rule decides
    quota = np.sum([o.advice[:, year, 0] for o in every], axis=0)
    forgone = sum(np.nansum(o.forgone[:, year]) for o in every)
    yearly = all(np.isnan(o.taken[:, year, 1:]).all() for o in every)
    is_quota = bool(yearly and np.isfinite(quota).all() and forgone <= _FORGONE * quota.sum())
    today = sum(np.median(o.catch[:, year - 1] if year else o.catch_before) for o in every)
    spreads = {k: reported[:, years].mean(1) for k, years in _periods(reported.shape[1]).items()}
    spreads |= {"next": quota if is_quota else reported[:, year], "bad": reported.min(axis=1)}
    return {name: _spread(values) for name, values in spreads.items()} | {
        "isQuota": is_quota,
        "wait": year,
        "today": rounded(today if None in in_force else sum(filter(None, in_force))),
        "inForce": None not in in_force,
        "hidden": rounded(sum(o.catch.mean() * u / (1 + u) for o, u, _ in stocks)),
    }


def status(o: Outcomes) -> Any:
    """Spawning output in the long run, over its target."""
    late = _periods(len(o.year))["late"]
    return _spread(ratio(o.spawning_output, o.target, np.nan)[:, late].mean(axis=1))


def fleets(o: Outcomes, unreported: float) -> list[dict[str, Any]]:
    """Mean reported catch, and the catch rate: what a year of the recent effort would land."""
    found = []
    for place, name in enumerate(o.fleet):
        catch, effort = o.fleet_catch[..., place], o.fleet_effort[..., place]
        one: dict[str, Any] = {"name": name}
        for period, years in _periods(len(o.year)).items():
            one[period] = rounded(catch[:, years].mean() / (1 + unreported))
            rates = ratio(catch[:, years].sum(axis=1), effort[:, years].sum(axis=1), np.nan)
            rates = rates[np.isfinite(rates)]
            one[f"{period}Rate"] = rounded(np.median(rates)) if len(rates) else None
        found.append(one)
    return found


def story(o: Outcomes) -> dict[str, Any]:
    """What managers saw and did in the futures that the trajectories draw."""
    few = slice(series.FUTURES)
    advice = o.advice[few]
    found = {
        "estimate": o.estimated_biomass[few, :, 0],
        "quota": np.where(np.isnan(advice).all(axis=2), np.nan, np.nansum(advice, axis=2)),
        "effort": o.advised_effort[few, :, 0],
        "bound": o.constraint[few, :, 0],
        "status": ratio(o.spawning_output, o.limit, np.nan)[few],
    }
    readings = [np.isfinite(o.index[few, :, i]).sum() for i in range(len(o.series))]
    if not any(readings):
        return {name: rounded(values) for name, values in found.items()}
    place = int(np.argmax(readings))
    found["survey"] = o.index[few, :, place]
    return {name: rounded(values) for name, values in found.items()} | {"index": o.series[place]}


def first_chunk(data: xr.Dataset, label: str, procedure: str) -> Outcomes:
    return next(outcomes(data, label, procedure))


def quota_tables(results: Results, procedure: str) -> list[dict[str, Any]]:
    """For each stock, what the rule advised at round sizes of the biomass that it saw."""
    scorer, tables = Scorer(results.data), []
    for stock, labels in scorer.labels.items():
        chosen = [labels[scenario] for scenario in scorer.shares(stock) or labels]
        pairs = [series.decisions(first_chunk(results.data, one, procedure)) for one in chosen]
        seen, advice = np.concatenate(pairs, axis=1)
        low, high = np.quantile(seen, (0.001, 0.995)) if len(seen) else (0, 0)
        ticks = np.array(MaxNLocator(8, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        sizes = ticks[(ticks >= low) & (ticks <= high) & (ticks > 0)]
        rows = np.array([_advice_at(size, seen, advice) for size in sizes])
        tables.append({"stock": stock, "biomass": rounded(sizes), "advice": rounded(rows)})
    return tables


def _advice_at(size: float, seen: Array, advice: Array) -> Array:
    """Low, middle and high, along a line through the nearest decisions."""
    near = np.argsort(abs(seen - size))[: max(len(seen) // 100, 10)]
    gap, advised = seen[near] / size - 1, advice[near]
    slope = np.linalg.lstsq(np.c_[gap, np.ones(len(gap))], advised)[0][0]
    # A closure's step has no slope to follow.
    moved = advised if (advised == 0).any() else advised - slope * gap
    return np.quantile(moved, (0.05, 0.5, 0.95), method="nearest").clip(min=0)
