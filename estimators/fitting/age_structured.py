"""What the methods that reconstruct numbers at age share: from a fitted history to a population."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from estimators.estimate import Estimate, Uncertainty
from estimators.fitting.data_arrays import uncaught_steps
from estimators.fitting.forecast import ForecastEstimate, Reconstructed, ShortTermForecast
from estimators.fitting.method import Likelihood
from operating_models import Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.assembly import with_pattern
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import Model
from operating_models.dynamics.population import Population
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.step import advance, begin
from operating_models.dynamics.yearly import step_f
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual
from operating_models.simulation.assumed import Assumed
from operating_models.stock_recruit import relative_recruits

RECENT_YEARS = 5  # whose fishing gives the spread of future effort over a year's steps
_FORECAST_YEARS = 4  # whose recruits add to an estimate's uncertainty
_LARGEST_R0 = 20.0  # times mean recruitment, for data that the assumed steepness cannot explain


class History(NamedTuple):
    """What an age-structured fit says of each replicate."""

    initial_numbers: Array  # (replicate, age); the first age comes from `recruits`
    recruits: Array  # (replicate, step)
    fishing: Array  # (replicate, step)
    selectivity: Array  # (replicate, step, age) in whole years, the last of which repeats
    process_error: Array | None = None  # (replicate, step, age), likewise; multiplies survivors


class _Scale(NamedTuple):
    model: Model
    parents: Array
    recruits: Array
    per_recruit: float  # unfished spawning output
    shape: float


@implements(residual, _Scale)
@inner()
def _surplus(scale: _Scale, r0: float) -> float:
    """The curve's recruits over the fitted ones, less 1."""
    model, expected, fitted = scale.model, 0.0, 0.0
    if r0 == 0:
        return -1.0
    for t in range(len(scale.recruits)):
        depletion = scale.parents[t] / (r0 * scale.per_recruit)
        if not math.isnan(depletion):
            relative = relative_recruits(model.curve_kind, scale.shape, depletion)
            expected += r0 * model.recruit_shares[t % model.steps] * relative
            fitted += scale.recruits[t]
    return expected / fitted - 1 if fitted > 0 else 0.0


@kernel()
def _fit_curve(model: Model, parents: Array, recruits: Array, spr: Array, typical: Array) -> None:
    """Set R0 so that, at the assumed steepness, the curve gives the fitted recruits on average."""
    for r in range(len(recruits)):
        scale = _Scale(model, parents[r], recruits[r], spr[r], model.curve[r, 2])
        limit = _LARGEST_R0 * typical[r]
        model.curve[r, 0] = min(first_root(scale, typical[r], limit), limit)
        model.curve[r, 1] = model.curve[r, 0] * spr[r]


def last_year_of(model: Model, step: int) -> Model:
    """The one-year model of the year that holds `step`."""
    start = step - step % model.steps
    tables = {
        name: np.array(values[:, min(start, values.shape[1] - model.steps) :][:, : model.steps])
        for name, values in model._asdict().items()
        if np.ndim(values) >= 3
    }
    return model._replace(**tables)  # type: ignore[arg-type]


def recent_seasons(fishing: Array, steps: int) -> Array:
    """Fishing by (replicate, step of the year), summed over the latest years that had any."""
    replicates, now = fishing.shape
    years = np.pad(fishing, ((0, 0), (-now % steps, 0))).reshape(replicates, -1, steps)[:, ::-1]
    recent = np.cumsum((years > 0).any(axis=2), axis=1) <= RECENT_YEARS
    return np.roll((years * recent[..., None]).sum(axis=1), now % steps, axis=1)


def reconstruct(
    assumed: Model, history: History, seasons: Array | None = None
) -> tuple[Model, Population, ReferencePoints]:
    """Run a fitted history on the population model, up to the recruits expected after it.

    `assumed` is fully selected at every age, as `Assumed.model` is. `seasons` spreads future
    fishing over a year's steps, by default as in the recent years.
    """
    replicates, now = history.recruits.shape
    steps, selectivity = assumed.steps, history.selectivity[:, :, None]
    rows = np.arange(max(selectivity.shape[1], assumed.landed.shape[1]))

    def extend(table: Array) -> Array:
        return table[:, np.minimum(rows, table.shape[1] - steps + rows % steps)]

    by_season = recent_seasons(history.fishing, steps)
    if seasons is not None:
        by_season[:] = seasons
    model = assumed._replace(
        selectivity=np.ascontiguousarray(selectivity),
        landed=np.ascontiguousarray(extend(selectivity) * extend(assumed.landed)),
        discarded=np.ascontiguousarray(extend(selectivity) * extend(assumed.discarded)),
        curve=np.array(np.broadcast_to(assumed.curve, (replicates, 3)), order="C"),
    )
    if history.process_error is not None:
        model = model._replace(process_error=np.ascontiguousarray(history.process_error))
    model = with_pattern(model, by_season[..., None])
    population = begin(model, history.initial_numbers, history.recruits, now)
    population.fishing[:, :now, 0] = history.fishing
    advance(model, population, 0, now)

    # `current` shares the curve's array with `model`, so fitting it fills in both.
    current = last_year_of(model, now)
    per_recruit = equilibrium(current, np.zeros(replicates)).spawning_per_recruit
    recruits = np.array(history.recruits, order="C")
    _fit_curve(current, population.parents, recruits, per_recruit, recruits.mean(axis=1) * steps)
    advance(model, population, now - 1, now)  # again, now that the curve can give the recruits
    return model, population, ReferencePoints(current, replicates)


class AgeStructured(Likelihood):
    """Its estimates and series come from its fitted history, run on the one population model."""

    assumptions: Assumed
    settings: Any  # with a `forecast`
    usual_recruits = "mean"  # of the `ShortTermForecast`, where the user chose none
    first_year = 0  # of the latest data
    uncaught = 0  # how many of their last steps lack a catch
    _caught_before = 0  # the steps up to the last catch, in the data before them

    @abstractmethod
    def history(self, problem: Any, x: Array) -> History: ...

    def assumed(self, problem: Any, x: Array) -> Assumed:
        """The assumptions, with a draw for each row where the method estimates M or growth."""
        return self.assumptions

    def index_selectivities(self, problem: Any, x: Array) -> dict[str, Array]:
        """The latest selectivity, (row, age), of each index that does not follow the fleet."""
        return {}

    def hyperstability(self, problem: Any, x: Array) -> dict[str, float]:
        """The power of abundance, at one vector of parameters, of each index that has one."""
        return {}

    def sampling_errors(self, problem: Any, x: Array) -> dict[str, tuple[float, Array | None]]:
        """By name, the CV and any log sds at age of a source whose errors it estimates."""
        return {}

    def survival_sd(self, problem: Any, x: Array) -> Array | None:
        """By age, the log sd of the process error at one vector of parameters, if it has any."""
        return None

    def bootstrap(
        self, problem: Any, x: Array, draws: int, seed: int
    ) -> tuple[Assumed, History, dict[str, Array]] | None:
        """`assumed`, `history` and `index_selectivities` for bootstrap draws about the fit `x`.

        None if the method's uncertainty comes from its Hessian.
        """
        return None

    def __call__(self, observations: Observations) -> Estimate:
        self.uncaught = uncaught_steps(observations)
        self.first_year = observations.first_year
        estimate = super().__call__(observations)
        self._caught_before = observations.steps - self.uncaught
        return estimate

    def refit_from(self, f_at: Array, known: int) -> int:
        """The first step whose F a refit must guess, given the last fit's number of parameters.

        A catch that has come in since changes its F's curvature, so that is measured again.
        """
        step = min(int(np.searchsorted(f_at, known)), max(self._caught_before, 1))
        if self.fits is not None and step < len(f_at):
            np.minimum(self.fits.known, f_at[step], out=self.fits.known)
        return step

    def estimate(self, problem: Any, x: Array, failed: Array) -> Estimate:
        history = self.history(problem, x)
        assumed = self.assumed(problem, x)
        if (seasons := assumed.seasons) is not None:
            # They are shares of F, which holds any growth in selectivity through the year already.
            selected = history.selectivity[:, -len(seasons) :].mean(axis=2)
            seasons = ratio(seasons, selected)
        seen, rebuilt = history.recruits.shape[1], reconstruct(assumed.model, history, seasons)
        past = Reconstructed(*rebuilt, self.first_year, seen - self.uncaught, seen)
        forecast = self.settings.forecast or ShortTermForecast()
        if forecast.recruits is None:
            forecast = replace(forecast, recruits=self.usual_recruits)
        return ForecastEstimate(forecast, past, failed)

    def uncertainty(self, problem: Any, x: Array, failed: Array) -> Uncertainty:
        """The parameters' errors, and then those of the recruits to come."""
        size, at = super().uncertainty(problem, x, failed)

        def displaced(errors: Array) -> Estimate:
            estimate, surprises = cast(ForecastEstimate, at(errors[:, :size])), errors[:, size:]
            return estimate.surprised(surprises) if surprises.any() else estimate

        arrivals = np.count_nonzero(self.assumptions.model.recruit_shares)
        return Uncertainty(size + _FORECAST_YEARS * int(arrivals), displaced)

    def series(self, problem: Any, x: Array) -> dict[str, Array]:
        model, population, _ = reconstruct(self.assumed(problem, x).model, self.history(problem, x))
        series = {
            "ssb": population.spawning,
            "biomass": population.biomass,
            "recruits": population.recruits,
            "f": step_f(model, population),
            "dynamic_depletion": ratio(population.spawning, population.unfished_spawning),
        }
        return {name: values[:, :-1] for name, values in series.items()}

    def derived(self, problem: Any, x: Array) -> dict[str, Array]:
        references = reconstruct(self.assumed(problem, x).model, self.history(problem, x))[2]
        return {name: references[name] for name in ("b0", "f40", "fb40", "f01")}
