"""Build a stock from MESTOCK's parameters. The reader and the shipped assessments both use this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from operating_models.arrays import Array, by
from operating_models.components import Fleet, Recruitment
from operating_models.deviations import Lognormal
from operating_models.dynamics.equilibrium import equilibrium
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
    step's recruits the deviation of the step before.
    """

    parameters: Mapping[str, Array]
    constants: Constants
    first_year: int
    fleet_blocks: Sequence[int]
    survey_blocks: Sequence[int] = (0,)
    version_2019: bool = False

    def __post_init__(self) -> None:
        steps = len(self.parameters.get("log_F", ()))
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
            if len(self.parameters[name]) != size:
                raise InputError(f"{name} has {len(self.parameters[name])} values, not {size}")
            check_range(name, self.parameters[name], above=-50, below=50)
        if steps < 4 or steps % self.constants.steps_per_year:
            raise InputError(
                f"a stock needs whole years and at least 4 steps, not {steps} steps at "
                f"{self.constants.steps_per_year} a year"
            )

    @property
    def values(self) -> dict[str, float]:
        """The parameters that are one number, without their logarithms."""
        return {name: float(np.exp(self.parameters[f"log_{name}"][0])) for name in _NUMBERS}

    @property
    def deviations(self) -> Array:
        """The deviations of the recruits of every step but the first."""
        listed = self.parameters["dev_log_Ro"]
        return listed[:-1] if self.version_2019 else listed[1:]


def build(
    name: str, listing: Listing, *, seasonal: bool = True, recent: int | None = None
) -> Stock:
    """The stock, with no monitoring yet: see `monitored`.

    Future deviations are like those of the `recent` years, by default all. Future recruitment and
    fishing keep their seasons if `seasonal`, and are otherwise the same in every step.
    """
    steps, values = listing.constants.steps_per_year, listing.values
    numbers, recruits = _history(listing)
    fishing = np.exp(listing.parameters["log_F"])
    years = len(fishing) // steps
    if not seasonal:
        fishing = np.append(fishing, np.full(steps, fishing[-steps:].mean()))
    selectivity = _selectivity(listing, listing.fleet_blocks, steps)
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
        initial_numbers=numbers,
        recruits=recruits,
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
            indices.append(replace(index, hyperstability=listing.values["b"]))
        elif not listing.version_2019:
            selectivity = _selectivity(listing, listing.survey_blocks, steps, "c")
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


def _selectivity(listing: Listing, starts: Sequence[int], steps: int, suffix: str = "") -> Array:
    """By year, step and age. A block that starts within the last year gets a future year too."""
    life = biology(listing.values, listing.constants)
    x = np.arange(1.0, len(life.ages) + 1) if listing.version_2019 else life.length.ravel()
    names = (f"log_{name}{suffix}" for name in ("L50", "sigma1", "sigma2"))
    curves = half_normals(x, *(np.exp(listing.parameters[name])[:, None] for name in names))
    count = len(listing.parameters["log_F"])
    count += steps * (starts[-1] > count - steps)
    block = np.searchsorted(starts, np.arange(count), side="right") - 1
    return by(curves[block].reshape(-1, steps, len(x)), "year", "step", "age")


def _history(listing: Listing) -> tuple[Array, Array]:
    """The first numbers at age and every step's recruits.

    MESTOCK has no seasons: its recruits come from one step's spawners, not from a year's. So they
    are computed on a stock whose year is one step.
    """
    values, fishing = listing.values, np.exp(listing.parameters["log_F"])
    stock = Stock(
        name="MESTOCK",
        first_year=0,
        biology=biology(values, replace(listing.constants, steps_per_year=1)),
        fleets=(
            Fleet(fishing=fishing, selectivity=_selectivity(listing, listing.fleet_blocks, 1)),
        ),
        recruitment=Recruitment(BevertonHolt(values["Ro"], values["h"]), lag=listing.constants.lag),
        initial_numbers=0.0,
        recruits=np.ones(len(fishing)),
    )
    unfished = equilibrium(resolve(stock).recent_model, np.zeros(1)).numbers_per_recruit[:, 0]
    numbers = values["Ro"] * unfished * np.exp(listing.parameters.get("dev_log_No", 0.0))
    # Parents from before the history are B0, so those recruits are known.
    known, luck = max(listing.constants.lag, 1), np.exp(listing.deviations)
    first = np.append(numbers[0, 0], values["Ro"] * luck[: known - 1])
    population = begin(resolve(stock).model, numbers, first[None], stock.steps)
    population.multiplier[0, known:-1] = luck[known - 1 :]
    population.fishing[0, :-1, 0] = fishing
    advance(resolve(stock).model, population, 0, stock.steps)
    return numbers[0], population.recruits[0, :-1]


def _future(
    deviations: Array, steps: int, seasonal: bool, recent: int | None
) -> tuple[tuple[float, ...], Lognormal]:
    """Each step's share of the recruits, and the AR(1) of what the shares leave unexplained."""
    season = np.arange(1, len(deviations) + 1) % steps
    levels = np.ones(steps)
    if seasonal and len(deviations) >= 2 * steps:
        levels = np.exp([deviations[season == step].mean() for step in range(steps)])
    left = (deviations - np.log(levels / levels.mean())[season])[-recent * steps if recent else 0 :]
    centred = left - left.mean()
    spread = float((centred**2).sum())
    rho = float((centred[1:] * centred[:-1]).sum() / spread) if spread > 1e-20 else 0.0
    # Ro is the geometric mean, so there is no bias to correct.
    future = Lognormal(float(left.std(ddof=1)), rho, bias_correction=False, mean=float(left.mean()))
    return tuple(levels / levels.sum()), future
