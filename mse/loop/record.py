"""Gather the variables of `mse.variables` from one stock's finished run."""

import numpy as np

from estimators.fitting.projection import PopulationEstimate
from mse.loop.management import Turn
from mse.loop.manager import Manager
from mse.loop.monitoring import Monitor
from mse.loop.truth import Truth
from mse.variables import BY_DECISION, REFERENCE_POINTS, YEARLY_PREFIX
from operating_models.arrays import Array, for_replicates, ratio
from operating_models.components import Tonnes
from operating_models.dynamics.by_area import b0_by_area, series_by_area
from operating_models.dynamics.step import yearly_f
from operating_models.dynamics.yearly import yearly_series
from operating_models.simulation.usual_fishing import TRACE
from operating_models.simulation.zones import parts_of


def record(truth: Truth, monitor: Monitor, manager: Manager) -> dict[str, Array]:
    calendar = truth.calendar
    series = yearly_series(truth.model, truth.population, calendar.start, calendar.stop)
    traces = manager.trace
    traces.update(truth.trace, true_f=_f_of_last_data(truth, manager, series["f"]))
    lengths = monitor.observer.mean_lengths(calendar.stop) if monitor.observer else None
    return {
        **series,
        **_references(truth, series["dynamic_b0"]),
        **_by_fleet(truth, series["f"]),
        **_by_area(truth),
        **_ends(truth),
        "index": monitor.surveys.yearly(calendar.start, calendar.stop),
        "mean_length": np.full(series["f"].shape, np.nan) if lengths is None else lengths,
        **{name: traces[name].transpose(2, 0, 1).copy() for name in BY_DECISION},
    }


def _references(truth: Truth, dynamic_b0: Array) -> dict[str, Array]:
    stock, draw, calendar = truth.stock, truth.population.draw, truth.calendar
    found = {name: stock.references[name][draw] for name in REFERENCE_POINTS}
    b0 = np.broadcast_to(found["b0"][:, None], dynamic_b0.shape)
    if stock.has_yearly_references:
        years = [stock.references_in(t // calendar.steps) for t in calendar.year_starts]
        for name in REFERENCE_POINTS:
            found[YEARLY_PREFIX + name] = np.stack([year[name][draw] for year in years], axis=1)
        b0 = found[YEARLY_PREFIX + "b0"]
    b0 = dynamic_b0 if stock.dynamic_b0 else b0
    for name in ("limit", "target"):
        level = getattr(stock, name)
        is_fixed = isinstance(level, Tonnes)
        found[name] = (
            np.full(b0.shape, 1.0 * level.amount) if is_fixed else for_replicates(level, draw) * b0
        )
    return found


def _by_fleet(truth: Truth, f: Array) -> dict[str, Array]:
    """A fleet's F is what it would be had the others not fished, so they need not add up."""
    model, population, calendar = truth.model, truth.population, truth.calendar
    run, fleets = slice(calendar.start, calendar.stop), len(model.managed)

    def by_year(series: Array) -> Array:
        return whole(series[:, run].reshape(len(series), calendar.years, -1, fleets).sum(axis=2))

    def whole(values: Array) -> Array:
        """A fleet is run in parts where its areas have their own quotas."""
        if fleets == len(truth.given.fleets):
            return values
        return np.stack([(values * own).sum(axis=-1) for own in parts], axis=-1)

    parts = np.eye(fleets)
    if fleets > len(truth.given.fleets):
        parts = np.eye(len(truth.given.fleets))[[k for k, _ in parts_of(truth.given)]].T

    fleet_f, fishing = f[..., None].copy(), population.fishing[:, run]
    if fleets > 1:
        everyone = model._replace(managed=np.ones(fleets))
        each = (fishing * only for only in parts)
        fleet_f = np.stack([yearly_f(everyone, population.draw, v, run.start) for v in each], 2)
    whole_years = (Turn(0, 0, t, t + calendar.steps) for t in calendar.year_starts)
    usual = whole(np.stack(list(map(truth.fleets.pattern_over, whole_years)), axis=1))
    creep = np.array(list(map(truth.creep, calendar.year_starts)))
    usual = np.where(usual > 100 * TRACE, usual, 0.0) * truth.fleets.recent_f[..., None]
    return {
        "effort": ratio(f, truth.fleets.recent_f * creep, np.nan),
        "fleet_catch": by_year(population.landings),
        "fleet_discards": by_year(population.fleet_discards),
        "fleet_f": fleet_f,
        "fleet_effort": ratio(by_year(population.fishing), usual * creep[:, None], np.nan),
    }


def _by_area(truth: Truth) -> dict[str, Array]:
    stock, calendar = truth.stock, truth.calendar
    if stock.model.areas == 1:
        return {}
    b0 = b0_by_area(stock.references.model, stock.draws)[truth.population.draw]
    return series_by_area(stock.model, truth.population, calendar.start, calendar.stop) | {
        "area_b0": b0
    }


def _ends(truth: Truth) -> dict[str, Array]:
    """The year before management, and the start of the year after it."""
    population, (_, steps, start, *_), stop = truth.population, truth.calendar, truth.calendar.stop
    before = population.landings[:, max(start - steps, 0) : start].sum(axis=2).sum(axis=1)
    numbers = population.numbers[:, stop].reshape(
        len(before), -1, truth.model.areas, truth.model.ages
    )
    return {
        "catch_before": before if start else np.full(len(before), np.nan),
        "final_numbers": numbers.sum(axis=2),
        "final_biomass": population.biomass[:, stop].copy(),
        "final_spawning_output": _next_spawning(truth),
    }


def _next_spawning(truth: Truth) -> Array:
    """In the year after the last, if that one's fishing is repeated."""
    stop = truth.calendar.stop
    after = PopulationEstimate(truth.model, truth.population, stop, truth.stock.references)
    return after.spawning_output


def _f_of_last_data(truth: Truth, manager: Manager, managed_f: Array) -> Array:
    """By (year, decision, replicate), the truth of what `estimated_f` estimates."""
    calendar, lag = truth.calendar, max(manager.management.data_lag, 1)
    first = max(calendar.start - lag * calendar.steps, 0)
    past = truth.population.fishing[:, first : calendar.start]
    f = np.hstack([yearly_f(truth.model, truth.population.draw, past, first), managed_f])[:, :-lag]
    f = np.pad(f, ((0, 0), (calendar.years - f.shape[1], 0)), constant_values=np.nan)
    return np.broadcast_to(f.T[:, None], truth.trace.shape)
