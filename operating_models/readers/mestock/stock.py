"""Build a stock from MESTOCK's parameters. The reader and the shipped assessments both use this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Array, Values, by, plain
from operating_models.components import Fleet, Recruitment
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.population import Population
from operating_models.dynamics.step import advance, begin
from operating_models.errors import InputError, check_range
from operating_models.observations import Observations, Series
from operating_models.readers.mestock.life import Constants, biology, half_normals
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt

AGE_SAMPLES = 50  # assumed: MESTOCK has no ages, but other estimators need them
MAX_F_PER_STEP = 3.0  # just above MESTOCK's own bound, e

_NUMBERS = ("Ro", "Linf", "k", "Lo", "aedad", "bedad", "M", "h", "b")


@dataclass(frozen=True, eq=False, kw_only=True)
class Listing:
    """A .par's `parameters` with what they need. Blocks start at steps counted from 0.

    The `version_2019` has no survey, selects by age and not by mean length, and gives each
    step's recruits the deviation of the step before. A parameter may have a row for each draw.
    """

    parameters: Mapping[str, Array]
    constants: Constants
    first_year: int
    fleet_blocks: Sequence[int]
    survey_blocks: Sequence[int] = (0,)
    version_2019: bool = False

    def __post_init__(self) -> None:
        steps = np.shape(self.parameters.get("log_F", ()))[-1]
        sizes = {f"log_{name}": 1 for name in _NUMBERS} | {"log_F": steps, "dev_log_Ro": steps}
        for name in ("log_L50", "log_sigma1", "log_sigma2"):
            sizes[name] = len(self.fleet_blocks)
            if not self.version_2019:
                sizes[f"{name}c"] = len(self.survey_blocks)
        if "dev_log_No" in self.parameters:
            sizes["dev_log_No"] = self.constants.ages
        for name, size in sizes.items():
            if name not in self.parameters:
                raise InputError(f"{name} is missing; the file is cut off or is not MESTOCK's")
            if (found := self.parameters[name].shape[-1]) != size:
                raise InputError(f"{name} has {found} values, not {size}")
            check_range(name, self.parameters[name], above=-50, below=50)
        if steps < 4 or steps % self.constants.steps_per_year:
            raise InputError(
                f"a stock needs whole years and at least 4 steps, not {steps} steps at "
                f"{self.constants.steps_per_year} a year"
            )

    @property
    def values(self) -> dict[str, Values]:
        """The parameters that are one number, without their logarithms."""
        return {name: plain(np.exp(self.parameters[f"log_{name}"][..., 0])) for name in _NUMBERS}

    @property
    def deviations(self) -> Array:
        """The deviations of the recruits of every step but the first."""
        listed = self.parameters["dev_log_Ro"]
        return listed[..., :-1] if self.version_2019 else listed[..., 1:]


def build(
    name: str, listing: Listing, *, seasonal: bool = True, recent: int | None = None
) -> Stock:
    """The stock, with no monitoring yet: see `monitored`.

    Future deviations are like those of the `recent` years, by default all. Future recruitment and
    fishing keep their seasons if `seasonal`, and are otherwise the same in every step.
    """
    steps, values = listing.constants.steps_per_year, listing.values
    past = run(listing)
    fishing = np.atleast_2d(np.exp(listing.parameters["log_F"]))
    years = fishing.shape[1] // steps
    if not seasonal:
        fishing = np.hstack([fishing, *[fishing[:, -steps:].mean(axis=1, keepdims=True)] * steps])
    selectivity = selectivity_of(listing, steps)
    # Reference points must be those of the future, where it differs from the last year.
    future = not seasonal or selectivity.shape[1] > years
    shares, deviations = _future(listing.deviations, steps, seasonal, recent)
    curve = BevertonHolt(steps * values["Ro"], values["h"])
    return Stock(
        name=name,
        first_year=listing.first_year,
        biology=biology(values, listing.constants),
        fleets=(Fleet(fishing=fishing, selectivity=selectivity),),
        recruitment=Recruitment(curve, deviations, listing.constants.lag, shares),
        initial_numbers=by(past.numbers[:, 0], "draw", "age"),
        recruits=past.recruits[:, :-1],
        reference_years=(listing.first_year + years,) * 2 if future else None,
        max_f=MAX_F_PER_STEP * steps,
    )


def monitored(stock: Stock, listing: Listing, data: Observations) -> Stock:
    """The stock with its real `data`, and a plan that goes on sampling as they last did."""
    steps, indices = data.steps_per_year, []
    ended = [series for series in data.indices if series.fishery][1:]  # earlier catchabilities
    for series in data.indices:
        taken = np.flatnonzero(series.values[0] > 0)
        if series in ended or not len(taken):
            continue
        index = Index(
            series.name,
            float(series.cv[taken[-1]]),
            selectivity=None,
            steps=tuple(np.unique(taken % steps).tolist()),
            timing=series.timing,
            past_years=tuple((data.first_year + np.unique(taken // steps)).tolist()),
        )
        if series.fishery:
            indices.append(replace(index, hyperstability=float(np.median(listing.values["b"]))))
        elif not listing.version_2019:
            selectivity = selectivity_of(listing, steps, survey=True)
            samples = {"age_samples": AGE_SAMPLES, "length_samples": _last_samples(series)}
            indices.append(replace(index, selectivity=selectivity, **samples))  # type: ignore[arg-type]
    plan = Sampling(
        tuple(indices),
        catch_cv=float(data.catch.cv[-1]),
        age_samples=AGE_SAMPLES,
        length_samples=_last_samples(data.catch),
        length_bins=listing.constants.bins,
    )
    return replace(stock, sampling=plan, observations=data)


def _last_samples(series: Series) -> int:
    return round(series.length_samples[-1])


def selectivity_of(listing: Listing, steps: int, survey: bool = False) -> Array:
    """The fleet's or the survey's, by draw, year, step and age, with `steps` in a year.

    A block that starts within the last year gets a future year too.
    """
    starts, suffix = (listing.survey_blocks, "c") if survey else (listing.fleet_blocks, "")
    x = np.arange(1.0, listing.constants.ages + 1)
    if not listing.version_2019:
        x = biology(listing.values, listing.constants).length[:, 0, 0]
    names = (f"log_{name}{suffix}" for name in ("L50", "sigma1", "sigma2"))
    shape = (np.atleast_2d(np.exp(listing.parameters[name]))[..., None] for name in names)
    curves = half_normals(x, *shape)
    count = listing.parameters["log_F"].shape[-1]
    count += steps * (starts[-1] > count - steps)
    block = np.searchsorted(starts, np.arange(count), side="right") - 1
    by_step = curves[:, block].reshape(len(curves), -1, steps, x.shape[-1])
    return by(by_step, "draw", "year", "step", "age")


def run(listing: Listing) -> Population:
    """The history that the parameters give, with a replicate for each draw.

    MESTOCK has no seasons: its recruits come from one step's spawners, not from a year's. So they
    are computed on a stock whose year is one step.
    """
    values, fishing = listing.values, np.atleast_2d(np.exp(listing.parameters["log_F"]))
    stock = Stock(
        name="MESTOCK",
        first_year=0,
        biology=biology(values, replace(listing.constants, steps_per_year=1)),
        fleets=(Fleet(fishing=fishing, selectivity=selectivity_of(listing, 1)),),
        recruitment=Recruitment(BevertonHolt(values["Ro"], values["h"]), lag=listing.constants.lag),
        initial_numbers=0.0,
        recruits=np.ones(fishing.shape),
    )
    unfished = equilibrium(resolve(stock).recent_model, np.zeros(stock.draws)).numbers_per_recruit
    r0 = np.reshape(values["Ro"], (-1, 1))
    numbers = r0 * unfished[:, 0] * np.exp(listing.parameters.get("dev_log_No", 0.0))
    # Parents from before the history are B0, so those recruits are known.
    known, luck = max(listing.constants.lag, 1), np.atleast_2d(np.exp(listing.deviations))
    first = np.hstack([numbers[:, :1], r0 * luck[:, : known - 1]])
    population = begin(resolve(stock).model, numbers, first, stock.steps)
    population.multiplier[:, known:-1] = luck[:, known - 1 :]
    population.fishing[:, :-1, 0] = fishing
    advance(resolve(stock).model, population, 0, stock.steps)
    return population


def _future(
    deviations: Array, steps: int, seasonal: bool, recent: int | None
) -> tuple[tuple[float, ...], Lognormal]:
    """Each step's share of the recruits, and each draw's AR(1) of what the shares leave."""
    deviations = np.atleast_2d(deviations)
    season = np.arange(1, deviations.shape[1] + 1) % steps
    levels = np.ones(steps)
    if seasonal and len(season) >= 2 * steps:
        levels = np.exp([deviations[:, season == step].mean() for step in range(steps)])
    left = deviations - np.log(levels / levels.mean())[season]
    left = left[:, -recent * steps if recent else 0 :]
    mean, sd = left.mean(axis=1), left.std(axis=1, ddof=1)
    centred = left - mean[:, None]
    spread = (centred**2).sum(axis=1)
    rho = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / np.where(spread > 1e-20, spread, np.inf)
    # Ro is the geometric mean, so there is no bias to correct.
    future = Lognormal(plain(sd), plain(rho), bias_correction=False, mean=plain(mean))
    return tuple(levels / levels.sum()), future
