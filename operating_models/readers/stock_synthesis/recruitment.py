"""Settlement, the stock-recruit curve and its deviations from a Stock Synthesis report."""

import math
import re
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from operating_models import stock_recruit as curves
from operating_models.arrays import Array, ratio
from operating_models.components import NearTerm, Recruitment
from operating_models.conditioning.productivity import fit_recruitment, variability
from operating_models.deviations import Deviations, Lognormal, YearClasses
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.curve import Cohorts, cohorts, read_curve
from operating_models.readers.stock_synthesis.spawning import Spawning
from operating_models.simulation.future import arrival_steps, past_deviations
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

_SAME = 1e-3  # a smaller share is rounding


class Settlement(NamedTuple):
    recruits: Array  # by step
    settlers: Array  # by (year, season, sex, our area)
    recruitment: Recruitment  # at the virgin level, with no curve yet


def settlement(source: Assessment, mortality: Array, spawns: Spawning) -> Settlement:
    """A morph settles at the first age and season in which it has fish."""
    steps = len(source.seasons)
    recruits, virgin = np.zeros((len(source.years), steps)), np.zeros((steps, source.sexes))
    delays, late = [], False
    numbers = source.in_our_areas(source.numbers)
    settlers = np.zeros((*recruits.shape, source.sexes, len(numbers)))
    for m, (age, season) in source.settlements.items():
        if source.changes_sex and not source.virgin[m, :, source.first_age].any():
            continue  # none are born to this sex
        delay = age * steps + season - spawns.season
        delays.append(delay if delay >= 0 else delay + steps)
        settled, unfished = numbers[:, m, :, season, age].T, source.virgin[m, season, age]
        if age > source.first_age:
            # Ours all join the first age, so these join in its last season, before their deaths.
            late, early = True, age - source.first_age
            deaths = mortality[0, m, -1].T.ravel()[(source.first_age + 1) * steps - 1 :]
            more = math.exp(min(deaths[: (early - 1) * steps + season + 1].sum(), 50))
            later = np.minimum(np.arange(len(settled)) + early, len(settled) - 1)
            settled, season, unfished = more * settled[later], steps - 1, more * unfished
        recruits[:, season] += settled.sum(axis=1)
        settlers[:, season, source.sex[m]] += settled
        virgin[season, source.sex[m]] += unfished
    if late:
        source.omitted.append("settlement at more than one age (all fish settle at the youngest)")
    r0 = virgin.sum()
    if not r0 > 0:
        raise InputError("NUMBERS_AT_AGE has no recruits in the era VIRG")
    recruitment = Recruitment(
        curves.ConstantRecruitment(float(r0)),
        lag=_lag(source, min(delays), spawns.season, recruits.sum(axis=1)),
        shares=tuple(virgin.sum(axis=1) / r0),
        female_share=float(virgin[:, 0].sum() / r0) if source.sexes == 2 else 0.5,
    )
    return Settlement(recruits.ravel(), settlers, recruitment)


def _lag(source: Assessment, delay: int, season: int, settled: Array) -> int:
    """Fish that settle before the month of spawning may be of last year's class: sizes tell."""
    steps, spawned = len(source.seasons), cohorts(source, 1.0).recruits[: len(settled)]

    def miss(lag: int) -> float:
        late = (season + lag) // steps
        ratios = ratio(settled[late:], spawned[: max(len(settled) - late, 0)])
        return float(np.log(ratios).std()) if len(ratios) > 2 and (ratios > 0).all() else np.inf

    return delay + steps if miss(delay + steps) < _SAME < miss(delay) else delay


def initial_depletion(source: Assessment) -> Array:
    """The females' initial equilibrium over the virgin one. An offset to R0 is not fishing's."""
    fished, virgin = (
        source.in_our_areas(numbers)[:, source.sex == 0].sum(axis=1)
        for numbers in (source.initial_by_area, source.virgin_by_area)
    )
    first = source.first_age
    recruits = ratio(fished[..., first].sum(axis=0), virgin[..., first].sum(axis=0))
    level = recruits[np.argmax(recruits > 0)]
    lines = islice(source.report.below("SPAWN_RECRUIT"), 60)
    if any(words[0] == "1" and "in_initial_equ" in "_".join(words) for _, words in lines):
        # Its recruits are the curve's at that depletion, so fishing has lowered them too.
        offsets = source.parameters_like(rf"SR_regime_BLK.*_{source.years[0] - 1}$")
        level = np.exp(np.clip(sum(offsets), -50, 50))
    share = ratio(fished[:, 0], virgin[:, 0] * level, 1.0)
    share[:, 0] = 1.0  # the first year's own recruits
    return source.on_axes(np.where(share > 0, share, 1.0)[None, None, None])


def with_productivity(
    source: Assessment, stock: Stock, spawns: Spawning, as_forecast: bool
) -> Stock:
    """With the source's curve and sigmaR, and its autocorrelation or else the history's."""
    r0, b0 = float(stock.recruitment.curve.r0), spawns.virgin
    if curve := read_curve(source, r0, b0):
        stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    else:
        stock = fit_recruitment(stock)
    classes = cohorts(source, r0)
    factor, mean = _future_level(source, classes, as_forecast)
    rho = source.parameter("SR_autocorr", 0.0) or _past_autocorrelation(source, stock)
    deviations: Deviations = Lognormal(source.parameter("SR_sigmaR"), rho, mean=math.log(factor))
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

    near_term = _near_term(stock, spawns.season, classes, mean)
    recruitment = replace(stock.recruitment, deviations=deviations, near_term=near_term)
    return replace(stock, recruitment=recruitment)


def _near_term(stock: Stock, season: int, classes: Cohorts, mean: Array) -> NearTerm | None:
    """With the recruits that history spawned in `season`, but that settle after it."""
    steps, lag = stock.biology.steps_per_year, stock.recruitment.lag or 0
    late, first = divmod(season + lag, steps)
    spawned = classes.recruits[: stock.years]
    if late >= stock.years or not (spawned[stock.years - late - 1 :] > 0).all():
        return None
    rest = spawned[-1] * np.array(stock.recruitment.shares)[:first]
    if not (late or len(mean) or rest.any()):
        return None
    hinge = np.nanmin(classes.spawning) if len(mean) else 0.0
    return NearTerm(born=spawned[stock.years - late :], mean=mean, hinge=hinge, rest=rest)


def _future_level(source: Assessment, classes: Cohorts, as_forecast: bool) -> tuple[float, Array]:
    """The factor on the curve in all future years, and the recruits that replace it in the first.

    The report does not state the forecast's setting, but its rows show it.
    """
    years, regime = len(source.years), math.exp(np.clip(source.parameter("SR_regime", 0), -50, 50))
    factors, mean = classes.mean / classes.curve, classes.mean[years:]
    ahead = factors[years:]
    if not (as_forecast and len(ahead) and np.isfinite(ahead + classes.spawning[years:]).all()):
        ahead = np.array([regime])
    # A single year cannot show which it is, and the mean changes less.
    follows_curve = np.ptp(np.log(ahead)) <= _SAME and (
        len(ahead) > 1 or min(abs(ahead[0] - 1), abs(ahead[0] / regime - 1)) <= _SAME
    )
    if not follows_curve:
        source.assumed.append(
            f"as in its forecast, recruitment up to the year class of {source.forecast_years[-1]} "
            f"averages {mean.mean():.4g} whatever the spawners, unless they fall below their "
            f"lowest in the report; the curve would give {classes.curve[years:].mean():.4g}, and "
            "holds after that (forecast_recruitment=False follows it throughout)"
        )
        return regime, mean / regime
    factor = float(ahead[0]) if abs(ahead[0] - 1) > 5 * _SAME else 1.0
    if factor != 1:
        source.assumed.append(
            f"as in the source, future recruitment is {factor:.3g} times the curve's, but the "
            "reference points are the curve's own"
        )
    last = factors[years - 1]
    if abs(last / factor - 1) > 0.02 and source.parameters_like(r"SR_(regime_|envlink)"):
        source.omitted.append(
            f"regime or environmental effects on future recruitment (in {source.years[-1]} it was "
            f"{last:.3g} times the curve's)"
        )
    return factor, np.empty(0)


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
