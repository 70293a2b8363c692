"""The one population model.

In a step: recruits have joined; fishing and natural mortality act together (Baranov), with
spawning part of the way through; survivors move and age; the next step's recruits join.
"""

import math

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import dot, grow_older, mean_alive, sum_of, survival
from operating_models.dynamics.model import Model, at, scratch, season
from operating_models.dynamics.movement import move
from operating_models.dynamics.population import Population, allocate, fetch_ahead
from operating_models.numerics.compiled import inner, kernel
from operating_models.stock_recruit import recruits_of_row

F_AT_AGE, MEAN_NUMBERS, SURVIVORS, SPAWNERS = range(4)  # rows of the scratch array


@inner()
def add_f_at_age(model: Model, draw: int, step: int, fishing: Array, out: Array) -> None:
    selectivity = at(model.selectivity, draw, step, model.steps)
    for fleet in range(len(fishing)):
        for c in range(len(out)):
            out[c] += fishing[fleet] * selectivity[fleet, c]


@inner()
def ages_after(model: Model, step: int) -> bool:
    return model.ages_every_step or season(step + 1, model.steps) == 0


@inner()
def fish(model: Model, population: Population, r: int, step: int, work: Array) -> None:
    """Take a step's landings, leaving F, mean numbers and survivors in `work`."""
    draw, i = population.draw[r], step - population.origin
    fishing, numbers = population.fishing[r, i], population.numbers[r, i]
    natural = at(model.natural_mortality, draw, step, model.steps)
    f, mean, survivors = work[F_AT_AGE], work[MEAN_NUMBERS], work[SURVIVORS]
    f[:] = 0.0
    add_f_at_age(model, draw, step, fishing, f)
    for c in range(len(numbers)):
        z = natural[c] + f[c]
        survived = survival(z)
        mean[c] = numbers[c] * mean_alive(z, survived)
        survivors[c] = numbers[c] * survived
    landed = at(model.landed, draw, step, model.steps)
    for fleet in range(len(fishing)):
        population.landings[r, i, fleet] = fishing[fleet] * dot(landed[fleet], mean)


@inner()
def spawn(model: Model, draw: int, step: int, numbers: Array, work: Array) -> tuple[float, float]:
    """The females' spawning output and spawning biomass, at the F in `work`."""
    natural = at(model.mortality_before_spawning, draw, step, model.steps)
    fished = at(model.fishing_before_spawning, draw, step, model.steps)
    f, alive = work[F_AT_AGE], work[SPAWNERS]
    if sum_of(natural) + sum_of(fished) == 0:  # spawning starts the step
        for a in range(len(natural)):
            alive[a] = numbers[a]
    else:
        for a in range(len(natural)):
            alive[a] = numbers[a] * survival(natural[a] + fished[a] * f[a])
    output = dot(at(model.fecundity, draw, step, model.steps), alive)
    return output, dot(at(model.mature_weight, draw, step, model.steps), alive)


@inner()
def _parents(
    model: Model, population: Population, r: int, step: int, end: int, fished: bool, work: Array
) -> float:
    """At `step`, the mean spawning of the year that ends at step `end`; NaN before history."""
    draw, total, shares = population.draw[r], 0.0, 0.0
    spawning = population.spawning if fished else population.unfished_spawning
    numbers = population.numbers if fished else population.unfished
    for past in range(max(end - model.steps + 1, 0), end + 1):
        share, i = model.spawning_shares[season(past, model.steps)], past - population.origin
        if share > 0 and past == step:
            # This step's F depends on these recruits, so last year's stands in for it.
            f = work[F_AT_AGE]
            f[:] = 0.0
            if fished and i >= model.steps:
                add_f_at_age(model, draw, step, population.fishing[r, i - model.steps], f)
            total += share * spawn(model, draw, step, numbers[r, i], work)[0]
        elif share > 0:
            total += share * spawning[r, i]
        shares += share
    return total / shares if shares > 0 else math.nan


@inner()
def _of_curve(model: Model, draw: int, parents: float) -> float:
    """Recruits over R0."""
    return recruits_of_row(model.curve_kind, model.curve[min(draw, len(model.curve) - 1)], parents)


@inner()
def _from_curve(
    model: Model,
    population: Population,
    r: int,
    step: int,
    parents: float,
    fished: bool,
    work: Array,
) -> float:
    """A step's recruits, with their deviation. The first year stands in for parents before it."""
    draw, relative = population.draw[r], 1.0
    if math.isnan(parents) and step >= model.steps:
        parents = _parents(model, population, r, step, model.steps - 1, fished, work)
    if not math.isnan(parents):
        relative = _of_curve(model, draw, parents)
    r0 = model.curve[min(draw, len(model.curve) - 1), 0]
    recruits = population.multiplier[r, step - population.origin]
    stated = at(model.near_term, draw, step, model.steps)
    if stated[0] > 0:
        return recruits * stated[0] * (parents / stated[1] if parents < stated[1] else 1.0)
    return recruits * (model.recruit_shares[season(step, model.steps)] * r0) * relative


@inner()
def _settle(model: Model, draw: int, step: int, recruits: float, numbers: Array) -> None:
    """Add recruits to the first age, of both sexes or of the females alone."""
    if model.areas == 1:
        for sex in range(1 + (len(numbers) > model.ages)):
            numbers[sex * model.ages] += recruits * model.sex_shares[sex]
        return
    shares = at(model.area_shares, draw, step, model.steps)
    for group in range(len(numbers) // model.ages):
        numbers[group * model.ages] += (
            recruits * model.sex_shares[group // model.areas] * shares[group]
        )


@inner()
def _carry_on(model: Model, draw: int, step: int, work: Array, older: Array) -> None:
    """Move and age the survivors in `work`, of both sexes or of the females alone."""
    if model.areas > 1:
        move(model, draw, step, work[SURVIVORS], work[SPAWNERS, : len(older)])
    ageing, last = ages_after(model, step), 0
    while last < len(older):
        first, last = last, last + model.ages
        grow_older(work[SURVIVORS, first:last], ageing, model.plus_group, older[first:last])


@inner()
def _recruit(model: Model, population: Population, r: int, step: int, work: Array) -> None:
    draw, i = population.draw[r], step - population.origin
    parents = population.parents[r, i] = _parents(
        model, population, r, step, step - model.lag, True, work
    )
    recruits = population.multiplier[r, i]
    if step >= population.known_until:
        recruits = _from_curve(model, population, r, step, parents, True, work)
    elif population.per_egg and not math.isnan(parents):
        recruits *= parents
    population.recruits[r, i] = recruits
    numbers = population.numbers[r, i]
    _settle(model, draw, step, recruits, numbers)
    population.biomass[r, i] = dot(numbers, at(model.weight, draw, step, model.steps))


@inner()
def _renew(model: Model, population: Population, r: int, step: int, work: Array) -> None:
    """Finish a step that has been fished: spawn, age, and add the next step's recruits."""
    draw, i = population.draw[r], step - population.origin
    output, biomass = spawn(model, draw, step, population.numbers[r, i], work)
    population.spawning[r, i], population.spawning_biomass[r, i] = output, biomass
    error = at(model.process_error, draw, step, model.steps)
    for c in range(len(error)):
        work[SURVIVORS, c] *= error[c]
    _carry_on(model, draw, step, work, population.numbers[r, i + 1])
    _recruit(model, population, r, step + 1, work)


@inner(inline=False)
def renew(model: Model, population: Population, r: int, step: int, work: Array) -> None:
    """For the solver, which seldom needs it. A call copies both tuples, so `_advance` inlines."""
    _renew(model, population, r, step, work)


@inner(inline=False)
def _unfished_recruits(
    model: Model, population: Population, r: int, step: int, work: Array
) -> float:
    """What the unfished spawners give, with the fished stock's deviation from the curve."""
    draw, i = population.draw[r], step - population.origin
    parents = _parents(model, population, r, step, step - model.lag, False, work)
    if step >= population.known_until:
        return _from_curve(model, population, r, step, parents, False, work)
    fished = math.nan if math.isnan(parents) else _of_curve(model, draw, population.parents[r, i])
    return population.recruits[r, i] * (
        _of_curve(model, draw, parents) / fished if fished > 0 else 1.0
    )


@inner()
def _follow_unfished(model: Model, population: Population, r: int, step: int, work: Array) -> None:
    draw, i = population.draw[r], step - population.origin
    numbers, older = population.unfished[r, i], population.unfished[r, i + 1]
    natural = at(model.natural_mortality, draw, step, model.steps)
    f, survivors = work[F_AT_AGE], work[SURVIVORS]
    f[:] = 0.0
    population.unfished_spawning[r, i] = spawn(model, draw, step, numbers, work)[0]
    error = at(model.process_error, draw, step, model.steps)
    for a in range(len(numbers)):
        survivors[a] = numbers[a] * survival(natural[a]) * error[a]
    _carry_on(model, draw, step, work, older)
    recruits = population.recruits[r, i + 1]
    if model.unfished_by_curve:
        recruits = _unfished_recruits(model, population, r, step + 1, work)
    _settle(model, draw, step + 1, recruits, older)


@inner()
def _fetch_step(p: Population, r: int, i: int) -> None:
    for table in (p.numbers, p.unfished):
        fetch_ahead(table, r, i, i + 2)
    for table in (p.fishing, p.landings, p.fleet_discards):
        fetch_ahead(table, r, i, i + 1)
    for series in (p.multiplier, p.parents, p.recruits, p.biomass):
        fetch_ahead(series, r, i + 1, i + 2)
    for series in (p.discards, p.spawning, p.spawning_biomass, p.unfished_spawning):
        fetch_ahead(series, r, i, i + 1)


@kernel()
def _advance(model: Model, population: Population, start: int, stop: int, work: Array) -> None:
    for r in range(len(population.draw)):
        draw = population.draw[r]
        _fetch_step(population, r, start - population.origin)
        for step in range(start, stop):
            i = step - population.origin
            fish(model, population, r, step, work)
            discarded, total = at(model.discarded, draw, step, model.steps), 0.0
            for fleet in range(len(discarded)):
                dead = population.fishing[r, i, fleet] * dot(discarded[fleet], work[MEAN_NUMBERS])
                population.fleet_discards[r, i, fleet] = dead
                total += dead
            population.discards[r, i] = total
            _renew(model, population, r, step, work)
            _follow_unfished(model, population, r, step, work)


@kernel()
def _only_spawn(model: Model, population: Population, step: int, work: Array) -> None:
    i = step - population.origin
    for r in range(len(population.draw)):
        draw = population.draw[r]
        for table in (population.numbers, population.unfished):
            fetch_ahead(table, r, i, i + 1)
        work[F_AT_AGE] = 0.0
        unfished = spawn(model, draw, step, population.unfished[r, i], work)[0]
        add_f_at_age(model, draw, step, population.fishing[r, i], work[F_AT_AGE])
        output, biomass = spawn(model, draw, step, population.numbers[r, i], work)
        population.spawning[r, i], population.spawning_biomass[r, i] = output, biomass
        population.unfished_spawning[r, i] = unfished


@kernel()
def _begin(model: Model, population: Population, work: Array) -> None:
    for r in range(len(population.draw)):
        _recruit(model, population, r, 0, work)
        for a in range(model.areas * model.ages):
            population.unfished[r, 0, a] = population.numbers[r, 0, a]


def begin(model: Model, numbers: Array, recruits: Array, stop: int) -> Population:
    """A population at step 0, one replicate for each row, that will receive the given recruits.

    `numbers` is (replicate, class); its first age is replaced by the first step's recruits.
    """
    known = recruits.shape[1]
    population = allocate(model, np.arange(len(recruits)), 0, stop)._replace(known_until=known)
    population.multiplier[:, :known] = recruits
    population.numbers[:, 0] = numbers
    population.numbers[:, 0, :: model.ages] = 0.0
    _begin(model, population, scratch(model))
    return population


def check_span(population: Population, start: int, stop: int) -> None:
    if not population.origin <= start <= stop < population.origin + population.numbers.shape[1]:
        raise IndexError(f"steps {start} to {stop} lie outside the population's arrays")


def advance(model: Model, population: Population, start: int, stop: int) -> None:
    """Run steps `start` to `stop` at the population's `fishing`."""
    check_span(population, start, stop)
    _advance(model, population, int(start), int(stop), scratch(model))


def advance_to_spawning(model: Model, population: Population, start: int, step: int) -> None:
    """Run from `start` only as far as the spawning within `step`."""
    check_span(population, start, step + 1)
    if step > start:
        advance(model, population, start, step)
    _only_spawn(model, population, int(step), scratch(model))


@inner()
def add_whole_f(model: Model, draw: int, step: int, fishing: Array, out: Array) -> None:
    """The females' F at age over all areas, each weighted by its share of the unfished numbers."""
    if model.areas == 1:
        add_f_at_age(model, draw, step, fishing, out)
        return
    selectivity = at(model.selectivity, draw, step, model.steps)
    weights = at(model.f_weights, draw, step, model.steps)
    for fleet in range(len(fishing)):
        for first in range(0, len(weights), model.ages):
            for a in range(model.ages):
                out[a] += fishing[fleet] * selectivity[fleet, first + a] * weights[first + a]


@inner()
def overall_f(model: Model, f_at_age: Array) -> float:
    first, last = model.f_ages
    level = 0.0
    for a in range(model.ages):
        if first == last:
            level = max(level, f_at_age[a])
        elif first <= a < last:
            level += f_at_age[a] / (last - first)
    return level


@kernel()
def _yearly_f(model: Model, draw: Array, fishing: Array, start: int, f: Array, out: Array) -> None:
    for r in range(len(draw)):
        for year in range(out.shape[1]):
            f[:] = 0.0
            for i in range(year * model.steps, (year + 1) * model.steps):
                add_whole_f(model, draw[r], start + i, fishing[r, i], f)
            out[r, year] = overall_f(model, f)


def yearly_f(model: Model, draw: Array, fishing: Array, start: int = 0) -> Array:
    """The one definition of F, by (replicate, year), for `fishing` that begins at step `start`.

    It is the females' highest F at age, or their mean over `f_ages`, summed over fleets and steps.
    See `add_whole_f` for areas.
    """
    shape = (len(draw), fishing.shape[1], model.selectivity.shape[2])
    fishing = np.full(shape, fishing, dtype=float)
    fishing *= model.managed
    out = np.empty((len(draw), shape[1] // model.steps))
    _yearly_f(model, np.array(draw, dtype=np.int64), fishing, int(start), np.empty(model.ages), out)
    return out
