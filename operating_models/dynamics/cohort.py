"""Survivorship, ageing and the catch equation. Every model in the project is built on these."""

from operating_models.arrays import Array
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import exp


@inner()
def survival(mortality: float) -> float:
    return exp(-mortality)


@inner()
def mean_alive(mortality: float, survived: float) -> float:
    """The share alive on average over a step, (1 - exp(-Z)) / Z, given Z and exp(-Z).

    Baranov's catch is F times the numbers times this.
    """
    if mortality > 1e-4:
        return (1 - survived) / mortality
    return 1 - mortality * (1 / 2 - mortality * (1 / 6))


@inner()
def grow_older(survivors: Array, ageing: bool, plus_group: bool, out: Array) -> None:
    """Carry one sex's survivors into the next step, up one age class if they are `ageing`."""
    last = len(out) - 1
    if not ageing:
        for a in range(last + 1):
            out[a] = survivors[a]
        return
    out[0] = 0.0
    for a in range(last):
        out[a + 1] = survivors[a]
    if plus_group:
        out[last] += survivors[last]


@inner(reorder=True)
def dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@inner(reorder=True)
def sum_of(values: Array) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total
