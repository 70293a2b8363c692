"""Fish that move among areas."""

from operating_models.arrays import Array
from operating_models.dynamics.model import Model, at
from operating_models.numerics.compiled import inner


@inner(inline=False)
def move(model: Model, draw: int, step: int, numbers: Array, before: Array) -> None:
    """Deal out the first classes of `numbers`, as many as there are in the working row `before`."""
    chances, ages, areas = at(model.movement, draw, step, model.steps), model.ages, model.areas
    for c in range(len(before)):
        before[c], numbers[c] = numbers[c], 0.0
    for group in range(len(before) // ages):
        for area in range(areas):
            source, target = group * ages, (group - group % areas + area) * ages
            for a in range(ages):
                numbers[target + a] += before[source + a] * chances[area, source + a]


@inner()
def move_cohort(model: Model, draw: int, step: int, c: int, alive: Array, before: Array) -> None:
    """The same for one sex and age, by area. `c` is its class in the first area."""
    chances, areas = at(model.movement, draw, step, model.steps), model.areas
    for area in range(areas):
        before[area], alive[area] = alive[area], 0.0
    for source in range(areas):
        for area in range(areas):
            alive[area] += before[source] * chances[area, c + source * model.ages]


@inner()
def sum_of_years(left: Array, alive: Array) -> None:
    """Turn those who enter a plus group into all who are in it: x = alive + x `left`.

    `left[i, j]` is the share of area i's that are in area j a year later, and is overwritten. Its
    rows sum to under 1, so elimination needs no pivots.
    """
    areas = len(left)
    for k in range(areas):
        for j in range(k + 1, areas):
            factor = left[k, j] / (1 - left[k, k])
            alive[j] += factor * alive[k]
            for i in range(k + 1, areas):
                left[i, j] += factor * left[i, k]
    for k in range(areas - 1, -1, -1):
        for i in range(k + 1, areas):
            alive[k] += left[i, k] * alive[i]
        alive[k] /= 1 - left[k, k]
