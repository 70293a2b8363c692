"""A population's series as they are reported: by year, and F by step."""

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.model import Model
from operating_models.dynamics.population import Population
from operating_models.dynamics.step import yearly_f


def yearly_series(model: Model, population: Population, start: int, stop: int) -> dict[str, Array]:
    """Series by (replicate, year) for the whole years from step `start` to step `stop`."""
    run = slice(start - population.origin, stop - population.origin)

    def by_year(series: Array) -> Array:
        return series[:, run].reshape(len(series), (stop - start) // model.steps, -1)

    def spawning(series: Array) -> Array:
        return (by_year(series) * model.spawning_shares).sum(axis=2)

    return {
        "spawning_output": spawning(population.spawning),
        "spawning_biomass": spawning(population.spawning_biomass),
        "dynamic_b0": spawning(population.unfished_spawning),
        "biomass": by_year(population.biomass)[..., 0].copy(),
        "recruits": by_year(population.recruits).sum(axis=2),
        "f": yearly_f(model, population.draw, population.fishing[:, run], start),
        "catch": by_year(population.landings).sum(axis=2),
        "discards": by_year(population.discards).sum(axis=2),
    }


def step_f(model: Model, population: Population) -> Array:
    """Each step's own F, by (replicate, step), for a population whose origin starts a year."""
    replicates, length, fleets = population.fishing.shape
    fishing = np.zeros((replicates, -(-length // model.steps) * model.steps, fleets))
    f = np.empty(fishing.shape[:2])
    for step in range(model.steps):
        fishing[:] = 0.0
        fishing[:, step : length : model.steps] = population.fishing[:, step :: model.steps]
        f[:, step :: model.steps] = yearly_f(model, population.draw, fishing, population.origin)
    return f[:, :length]
