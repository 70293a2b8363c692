"""The least that a closed loop on hake could do: one kernel, written for this one case.

It keeps no trace of its decisions, draws from one unkeyed generator, and works in a few rows that
never leave the cache. It is a yardstick, and no part of the product.
"""

# ruff: noqa: NPY002
import math

import numba
import numpy as np

import mse
from operating_models.arrays import Array, for_draws
from operating_models.simulation.future import past_deviations
from operating_models.simulation.operating_model import resolve


def prepare(stock: mse.Stock, replicates: int, years: int, rate: float) -> tuple[object, ...]:
    """The arguments of `project`, for the rule "land `rate` of the estimated biomass"."""
    model, draw, error = resolve(stock).model, np.arange(replicates) % stock.draws, mse.Shortcut()
    tables = (
        model.natural_mortality, model.selectivity[:, :, 0], model.landed[:, :, 0], model.weight,
        model.fecundity, model.mortality_before_spawning, model.fishing_before_spawning,
    )  # fmt: skip
    past, noise = past_deviations(resolve(stock), draw), stock.recruitment.deviations
    return (
        resolve(stock).past.numbers[draw, -1],
        tuple(np.ascontiguousarray(for_draws(table[:, -1], draw)) for table in tables),
        np.column_stack([model.curve[draw, 0], past[:, -1], past.min(axis=1), past.max(axis=1)]),
        (noise.slope, noise.sd, noise.level, model.sex_shares[0]),
        (rate, error.sigma, error.rho, stock.max_f),
        years,
    )


@numba.njit(cache=True, error_model="numpy")
def project(
    start: Array,
    tables: tuple[Array, ...],
    recruitment: Array,
    deviations: tuple[float, ...],
    management: tuple[float, ...],
    years: int,
) -> Array:
    """Biomass, spawning output, F and catch, by (series, replicate, year)."""
    natural, selectivity, landed, weight, fecundity, natural_before, fished_before = tables
    slope, sd, level, female = deviations
    rate, sigma, rho, max_f = management
    (replicates, classes), ages = start.shape, fecundity.shape[1]
    out = np.empty((4, replicates, years))
    numbers, survived = np.empty(classes), np.empty(classes)
    np.random.seed(1)
    for r in range(replicates):
        typical, deviation, lowest, highest = recruitment[r]
        for c in range(classes):
            numbers[c] = start[r, c]
        state, error, f = deviation - level, sigma * np.random.randn(), 0.1
        for year in range(years):
            while True:
                trial = slope * state + sd * np.random.randn()
                if lowest <= trial + level + sd * sd / 2 <= highest:
                    break
            state = trial
            recruits = typical * math.exp(state + level + sd * sd / 2)
            numbers[0], numbers[ages] = recruits * female, recruits * (1 - female)
            biomass = 0.0
            for c in range(classes):
                biomass += numbers[c] * weight[r, c]
            error = rho * error + math.sqrt(1 - rho * rho) * sigma * np.random.randn()
            quota = rate * biomass * math.exp(error - sigma * sigma / 2)

            for _ in range(50):  # Newton's method on Baranov's equation, from last year's F
                per_f = bend = 0.0
                for c in range(classes):
                    z = natural[r, c] + f * selectivity[r, c]
                    survived[c] = math.exp(-z)
                    alive = (1 - survived[c]) / z
                    per_f += numbers[c] * landed[r, c] * alive
                    bend += (
                        numbers[c] * landed[r, c] * selectivity[r, c] * (survived[c] - alive) / z
                    )
                better = min(max(f - (f * per_f - quota) / (per_f + f * bend), f / 10), max_f)
                if abs(better - f) <= 1e-10 * f:
                    break
                f = better

            spawning = 0.0
            for a in range(ages):
                z = natural_before[r, a] + fished_before[r, a] * f * selectivity[r, a]
                spawning += numbers[a] * math.exp(-z) * fecundity[r, a]
            out[0, r, year], out[1, r, year] = biomass, spawning
            out[2, r, year], out[3, r, year] = f, f * per_f
            for oldest in (ages - 1, classes - 1):
                plus = numbers[oldest] * survived[oldest]
                for c in range(oldest, oldest - ages + 1, -1):
                    numbers[c] = numbers[c - 1] * survived[c - 1]
                numbers[oldest] += plus
    return out
