"""A population's steps, gathered into years."""

from operating_models.arrays import Array
from operating_models.dynamics import yearly_f
from operating_models.model import Model
from operating_models.population import Population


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
