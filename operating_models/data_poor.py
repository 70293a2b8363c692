"""A stock from life history and a level of depletion, for a fishery with no assessment."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from operating_models.arrays import Array, Values, by, plain
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import length_key, logistic, von_bertalanffy
from operating_models.errors import MOST_YEARS, InputError, check_range, check_whole, warn
from operating_models.readers.mestock.life import Constants, biology
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt

# Fulton's condition, 100 g / cm^3, is about 1 in most fish and 0.03 in the thinnest.
PLAUSIBLE_CONDITION = (0.01, 10.0)
_SAMPLED_BINS, _FINE_BINS = 40, 2000  # for length samples, and for means at age


def data_poor_stock(
    name: str,
    *,
    linf: float,
    k: float,
    natural_mortality: float,
    max_age: int,
    length_weight: tuple[float, float],
    maturity: tuple[float, float],
    depletion: float,
    catch: float,
    last_year: int,
    t0: float = 0.0,
    length_sd: tuple[float, float] = (0.0, 0.1),
    selectivity: tuple[float, float] | None = None,
    selectivity_at_age: Values = None,
    spawning_time: float = 0.0,
    steepness: float = 0.75,
    sigma: float = 0.6,
    rho: float = 0.0,
    years: int = 20,
) -> Stock:
    """Build a stock that has no assessment, from its life history, its depletion and its catch.

    The stock is annual, and its history is an equilibrium. It has one draw, so make scenarios of
    what is least known, which is usually depletion and M.

    Parameters
    ----------
    name
        The stock's name.
    linf, k
        Von Bertalanffy growth: the asymptotic length in cm, and the rate per year.
    natural_mortality
        M, a yearly rate.
    max_age
        The plus group. Recruits are of age 1.
    length_weight
        The a and b of weight = a L^b, for grams and cm.
    maturity
        The lengths in cm at which 50% and 95% are mature.
    depletion
        Spawning biomass over B0, from 0.01 to 0.99.
    catch
        Tonnes a year, which sets the stock's size.
    last_year
        The last year of history.
    t0
        Von Bertalanffy's age at zero length, in years.
    length_sd
        The intercept and the slope of the sd of length at age, on its mean.
    selectivity
        The lengths in cm at which 50% and 95% are selected. By default the fleet takes the mature
        fish.
    selectivity_at_age
        A list by age, in place of `selectivity`.
    spawning_time
        The share of the year that has passed at spawning.
    steepness
        Of the Beverton-Holt curve.
    sigma, rho
        The sd and the autocorrelation of log recruitment, as in `Lognormal`.
    years
        The length of history.

    Examples
    --------
    >>> stock = mse.data_poor_stock(
    ...     "scad", linf=40, k=0.3, natural_mortality=0.5, max_age=8, length_weight=(0.01, 3),
    ...     maturity=(20, 23), depletion=0.3, catch=5_000, last_year=2024,
    ... )
    >>> round(float(stock.history()["static_depletion"].iloc[-1]), 3)
    0.3
    """
    positive = {"linf": linf, "k": k, "natural_mortality": natural_mortality, "catch": catch}
    others = {"t0": t0, "depletion": depletion, "steepness": steepness}
    for label, value in (positive | others).items():
        if np.ndim(value):
            raise InputError(f"{label} must be one number; make each value a scenario")
        check_range(label, value, above=0 if label in positive else None)
    check_range("t0", t0, below=1)
    check_range("depletion (a share of B0)", depletion, at_least=0.01, at_most=0.99)
    check_whole("max_age", max_age, 2)
    check_range("max_age", max_age, at_most=300)
    check_whole("years", years, 2, MOST_YEARS)
    check_whole("last_year", last_year, years)
    a, b = _weight(length_weight, linf)
    spread = _pair("length_sd", length_sd)
    check_range("length_sd's second number, a share of the mean,", spread[1], below=1)
    top = linf + 4 * (spread[0] + spread[1] * linf)
    sampled, bins = ((np.arange(n) + 0.5) * top / n for n in (_SAMPLED_BINS, _FINE_BINS))
    constants = Constants(
        ages=max_age,
        bins=bins,
        weight=(math.log(a), b),
        maturity=_ogive("maturity", maturity, linf),
        spawning_time=spawning_time,
    )
    for warning in _oddities(linf, k, t0, natural_mortality, max_age, constants.maturity[0]):
        warn(f"stock {name!r}: {warning}")
    growth = {"Linf": linf, "k": k, "Lo": von_bertalanffy(1, linf, k, t0)}
    life = biology(
        growth | {"aedad": spread[0], "bedad": spread[1], "M": natural_mortality}, constants
    )
    if selectivity_at_age is None:
        ogive = constants.maturity
        if selectivity is not None:
            ogive = _ogive("selectivity", selectivity, linf)
        selectivity_at_age = _at_age(life, bins, ogive)
    elif selectivity is not None:
        raise InputError("give selectivity or selectivity_at_age, not both")
    stock = Stock(
        name=name,
        first_year=last_year - years + 1,
        biology=life,
        fleets=(Fleet(fishing=np.ones(years), selectivity=selectivity_at_age),),
        recruitment=Recruitment(BevertonHolt(1.0, steepness), Lognormal(sigma, rho)),
        initial_numbers=0.0,
        recruits=np.ones(years),
        sampling=Sampling(
            (Index("cpue", 0.3, selectivity=None, timing=0.5),),
            catch_cv=0.1,
            age_samples=50,
            length_samples=100,
            length_bins=sampled,
        ),
        basis="reconstruction",
        source=f"life history, at equilibrium at {depletion:.0%} of B0",
    )
    f = float(resolve(stock).references[f"fb{100 * depletion:.10f}"][0])
    if math.isnan(f):
        raise InputError(
            f"no F brings {name} down to {depletion:.0%} of B0: too many fish spawn before they "
            "can be caught; check depletion, selectivity and steepness"
        )
    return at_equilibrium(replace(stock, max_f=max(stock.max_f, 1.5 * f)), f, catch)


def at_equilibrium(stock: Stock, f: Values, catch: float) -> Stock:
    """A stock of one sex and fleet, with a history of the equilibrium that lands `catch` at `f`.

    `f` is one number, or one for each draw.
    """
    model, (fleet,) = resolve(stock).references.model, stock.fleets
    f = np.full(stock.draws, f, dtype=float)
    state = equilibrium(model, f)
    if not (state.catch > 0).all():
        raise InputError(f"{stock.name} cannot sustain an F of {f[np.argmin(state.catch)]:.3g}")
    scale = catch / state.catch
    recruits, curve = (scale * state.recruits)[:, None], stock.recruitment.curve
    r0 = scale * np.asarray(curve.r0)
    curve = replace(curve, r0=plain(r0))
    return replace(
        stock,
        fleets=(replace(fleet, fishing=np.tile(f[:, None] * model.pattern[..., 0], stock.years)),),
        recruitment=replace(stock.recruitment, curve=curve),
        initial_numbers=by(recruits * state.numbers_per_recruit[:, 0], "draw", "age"),
        recruits=np.tile(recruits * model.recruit_shares, stock.years),
    )


def _oddities(
    linf: float, k: float, t0: float, mortality: float, max_age: int, maturing: float
) -> Iterator[str]:
    """Values that are each valid, but that together describe hardly any fish."""
    if not 0.1 <= mortality / k <= 10:
        yield f"natural_mortality is {mortality / k:.3g} times k, not 0.1 to 10; are both yearly?"
    if maturing < 0.15 * linf:
        yield f"fish mature at {maturing / linf:.0%} of linf; are both lengths in cm?"
    newborn, oldest = (von_bertalanffy(age, 1.0, k, t0) for age in (0, max_age))
    if newborn > 0.75:
        yield f"with this t0 and k, fish are born at {newborn:.0%} of linf"
    if oldest < 0.8 and (alive := math.exp(-mortality * (max_age - 1))) > 0.2:
        yield (
            f"{alive:.0%} of unfished recruits reach max_age, where they stop growing at "
            f"{oldest:.0%} of linf; raise max_age"
        )


def _pair(name: str, values: Values) -> tuple[float, float]:
    if np.shape(values) != (2,):
        raise InputError(f"{name} must be two numbers, not {values!r}")
    check_range(name, values, at_least=0)
    return float(values[0]), float(values[1])


def _weight(length_weight: Values, linf: float) -> tuple[float, float]:
    """Published values of a come in kg, in mm and as logarithms, so their scale is checked."""
    a, b = _pair("length_weight (a itself, not its logarithm, and b)", length_weight)
    check_range("length_weight's b", b, at_least=1, at_most=5)
    length = 0.6 * linf
    if not PLAUSIBLE_CONDITION[0] <= 100 * a * length ** (b - 3) <= PLAUSIBLE_CONDITION[1]:
        raise InputError(
            f"length_weight makes a {length:.0f} cm fish weigh {a * length**b:.3g} g; a must be "
            "for grams and cm (multiply one for kg by 1000, and one for mm by 10^b)"
        )
    return a, b


def _ogive(name: str, lengths: Values, linf: float) -> tuple[float, float]:
    half, most = _pair(name, lengths)
    if not half < min(most, linf):
        raise InputError(
            f"{name} is the lengths at 50% and 95%, rising, the first below linf: {lengths}"
        )
    return half, most - half


def _at_age(life: Biology, bins: Array, ogive: tuple[float, float]) -> Array:
    key = length_key(life.length.ravel(), life.length_sd.ravel(), bins)
    return (key * logistic(bins, *ogive)).sum(axis=1)
