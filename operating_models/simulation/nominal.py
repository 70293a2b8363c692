"""A stock as an assessor would describe it: pooled over draws, sexes and areas, with no future."""

from dataclasses import replace

import numpy as np

from operating_models.areas import within
from operating_models.arrays import Array, align, by, lengthen, product, ratio
from operating_models.components import Biology, usual_values
from operating_models.deviations import Lognormal
from operating_models.dynamics.assembly import period_mean
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import by_class
from operating_models.sampling import Index
from operating_models.simulation.assumed import Assumed
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.regulations import Regulations, regulated
from operating_models.simulation.usual_fishing import TRACE
from operating_models.stock_recruit import BevertonHolt, Ricker, commonest


def _nominal(stock: OperatingModel, values: Array) -> Array:
    """The mean over draws. A change that the operating model plans for the future is dropped."""
    mean = stock.timeline(values[:, : stock.years].mean(axis=0, keepdims=True))
    if mean.ndim == 5 or mean.shape[4] == 1:
        return mean.reshape(*mean.shape[:4], -1)
    return (mean * stock.area_shares.mean(axis=0)).sum(axis=4)


def _sex_shares(stock: OperatingModel) -> Array:
    """Each sex's share of the unfished numbers, by step and age."""
    model, sexes = stock.model, stock.biology.sexes
    if sexes == 1:
        return by(1.0)
    mortality = period_mean(_nominal(stock, stock.biology.natural_mortality), stock.recent)
    model = model._replace(natural_mortality=by_class(model, mortality / model.steps))
    numbers = equilibrium(model, np.zeros(1)).numbers_per_recruit
    numbers = numbers.reshape(model.steps, sexes, model.areas, -1).sum(axis=2)
    return by(ratio(numbers, numbers.sum(axis=1, keepdims=True), 0.5), "step", "sex", "age")


def survey_selectivity(stock: OperatingModel, index: Index) -> Array:
    """An index's recent selectivity by age."""
    recent = period_mean(
        _nominal(stock, within(index.selectivity, index.areas, stock.areas)), stock.recent
    )
    pooled = product(recent, _sex_shares(stock)).sum(axis=3).mean(axis=2)[0, 0]
    return np.full(stock.model.ages, pooled)


def nominal_assumptions(stock: OperatingModel) -> Assumed:
    biology, shares = Biology(**usual_values(stock.biology)), _sex_shares(stock)

    def pooled(values: Array) -> Array:
        return product(values, shares).sum(axis=3, keepdims=True)

    def optional(values: Array | None) -> Array | None:
        return None if values is None else pooled(_nominal(stock, values))

    def females(values: Array | None) -> Array | None:
        return None if values is None else _nominal(stock, values)[..., :1, :]

    steps, weight = biology.steps_per_year, _nominal(stock, biology.weight)
    survival = pooled(np.exp(-_nominal(stock, biology.natural_mortality) / steps))
    female_biomass = relative_weight = by(1.0)
    if biology.sexes > 1:
        relative_weight = ratio(pooled(weight), weight[..., :1, :], 1.0)
        female_biomass = np.minimum(ratio(shares[..., :1, :], relative_weight), 1.0)
    fecundity = females(biology.fecundity)
    length, length_sd = optional(biology.length), optional(biology.length_sd)
    if biology.sexes > 1 and length is not None and length_sd is not None:
        # The sexes' difference is part of the spread, or large females would pass for old fish.
        mean, own, sd = align(
            length, _nominal(stock, biology.length), _nominal(stock, biology.length_sd)
        )
        length_sd = np.sqrt(pooled(sd**2 + (own - mean) ** 2))
    one_sex = replace(
        biology,
        sexes=1,
        natural_mortality=-np.log(survival) * steps,
        weight=pooled(weight),
        maturity=product(_nominal(stock, biology.maturity)[..., :1, :], female_biomass),
        fecundity=None if fecundity is None else product(fecundity, relative_weight),
        spawning_time=females(biology.spawning_time),
        fishing_before_spawning=females(biology.fishing_before_spawning),
        start_weight=optional(biology.start_weight),
        length=length,
        length_sd=length_sd,
    )
    dead, killed, landed = (pooled(total) for total in _catch_totals(stock, weight))
    dead, killed, landed, fallback = align(dead, killed, landed, one_sex.weight)
    curve = commonest(stock.recruitment.curve)
    shape = {k: float(np.mean(v)) for k, v in vars(curve).items() if k not in ("r0", "b0")}
    if shape.pop("power", 1) != 1:  # no estimator has it, so the nearest simpler curve stands in
        curve = (BevertonHolt if shape["steepness"] <= 1 else Ricker)(1.0, shape["steepness"])
    recruitment = replace(
        stock.recruitment, deviations=Lognormal(0.0), near_term=None, depensation=0.0
    )
    return Assumed(
        one_sex,
        replace(recruitment, curve=type(curve)(1.0, **shape)),
        catch_weight=np.where(dead > 0, ratio(killed, dead), fallback),
        landed_share=np.minimum(ratio(landed, killed, 1.0), 1.0),
        f_ages=stock.f_ages,
        max_f=stock.max_f,
        female_biomass=female_biomass,
        relative_weight=relative_weight,
        surveys={
            index.name: survey_selectivity(stock, index)
            for index in stock.sampling.indices
            if index.selectivity is not None and index.length_samples and not index.age_samples
        },
    )


def managers_assumptions(
    stock: OperatingModel, regulations: Regulations, first: int, within_year: bool
) -> Assumed:
    """The nominal assumptions, and the managers' own regulations from the year `first` of history.

    Under a closed season, or with decisions `within_year`, the recent F by step shows past
    management and not when the fleets fish, so that is given too.
    """
    assumed, always = nominal_assumptions(stock), regulated(stock, regulations, stock.first_year)
    if regulations.minimum_size is not None:
        since, later = by(np.arange(stock.years + 1) >= first, "year"), nominal_assumptions(always)
        assumed = replace(
            assumed,
            catch_weight=np.where(since, later.catch_weight, assumed.catch_weight),
            landed_share=np.where(since, later.landed_share, assumed.landed_share),
        )
    if within_year or regulations.closed_steps:
        model = always.recent_model
        f = (model.pattern * model.selectivity.mean(axis=3)).sum(axis=2).mean(axis=0)
        assumed = replace(assumed, seasons=f / f.sum())
    return assumed


def _catch_totals(stock: OperatingModel, weight: Array) -> list[Array]:
    """F at age over all fleets, the same times the weight killed, and times the weight landed."""
    totals = [by(0.0)] * 3
    for fleet in stock.recent_fleets:
        fishing = fleet.fishing.reshape(len(fleet.fishing), -1, stock.biology.steps_per_year)
        fishing = _nominal(stock, by(fishing, "draw", "year", "step")) + TRACE**2
        for selectivity, own_weight, lands in (
            (fleet.selectivity, fleet.weight, 1.0),
            (fleet.discard_selectivity, fleet.discard_weight, 0.0),
        ):
            selected = _nominal(stock, within(selectivity, fleet.areas, stock.areas))
            f = lengthen(product(fishing, selected), stock.years + 1)
            mass = product(f, weight if own_weight is None else _nominal(stock, own_weight))
            totals = [totals[0] + f, totals[1] + mass, totals[2] + lands * mass]
    return totals
