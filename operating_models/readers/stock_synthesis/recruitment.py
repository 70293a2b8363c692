"""Settlement, the stock-recruit curve and its deviations from a Stock Synthesis report."""

import math
import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from operating_models import stock_recruit as curves
from operating_models.arrays import Array, ratio
from operating_models.components import Recruitment
from operating_models.conditioning.productivity import fit_recruitment, variability
from operating_models.deviations import Deviations, Lognormal, YearClasses
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.biology import Spawning
from operating_models.readers.stock_synthesis.report import number
from operating_models.simulation.future import arrival_steps, past_deviations
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, Ricker

_OTHER_CURVES = {7: "survival-based", 8: "Shepherd", 9: "Ricker-power"}


class Settlement(NamedTuple):
    recruits: Array  # by step
    recruitment: Recruitment  # at the virgin level, with no curve yet


def settlement(source: Assessment, mortality: Array, spawns: Spawning) -> Settlement:
    """A morph settles at the first age and season in which it has fish."""
    steps = len(source.seasons)
    recruits, virgin = np.zeros((len(source.years), steps)), np.zeros((steps, source.sexes))
    delays, late = [], False
    for m, numbers in enumerate(source.numbers.sum(axis=0)):
        if not (present := (numbers > 0).any(axis=0).T.ravel()).any():
            continue
        age, season = divmod(int(present.argmax()), steps)
        if source.changes_sex and not source.virgin[m, :, source.first_age].any():
            continue  # none are born to this sex
        delay = age * steps + season - spawns.season
        delays.append(delay if delay >= 0 else delay + steps)
        settled, unfished = numbers[:, season, age], source.virgin[m, season, age]
        if age > source.first_age:
            # Ours all join the first age, so these join in its last season, before their deaths.
            late, early = True, age - source.first_age
            deaths = mortality[0, m, -1].T.ravel()[(source.first_age + 1) * steps - 1 :]
            more = math.exp(min(deaths[: (early - 1) * steps + season + 1].sum(), 50))
            later = np.minimum(np.arange(len(settled)) + early, len(settled) - 1)
            settled, season, unfished = more * settled[later], steps - 1, more * unfished
        recruits[:, season] += settled
        virgin[season, source.sex[m]] += unfished
    if late:
        source.omitted.append("settlement at more than one age (all fish settle at the youngest)")
    r0 = virgin.sum()
    if not r0 > 0:
        raise InputError("NUMBERS_AT_AGE has no recruits in the era VIRG")
    recruitment = Recruitment(
        curves.ConstantRecruitment(float(r0)),
        lag=min(delays),
        shares=tuple(virgin.sum(axis=1) / r0),
        female_share=float(virgin[:, 0].sum() / r0) if source.sexes == 2 else 0.5,
    )
    return Settlement(recruits.ravel(), recruitment)


def initial_depletion(source: Assessment) -> Array:
    """The females' initial equilibrium over the virgin one. An offset to R0 is not fishing's."""
    offsets = source.parameters_like(rf"SR_R1_offset|SR_regime_BLK.*_{source.years[0] - 1}$")
    fished, virgin = (n[source.sex == 0, 0].sum(axis=0) for n in (source.initial, source.virgin))
    share = ratio(fished, virgin * np.exp(np.clip(sum(offsets), -50, 50)), 1.0)
    share[0] = 1.0  # the first year's own recruits
    return np.where(share > 0, share, 1.0)[source.first_age :]


def with_productivity(source: Assessment, stock: Stock, b0: float) -> Stock:
    """With the source's curve and sigmaR, and its autocorrelation or else the history's."""
    sigma, rho = _parameter(source, "SR_sigmaR"), _parameter(source, "SR_autocorr", 0.0)
    if curve := _curve(source, stock.recruitment.curve.r0, b0):
        stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    else:
        stock = fit_recruitment(stock)
    deviations: Deviations = Lognormal(sigma, rho or _past_autocorrelation(source, stock))
    if np.count_nonzero(resolve(stock).model.recruit_shares) > 1:
        deviations = YearClasses(deviations)
    first_year = equilibrium(resolve(stock).mean_model(slice(0, 1)), np.zeros(1))
    ours = first_year.spawning_per_recruit[0] * resolve(stock).model.curve[0, 0]
    if curve and abs(ours / b0 - 1) > 0.02:
        source.omitted.append(
            f"its virgin biology (the first year's gives a B0 of {ours:.4g}, not {b0:.4g}; the "
            "stock-recruit curve is still the source's)"
        )
    if source.parameters_like(r"SR_(?!regime).*_(BLK|DEV|ENV|Trend)"):
        source.omitted.append("the changes over time in the stock-recruit parameters")
    if _has_regimes(source):
        source.omitted.append("regime or environmental effects on future recruitment")
    return replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))


def _parameter(source: Assessment, label: str, default: float = math.nan) -> float:
    value = source.parameters.get(label, default)
    if math.isnan(value):
        raise InputError(f"PARAMETERS has no value for {label}")
    return value


def _curve(source: Assessment, r0: float, b0: float) -> curves.Curve | None:
    """Anchored at the virgin state, as in the source, whatever the biology of later years."""
    start = " ".join(
        " ".join(words) for _, words in islice(source.report.below("SPAWN_RECRUIT"), 4)
    )
    if not (found := re.search(r"Function: ([0-9]{1,3})\b|\b([0-9]{1,3}) # SR_Function", start)):
        raise InputError("it has no SPAWN_RECRUIT section that names the stock-recruit function")
    kind = int(found[1] or found[2])
    labels = [label for label in source.parameters if label.startswith("SR_")]
    if len(labels) < 3:
        raise InputError("PARAMETERS lacks the stock-recruit parameters")
    shape, third = (_parameter(source, label) for label in labels[1:3])
    if kind == 2:
        return curves.Ricker(r0, 0.2 * math.exp(0.8 * min(shape, 50)), b0)
    if kind == 4:
        return curves.ConstantRecruitment(r0)
    if kind == 5:
        if third > 0:
            source.omitted.append("the hockey stick's lowest recruitment (ours falls to 0)")
        return curves.HockeyStick(r0, shape, b0)
    if kind == 6:
        source.omitted.append("the flat top of the Beverton-Holt curve above B0")
    if kind in (3, 6):
        return curves.BevertonHolt(r0, shape, b0)
    if kind not in _OTHER_CURVES or not 0 < third < 50 or not 0 < shape < 50:
        source.omitted.append(
            f"stock-recruit function {kind} (a Beverton-Holt curve is fitted to the history)"
        )
        return None
    if kind == 7:
        shape = 0.2 * (b0 / r0) ** (min(shape, 1) * (1 - 0.2**third))
    elif kind == 8:
        shape = 0.2 + (shape - 0.2) / 0.8 * (0.2 ** (1 - third) - 0.2)
    like = Ricker if kind == 9 or shape > 1 else BevertonHolt
    source.omitted.append(
        f"the {_OTHER_CURVES[kind]} stock-recruit curve (a {like.__name__} of the same steepness, "
        f"{shape:.3g}, stands in)"
    )
    return like(r0, shape, b0)


def _past_autocorrelation(source: Assessment, stock: Stock) -> float:
    """Over the years of the main recruitment deviations, since the others are barely estimated."""
    labels = (re.fullmatch(r"Main_RecrDev_([0-9]{1,6})", label) for label in source.parameters)
    main = np.isin(source.years, [int(found[1]) for found in labels if found])
    if main.sum() < 5:
        return 0.0
    arrivals = len(arrival_steps(resolve(stock), 0, resolve(stock).model.steps))
    yearly = past_deviations(resolve(stock), np.arange(1)).reshape(1, -1, arrivals).mean(axis=2)
    sd, rho = variability(yearly, main[None])
    return rho if sd > 0.01 else 0.0


def _has_regimes(source: Assessment) -> bool:
    """Whether expected recruitment was ever moved off the curve."""
    years, found = set(map(str, source.years)), []
    for _, words in islice(source.report.below("SPAWN_RECRUIT"), 2 * len(years) + 500):
        if words[0] in years and len(words) > 8:
            found.append([number(words[2]), number(words[3])])
        if words[0] == str(source.years[-1]) and found:
            break
    return any(abs(ratio(moved, expected, 1.0) - 1) > 1e-3 for expected, moved in found)
