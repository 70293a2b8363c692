"""A population's yearly series, area by area."""

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import Model, at, scratch
from operating_models.dynamics.population import Population
from operating_models.dynamics.step import F_AT_AGE, MEAN_NUMBERS, SPAWNERS, check_span, fish, spawn
from operating_models.numerics.compiled import kernel


@kernel()
def _sum_by_area(model: Model, population: Population, start: int, work: Array, out: Array) -> None:
    for r in range(out.shape[1]):
        for step in range(start, start + out.shape[2]):
            draw, i = population.draw[r], step - population.origin
            numbers, fishing = population.numbers[r, i], population.fishing[r, i]
            weight, landed = (
                at(model.weight, draw, step, model.steps),
                at(model.landed, draw, step, model.steps),
            )
            fecundity = at(model.fecundity, draw, step, model.steps)
            fish(model, population, r, step, work)
            for kind in range(2):  # fished, and then unfished
                if kind:
                    work[F_AT_AGE] = 0.0
                spawn(model, draw, step, population.unfished[r, i] if kind else numbers, work)
                for c in range(len(fecundity)):
                    out[kind, r, step - start, c // model.ages] += fecundity[c] * work[SPAWNERS, c]
            for c in range(len(numbers)):
                area = c // model.ages % model.areas
                out[2, r, step - start, area] += numbers[c] * weight[c]
                for k in range(len(fishing)):
                    out[3, r, step - start, area] += (
                        fishing[k] * landed[k, c] * work[MEAN_NUMBERS, c]
                    )


def series_by_area(model: Model, population: Population, start: int, stop: int) -> dict[str, Array]:
    """By (replicate, year, area), for the whole years of steps that have been run."""
    check_span(population, start, stop)
    out = np.zeros((4, len(population.draw), stop - start, model.areas))
    _sum_by_area(model, population, int(start), scratch(model), out)
    out = out.reshape(*out.shape[:2], -1, model.steps, model.areas)
    spawning, unfished = (out[:2] * model.spawning_shares[:, None]).sum(axis=3)
    return {
        "area_spawning_output": spawning,
        "area_dynamic_b0": unfished,
        "area_biomass": out[2, :, :, 0].copy(),
        "area_catch": out[3].sum(axis=2),
    }


def b0_by_area(model: Model, draws: int) -> Array:
    """A one-year model's static B0, by (draw, area)."""
    unfished, females = equilibrium(model, np.zeros(draws)), model.areas * model.ages
    spawners = unfished.numbers_per_recruit[..., :females] * np.exp(
        -model.mortality_before_spawning
    )
    output = (spawners * model.fecundity * model.spawning_shares[:, None]).sum(axis=1)
    return unfished.recruits[:, None] * output.reshape(draws, model.areas, -1).sum(axis=2)
