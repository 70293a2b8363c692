"""Lay a biology, fleets and recruitment out as a `Model`."""

from collections.abc import Callable, Sequence

import numpy as np

from operating_models.areas import Areas, from_staying, names_of, within
from operating_models.arrays import Array, align, by, lengthen, product, ratio
from operating_models.components import Biology, Fleet, NearTerm, Recruitment, ages_every_step
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import Model, by_class, table
from operating_models.dynamics.step import ages_after, yearly_f
from operating_models.errors import InputError
from operating_models.stock_recruit import kind_of, kinds_of, power_of, shape_of, stated_b0

# Chooses the years of an array that a model is to have: the whole timeline, or a period's mean.
Years = Callable[[Array], Array]


def timeline(values: Array, history: int, recent: slice) -> Array:
    """An array by year with its future spelled out: the recent mean, unless it gives its own."""
    if values.shape[1] != history or history == 1:
        return values
    return np.concatenate([values, values[:, recent].mean(axis=1, keepdims=True)], axis=1)


def period_mean(values: Array, period: slice) -> Array:
    if values.shape[1] == 1:
        return values
    return lengthen(values, period.stop)[:, period].mean(axis=1, keepdims=True)


def assemble(
    biology: Biology,
    fleets: Sequence[Fleet],
    recruitment: Recruitment,
    f_ages: tuple[float, float] | None,
    years: Years,
    areas: Areas | None = None,
    f_weights: Array | None = None,
) -> Model:
    """The model, still without its stock-recruit parameters: see `curve_parameters`."""
    steps, ages = biology.steps_per_year, len(biology.ages)
    count = len(names_of(areas))

    def given(values: Array | None, default: Array) -> Array:
        return default if values is None else years(values)

    def classes(*factors: Array) -> Array:
        return table(product(*factors), steps, biology.sexes, ages, count)

    def females(*factors: Array) -> Array:
        return table(product(*factors)[:, :, :, :1], steps, 1, ages, count)

    def by_fleet(arrays: list[Array]) -> Array:
        return np.stack([classes(a) for a in np.broadcast_arrays(*align(*arrays))], axis=2)

    def selects(fleet: Fleet, selectivity: Array) -> Array:
        return within(years(selectivity), fleet.areas, areas)

    weight, maturity = years(biology.weight), years(biology.maturity)
    mortality, timing = years(biology.natural_mortality) / steps, years(biology.spawning_time)
    landed = [(selects(f, f.selectivity), given(f.weight, weight)) for f in fleets]
    discarded = [
        (selects(f, f.discard_selectivity), given(f.discard_weight, weight)) for f in fleets
    ]
    dead = [np.add(*align(a[0], b[0])) for a, b in zip(landed, discarded, strict=True)]
    counted = by(biology.ages >= biology.biomass_age - 1e-9, "age")
    spawning = np.isin(np.arange(steps), biology.spawning_steps)
    female, lag = recruitment.female_share, recruitment.lag
    model = Model(
        steps=int(steps),
        ages=ages,
        ages_every_step=ages_every_step(biology),
        plus_group=bool(biology.plus_group),
        f_ages=_class_range(biology, f_ages),
        natural_mortality=classes(mortality),
        process_error=classes(by(1.0)),
        weight=classes(given(biology.start_weight, weight), counted),
        mature_weight=females(maturity, weight),
        fecundity=females(maturity, given(biology.fecundity, weight)),
        mortality_before_spawning=females(mortality, timing),
        fishing_before_spawning=females(given(biology.fishing_before_spawning, timing)),
        selectivity=by_fleet(dead),
        landed=by_fleet([product(*pair) for pair in landed]),
        discarded=by_fleet([product(*pair) for pair in discarded]),
        pattern=np.ones((1, steps, len(fleets))),
        managed=np.array([not fleet.bycatch for fleet in fleets], dtype=float),
        bycatch=np.zeros((1, steps, len(fleets))),
        near_term=np.zeros((1, steps, 2)),
        spawning_shares=spawning / spawning.sum(),
        recruit_shares=np.array(recruitment.shares or np.arange(steps) == 0, dtype=float),
        sex_shares=np.array([1.0] if biology.sexes == 1 else [female, 1 - female]),
        curve_kind=kind_of(recruitment.curve),
        curve=np.ones((1, 3)),
        lag=int(round(biology.ages[0] * steps) if lag is None else lag),
    )
    if len(model.recruit_shares) != steps:
        raise InputError(f"recruitment needs {steps} shares, one a step, not {recruitment.shares}")
    if areas is not None and count > 1:
        weights = females(by(1 / count) if f_weights is None else f_weights)
        model = _with_areas(model, areas, years)._replace(f_weights=weights)
    return with_pattern(model, fleet_fishing(fleets, steps, years))


def _with_areas(model: Model, areas: Areas, years: Years) -> Model:
    count, shares = len(areas.names), years(areas.shares)
    moves = by(np.eye(count), "area", "to") if areas.movement is None else years(areas.movement)
    if areas.staying is not None:
        is_ageing = by([ages_after(model, step) for step in range(model.steps)], "step")
        # Recruits may vary by year, but fish move by the shares that the stock began with.
        moves = from_staying(areas.shares[:, :1], years(areas.staying), is_ageing)
    model = model._replace(areas=count)
    return model._replace(
        area_shares=table(shares[..., :1], model.steps, len(model.sex_shares), 1, count),
        movement=np.stack([by_class(model, moves[..., to]) for to in range(count)], axis=2),
    )


def fleet_fishing(fleets: Sequence[Fleet], steps: int, years: Years) -> Array:
    """The fleets' fishing as a table, (draw, step, fleet)."""
    each = align(*(years(f.fishing.reshape(len(f.fishing), -1, steps)) for f in fleets))
    return np.stack([a.reshape(len(a), -1) for a in np.broadcast_arrays(*each)], axis=2)


def with_pattern(model: Model, fishing: Array) -> Model:
    """Scale each year of a table of fishing to an F of 1. An unfished year gets an even spread."""
    steps, fleets = model.steps, fishing.shape[2]
    if not model.managed.all():
        model = model._replace(bycatch=np.ascontiguousarray(fishing * (1 - model.managed)))
        fishing = fishing * model.managed
    draw = np.arange(max(len(fishing), len(model.selectivity), len(model.f_weights)))
    years = max(fishing.shape[1], model.selectivity.shape[1]) // steps
    by_year = lengthen(fishing.reshape(len(fishing), -1, steps, fleets), years)
    by_year = np.where(by_year.any(axis=(2, 3), keepdims=True), by_year, model.managed)
    fishing = by_year.reshape(len(fishing), -1, fleets)
    level = np.repeat(yearly_f(model, draw, fishing), steps, axis=1)
    return model._replace(pattern=np.ascontiguousarray(ratio(fishing, level[..., None])))


def with_process_error(model: Model, values: Array, history: int) -> Model:
    """Multiply survivors by `values`, in all its years and those of `history`, and then by 1."""
    if (values == 1).all():
        return model
    past = lengthen(values, max(history, values.shape[1]))
    whole = np.concatenate([past, np.ones_like(past[:, :1])], axis=1)
    return model._replace(process_error=by_class(model, whole))


def with_near_term(model: Model, near_term: NearTerm | None, history: int) -> Model:
    """Put any stated recruits in the years after `history` and its unarrived year classes."""
    if near_term is None or not (near_term.mean.any() or near_term.rest.any()):
        return model
    first = history + near_term.born.shape[1]
    mean = np.pad(near_term.mean, ((0, 0), (first, 2)))
    by_step = (mean[..., None] * model.recruit_shares).reshape(len(mean), -1)
    after = by_step.shape[1] - first * model.steps - near_term.rest.shape[1]
    rest = np.pad(near_term.rest, ((0, 0), (first * model.steps, after)))
    columns = np.where(rest > 0, rest, by_step), near_term.hinge.reshape(-1, 1) * (rest == 0)
    stated = np.stack(np.broadcast_arrays(*columns), axis=2)
    return model._replace(near_term=np.ascontiguousarray(stated))


def curve_parameters(recent: Model, recruitment: Recruitment, draws: int) -> Array:
    """R0, B0, shape and power for each draw, given the model of the recent years."""
    curve = recruitment.curve
    b0 = stated_b0(curve)
    if b0 is None:
        b0 = np.asarray(curve.r0) * equilibrium(recent, np.zeros(draws)).spawning_per_recruit
    columns = [curve.r0, b0, shape_of(curve), power_of(curve)]
    if np.ndim(kinds := kinds_of(curve)) or recruitment.depensation:
        columns += [kinds, recruitment.depensation]
    return np.stack([np.full(draws, v, dtype=float) for v in columns], axis=1)


def _class_range(biology: Biology, f_ages: tuple[float, float] | None) -> tuple[int, int]:
    if f_ages is None:
        return 0, 0
    ages, (first, last) = biology.ages, f_ages
    inside = np.flatnonzero((ages >= first - 1e-9) & (ages <= last + 1e-9))
    if not len(inside) or first < ages[0] - 1e-9 or last > ages[-1] + 1e-9:
        raise InputError(f"f_ages {f_ages} must lie within the ages {ages[0]:g} to {ages[-1]:g}")
    return int(inside[0]), int(inside[-1]) + 1
