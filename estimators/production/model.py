"""`SurplusProduction` for one batch: from data to a problem, and from a fit to an estimate."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.special import exprel

from estimators.estimate import Estimate
from estimators.fitting import data_arrays
from estimators.fitting.age_structured import RECENT_YEARS, last_year_of
from estimators.fitting.data_arrays import compare_index, explains_little, freedom
from estimators.fitting.method import Compared, Likelihood
from estimators.fitting.optimiser import Fits
from estimators.fitting.settings import with_indices
from estimators.production import kernel
from estimators.production.estimate import ProductionEstimate
from estimators.production.kernel import CAPACITY, LEAST_LEFT, RATE, SCALES, SHAPE, START, Problem
from estimators.production.settings import BOUNDS, SHAPES, SurplusProduction
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.simulation.assumed import Assumed

_NEUTRAL_FMSY = 0.15
_HALVINGS = 40
_LEAST_FELT = 0.01  # the share of the stock in the largest catch


class ProductionModel(Likelihood):
    kernels = kernel.negative_log_likelihood
    caught: int | None = None  # the steps up to the last known catch

    def __init__(self, settings: SurplusProduction, assumptions: Assumptions | None) -> None:
        self.settings = settings
        self.shape, self.fmsy = settings.shape or SHAPES[settings.curve], settings.fmsy_prior
        if assumptions is not None:
            self.assumptions = Assumed.of(assumptions)
            model = last_year_of(self.assumptions.model, 0)
            self.unfished = equilibrium(model, np.zeros(1)).numbers_per_recruit[0]
            mortality = np.average(model.natural_mortality, weights=self.unfished * model.weight)
            # The share of the stock that a year's fishing takes when F equals M.
            self.fmsy = self.fmsy or -math.expm1(-2 * model.steps * mortality) / 2

    def __call__(self, observations: Observations) -> Estimate:
        uncaught = data_arrays.uncaught_steps(observations)
        self.caught = observations.steps - uncaught
        return super().__call__(data_arrays.with_catch_repeated(observations))

    def pose(self, observations: Observations) -> Problem:
        settings, steps = self.settings, observations.steps
        observations = with_indices(observations, settings.indices)
        if not steps or not observations.indices:
            raise InputError("SurplusProduction needs past catches and an index of abundance")
        self.data, catch = observations, np.array(observations.catch.values, order="C")
        for step in np.flatnonzero(np.isnan(catch).any(axis=0))[:1]:
            when = observations.time[step]
            raise InputError(f"SurplusProduction needs every catch; that of {when:g} is missing")
        per_year = observations.steps_per_year
        yearly = np.add.reduceat(catch, np.arange(0, steps, per_year), axis=1)
        bounds = np.tile(np.log(list(BOUNDS.values())), (len(catch), 1, 1))
        bounds[:, CAPACITY] += np.log(np.maximum(yearly.max(axis=1), 1e-9))[:, None]
        laid_out = data_arrays.lay_out(observations)
        # The q of an index of fish or of eggs says nothing of the tonnes that this model counts.
        laid_out.catchability_precision[1:] *= [s.measure == "biomass" for s in self.data.indices]
        counts = (laid_out.precision[:, 1:] > 0).sum(axis=2)
        has_prior = self.fmsy is not None and settings.fmsy_cv is not None
        unknown_q = (counts > 0) & (laid_out.catchability_precision[1:] == 0)
        absolute = laid_out.catchability_precision[1:].any()
        depletion = settings.initial_depletion or ("estimate" if absolute else 1.0)
        self.depletion = None if depletion == "estimate" else float(depletion)
        free = 2 + (self.depletion is None) + (self.shape is None) - has_prior
        needed = free + unknown_q.sum(axis=1)
        self.too_few = counts.sum(axis=1) < needed + bool(settings.estimate_cv)
        return Problem(
            sources=laid_out,
            catch=catch,
            duration=1 / per_year,
            bounds=bounds,
            log_fmsy=math.log(self.fmsy or _NEUTRAL_FMSY),
            fmsy_sd=math.sqrt(math.log1p((settings.fmsy_cv or 0) ** 2)) if has_prior else math.inf,
            process_sd=settings.process_sd / math.sqrt(per_year),
            freedom=freedom(counts, needed),
            biomass=np.zeros(steps + 1),
            d_log_biomass=np.zeros(steps + 1),
            slopes=np.zeros((4, steps)),
            growth=np.zeros(steps),
            left=np.zeros(steps),
            residuals=np.zeros(steps),
        )

    def names(self, problem: Problem) -> list[str]:
        names = ["log_k", "log_r", "log_initial_depletion", "log_shape"]
        names += [f"log_sd_scale[{series.name}]" for series in self.data.indices]
        return names + [f"deviation[{t:.6g}]" for t in self.data.time if problem.process_sd]

    def neutral(self, problem: Problem) -> Array:
        """A stock that could sustain the largest catch, so that no start is a collapse."""
        shape, depletion = self.shape or 2.0, self.depletion or 0.8
        x = np.zeros((len(problem.catch), len(self.names(problem))))
        x[:, START], x[:, SHAPE] = math.log(depletion), math.log(shape)
        x[:, RATE] = problem.log_fmsy + x[:, SHAPE]
        level = min(float(_peak(np.array(shape))), depletion)
        x[:, CAPACITY] = problem.bounds[:, CAPACITY, 0] - problem.log_fmsy - math.log(level)
        return x

    def fixed(self, problem: Problem) -> Array:
        fixed = np.zeros(len(self.names(problem)), dtype=bool)
        fixed[START] = self.depletion is not None
        fixed[SHAPE] = self.shape is not None
        fixed[SCALES : SCALES + len(self.data.indices)] = not self.settings.estimate_cv
        return fixed

    def stranded(self, problem: Problem, fits: Fits, neutral: Array) -> Array:
        """At a bound, too large to feel the catches, or too small to have given them."""
        x, low, high = fits.parameters, problem.bounds[..., 0], problem.bounds[..., 1]
        bound = ((x[:, :SCALES] <= low) | (x[:, :SCALES] >= high)) & ~fits.fixed[:SCALES]
        biomass = self._biomass(problem, x)
        unfelt = (problem.catch / biomass[:, :-1]).max(axis=1) < _LEAST_FELT
        emptied = (biomass[:, 1:] < LEAST_LEFT * biomass[:, :-1]).any(axis=1)
        return bound.any(axis=1) | unfelt | emptied | super().stranded(problem, fits, neutral)

    def elsewhere(self, problem: Problem, neutral: Array, rows: Array) -> Iterator[Array]:
        """The valley of stocks that feel the catches and survive them may be very narrow in K.

        So each start has the K at which the stock's lowest point is a given share of its first.
        """
        # All the starts are sought at once, as rows of one problem.
        rate, lowest = np.repeat(list(product((1.0, 0.4), (0.6, 0.3, 0.1, 0.03))), len(rows), 0).T
        each = np.resize(rows, len(rate))
        x, (low, high) = neutral[each], problem.bounds[each, CAPACITY].T
        x[:, RATE] += np.log(rate)
        doubted = problem._replace(catch=problem.catch[each])
        for _ in range(_HALVINGS):
            x[:, CAPACITY] = middle = (low + high) / 2
            biomass = self._biomass(doubted, x)
            above = biomass.min(axis=1) > lowest * biomass[:, 0]
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        x[:, CAPACITY] = high
        for found in np.split(x, len(x) // len(rows)):
            start = neutral.copy()
            start[rows] = found
            yield start

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        catch = problem.catch[:, : self.caught]
        biomass = self._biomass(problem, x)[:, : catch.shape[1] + 1]
        failed = failed | self.too_few | (x[:, CAPACITY] > problem.bounds[:, CAPACITY, 1] - 0.1)
        rates, steps = catch / biomass[:, :-1], self.data.steps_per_year
        seasons = self.assumptions.seasons if self.assumptions else None
        return ProductionEstimate(x, biomass[:, -1], rates, steps, self._landed(), failed, seasons)

    def series(self, problem: Problem, x: Array) -> dict[str, Array]:
        biomass = self._biomass(problem, x)[:, :-1]
        depletion = biomass / np.exp(x[:, CAPACITY, None])
        return {"biomass": biomass, "f": problem.catch / biomass, "depletion": depletion}

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        capacity, rate, _, shape = np.exp(x[:, :SCALES]).T
        bmsy, fmsy = capacity * _peak(shape), rate / shape
        found = {"r": rate, "k": capacity, "msy": fmsy * bmsy, "bmsy": bmsy, "fmsy": fmsy}
        seen = [self._seen(problem, biomass) for biomass in self._biomass(problem, x)]
        for k, series in enumerate(self.data.indices):
            found["q" if len(self.data.indices) == 1 else f"q {series.name}"] = np.array(
                [
                    compare_index(problem.sources, k + 1, "", each[k], row[SCALES + k])[1]
                    for each, row in zip(seen, x, strict=True)
                ]
            )
        return found

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        seen = self._seen(problem, self._biomass(problem, x[None])[0])
        return [
            compare_index(problem.sources, k + 1, series.name, seen[k], x[SCALES + k])[0]
            for k, series in enumerate(self.data.indices)
        ]

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        scales, deviations = np.split(x[SCALES:], [len(self.data.indices)])
        parts = {}
        if self.settings.estimate_cv:
            parts["variance"] = float((problem.freedom[0] * scales).sum())
        if problem.process_sd:
            parts["process error"] = float(((deviations / problem.process_sd) ** 2).sum() / 2)
        return parts

    def units(self) -> dict[str, str]:
        return {"biomass": "catch's unit", "f": "catch / biomass"}

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        found = [
            f"{name} is at a bound, so the data do not determine it"
            for name, value, (low, high), fixed in zip(
                BOUNDS, x, problem.bounds[0], self.fixed(problem), strict=False
            )
            if not fixed and not low < value < high
        ]
        compared = self.compare(problem, self.data, x)
        if (problem.left < LEAST_LEFT).any():
            found.append("the fitted stock is too small to have given the catches")
        if self.too_few[0]:
            found.append("there are too few index values for the parameters")
        elif not problem.sources.catchability_precision[1:].any() and explains_little(compared):
            found.append("the catches explain almost none of the change in the indices")
        return found

    def _biomass(self, problem: Problem, x: Array) -> Array:
        biomass = np.empty((len(x), len(problem.biomass)))
        kernel.run(problem, np.array(x, order="C"), biomass)
        return biomass

    def _seen(self, problem: Problem, biomass: Array) -> Array:
        """The biomass at each index's time, (index, step)."""
        late = np.where(problem.sources.timing < 0, 0.5, problem.sources.timing)[1:, None]
        return (1 - late) * biomass[:-1] + late * biomass[1:]

    def _landed(self) -> Array:
        """The share of the recent catch that was landed, judged by its ages if they are known."""
        data, whole = self.data, np.ones(self.data.replicates)
        if self.assumptions is None or (self.assumptions.landed_share == 1).all():
            return whole
        model = last_year_of(self.assumptions.model, data.steps)
        fish = self.unfished.sum(axis=0)[None]
        if data.catch.at_age is not None:
            recent = data.catch.at_age[:, -RECENT_YEARS * data.steps_per_year :]
            fish = np.nansum(recent, axis=1) + 1e-9 * fish
        landed, discarded = (
            (fish * table[0, :, 0].mean(axis=0)).sum(axis=1)
            for table in (model.landed, model.discarded)
        )
        return whole * ratio(landed, landed + discarded, 1.0)


def _peak(shape: Array) -> Array:
    """Bmsy over K, n^(-1/(n-1)), written so that it holds at n = 1."""
    return np.exp(-1 / exprel(np.log(shape)))
