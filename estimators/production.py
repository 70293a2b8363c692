"""Surplus production: one biomass, fitted to catches and indices of abundance."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import exprel

from estimators import production_kernel as kernels
from estimators import sources
from estimators.estimate import Estimate
from estimators.history import RECENT_YEARS, last_year_of
from estimators.method import Compared, Likelihood, Method
from estimators.optimiser import Fits
from estimators.production_estimate import ProductionEstimate
from estimators.production_kernel import CAPACITY, LEAST_LEFT, RATE, SCALES, SHAPE, START, Problem
from estimators.settings import check_kinds, settle_indices, with_indices
from estimators.terms import compare_index, explains_little, freedom
from operating_models.arrays import Array, ratio
from operating_models.assumptions import Assumptions
from operating_models.equilibrium import equilibrium
from operating_models.errors import InputError, check_choice, check_range
from operating_models.observations import Observations

_SHAPES = {"schaefer": 2.0, "fox": 1.0, "pella-tomlinson": None}
_NEUTRAL_FMSY = 0.15
# K is in units of the largest yearly catch. Beyond r = 2 the yearly model oscillates.
_BOUNDS = {"K": (1.0, 1000.0), "r": (0.005, 2.0), "initial depletion": (0.01, 2.0), "n": (0.2, 8.0)}


@dataclass(frozen=True, kw_only=True)
class SurplusProduction(Method):
    """B' = B + r B (1 - (B/K)^(n-1)) / (n-1) - catch, with lognormal indices of B.

    `curve` is "schaefer" (n = 2), "fox" (n = 1) or "pella-tomlinson", whose n is `shape`, or is
    estimated. `initial_depletion`, the first B over K, is a number or "estimate". By default it is
    estimated if an index of known catchability sets the scale, and is otherwise 1. With a
    `process_sd`, each year's ln B has a deviation of its own.

    `fmsy_prior` is the median of a prior on Fmsy with the CV `fmsy_cv`. By default it comes from M
    where there are assumptions, as in the loop; with neither, or with `fmsy_cv=None`, there is no
    prior. `estimate_cv` rescales each index's CV to its residuals; by default only a table with no
    CVs has that done. `indices` names those to fit. `timing` is when in its step a table's index
    is taken: 0 is the start, and None the mean.
    """

    curve: str = "schaefer"
    shape: float | None = None
    initial_depletion: float | str | None = None
    process_sd: float = 0.0
    fmsy_prior: float | None = None
    fmsy_cv: float | None = 0.5
    estimate_cv: bool | None = None
    indices: tuple[str, ...] | None = None
    timing: float | None = 0.0

    def __post_init__(self) -> None:
        check_kinds(self)
        check_choice("curve", self.curve, _SHAPES)
        check_range("process_sd", self.process_sd, at_least=0)
        for name, (low, high) in (
            ("shape", _BOUNDS["n"]),
            ("initial_depletion", _BOUNDS["initial depletion"]),
            ("fmsy_prior", _BOUNDS["r"]),
            ("fmsy_cv", (0.001, 100)),
            ("timing", (0, 1)),
        ):
            value = getattr(self, name)
            if value is not None and (name, value) != ("initial_depletion", "estimate"):
                check_range(name, value, at_least=low, at_most=high)
        if self.process_sd and self.estimate_cv:
            raise InputError("with a process_sd, an estimated CV falls to zero; state the CVs")
        if self.shape is not None and _SHAPES[self.curve]:
            raise InputError(f"a shape needs curve='pella-tomlinson', not {self.curve!r}")
        if self.fmsy_prior is not None and self.fmsy_cv is None:
            raise InputError("fmsy_prior needs an fmsy_cv")
        settle_indices(self)

    def start(self, assumptions: Assumptions | None) -> "ProductionModel":
        return ProductionModel(self, assumptions)

    def _read(self, source: Path | Any) -> tuple[Method, Observations, None]:
        from estimators.series_data import read_series

        data = read_series(source, indices=self.indices, timing=self.timing, whole=True)
        unstated = not data.states_cv and not self.process_sd
        estimate_cv = unstated if self.estimate_cv is None else self.estimate_cv
        return replace(self, estimate_cv=estimate_cv, indices=None), data.observations, None


class ProductionModel(Likelihood):
    def __init__(self, settings: SurplusProduction, assumptions: Assumptions | None) -> None:
        self.settings, self.assumptions = settings, assumptions
        self.shape, self.fmsy = settings.shape or _SHAPES[settings.curve], settings.fmsy_prior
        if assumptions is not None:
            model = last_year_of(assumptions._model, 0)
            self.unfished = equilibrium(model, np.zeros(1)).numbers_per_recruit[0]
            mortality = np.average(model.natural_mortality, weights=self.unfished * model.weight)
            # The share of the stock that a year's fishing takes when F equals M.
            self.fmsy = self.fmsy or -math.expm1(-2 * model.steps * mortality) / 2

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
        bounds = np.tile(np.log(list(_BOUNDS.values())), (len(catch), 1, 1))
        bounds[:, CAPACITY] += np.log(np.maximum(yearly.max(axis=1), 1e-9))[:, None]
        laid_out = sources.lay_out(observations)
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
            slopes=np.zeros((steps, 4)),
            change=np.zeros(steps),
            residuals=np.zeros(steps),
        )

    def minimise(self, problem: Problem, fits: Fits, neutral: Array) -> None:
        kernels.fit(problem, fits, neutral)

    def evaluate(self, problem: Problem, replicate: int, x: Array, gradient: Array) -> float:
        return kernels.evaluate(problem, replicate, x, gradient)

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

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        biomass = self._biomass(problem, x)
        failed = failed | self.too_few | (x[:, CAPACITY] > problem.bounds[:, CAPACITY, 1] - 0.1)
        rates, steps = problem.catch / biomass[:, :-1], self.data.steps_per_year
        seasons = self.assumptions._seasons if self.assumptions else None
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

    def doubts(self, problem: Problem, x: Array) -> list[str]:
        found = [
            f"{name} is at a bound, so the data do not determine it"
            for name, value, (low, high), fixed in zip(
                _BOUNDS, x, problem.bounds[0], self.fixed(problem), strict=False
            )
            if not fixed and not low < value < high
        ]
        compared = self.compare(problem, self.data, x)
        if (problem.change < math.log(LEAST_LEFT)).any():
            found.append("the fitted stock is too small to have given the catches")
        if self.too_few[0]:
            found.append("there are too few index values for the parameters")
        elif not problem.sources.catchability_precision[1:].any() and explains_little(compared):
            found.append("the catches explain almost none of the change in the indices")
        return found

    def _biomass(self, problem: Problem, x: Array) -> Array:
        biomass = np.empty((len(x), len(problem.biomass)))
        kernels.run(problem, np.array(x, order="C"), biomass)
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
        model = last_year_of(self.assumptions._model, data.steps)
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
