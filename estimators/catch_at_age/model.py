"""`CatchAtAge` for one batch: from data to a problem, and from a fit to an estimate."""

import math

import numpy as np

from estimators.catch_at_age import kernel
from estimators.catch_at_age.kernel import EARLY_F, MEAN_RECRUITS, Problem
from estimators.catch_at_age.settings import CatchAtAge
from estimators.fitting import data_arrays
from estimators.fitting.age_structured import AgeStructured, History, last_year_of
from estimators.fitting.cohorts import by_step, cohorts_for
from estimators.fitting.method import Compared
from estimators.fitting.settings import assume
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic
from operating_models.dynamics.model import table

_NEUTRAL_F = 0.15  # a year; a cold fit starts from the stock that gives the mean catch at this F


class CatchAtAgeModel(AgeStructured):
    kernels = kernel.negative_log_likelihood

    def __init__(self, settings: CatchAtAge, assumptions: Assumptions | None) -> None:
        self.settings, self.assumptions = settings, assume(settings, assumptions)
        first_year = last_year_of(self.assumptions.model, 0)
        self.unfished = equilibrium(first_year, np.zeros(1)).numbers_per_recruit[0]
        self.sources: list[str] = []
        self.time = np.zeros(0)

    def pose(self, observations: Observations) -> Problem:
        model, steps, each = self.assumptions.model, observations.steps, observations.sources
        if not steps or not observations.indices:
            raise InputError("CatchAtAge needs past catches and at least one index of abundance")
        self.sources, self.time = [series.name for series in each], observations.time
        ages = self.assumptions.biology.ages
        counts = data_arrays.counts(observations, "age", model.ages)
        shares = model.recruit_shares[np.arange(steps) % model.steps]
        coverage = data_arrays.coverage(observations, model.ages)
        free = self.settings.selectivity == "free"
        if free and observations.catch.at_age is None:
            raise InputError("free selectivity needs the catch's age compositions")

        # Parameters by step come last and in order, so that more data only lengthen the vector.
        curve_at, size = np.full(len(each), -1), EARLY_F + 1
        for k, series in enumerate(each):
            if k and series.fishery:
                curve_at[k] = curve_at[0]
            elif k == 0 or series.at_age is not None:
                curve_at[k], size = size, size + (model.ages if free else 2)
            else:
                coverage[k] = self.assumptions.surveys.get(series.name, coverage[k])
        older = (self.unfished[0] > 0) & (ages > ages[0])
        f_at = size + older.sum() + np.cumsum(1 + (shares > 0)) - 1
        lognormal = self.settings.compositions == "lognormal"
        span = ages[-1] - ages[0]
        return Problem(
            sources=data_arrays.lay_out(observations),
            counts=counts,
            sampled=np.einsum("rkta->rkt", counts) > 0,
            composition_precision=lognormal / self.settings.composition_sd**2,
            weights=data_arrays.weights(self.assumptions, observations),
            natural_mortality=by_step(model.natural_mortality, steps, model.steps),
            ages=ages,
            initial_shape=self.unfished[0],
            recruit_shares=shares,
            recruitment_sd=float(self.settings.recruitment_sd),
            highest_log_f=math.log(self.assumptions.max_f),
            free=free,
            coverage=coverage,
            curve_priors=np.array([[ages[0] + span / 5, span / 3], [math.log(span / 5), 1.0]]),
            curve_at=curve_at,
            initial_at=np.where(older, size + np.cumsum(older) - 1, -1),
            f_at=f_at,
            recruits_at=np.where(shares > 0, f_at - 1, -1),
            cohorts=cohorts_for(model, steps),
            selectivity=np.zeros(coverage.shape),
            d_log_selectivity=np.zeros(coverage.shape),
            values=np.zeros(f_at[-1] + 1),
            fishing=np.zeros(steps),
            d_log_f=np.zeros(steps),
            totals=np.zeros((2, steps)),
            shares=np.zeros((steps, model.ages)),
            seen=np.zeros((steps, model.ages)),
            d_seen=np.zeros(model.ages),
        )

    def names(self, problem: Problem) -> list[str]:
        names = {MEAN_RECRUITS: "log_mean_recruits", EARLY_F: "early_f"}
        ages = self.assumptions.biology.ages
        parts = [f"log_selectivity[{a:g}]" for a in ages] if problem.free else ["a50", "log_width"]
        for source, first in reversed(list(zip(self.sources, problem.curve_at, strict=True))):
            if first >= 0:
                names |= {first + j: f"{source}: {part}" for j, part in enumerate(parts)}
        for label, places, keys in (
            ("log_initial", problem.initial_at, ages),
            ("log_recruits", problem.recruits_at, self.time),
            ("log_f", problem.f_at, self.time),
        ):
            names |= {i: f"{label}[{key:.6g}]" for i, key in zip(places, keys, strict=True)}
        return [names[i] for i in range(problem.f_at[-1] + 1)]

    def neutral(self, problem: Problem) -> Array:
        """An even stock, fished moderately."""
        seen = problem.sources.precision[:, 0] > 0
        catch = np.exp(problem.sources.log_values[:, 0]) * seen
        mean_catch = np.maximum(catch.mean(axis=1), 1e-9)[:, None]
        half, log_width = problem.curve_priors[:, 0]
        curve = logistic(problem.ages, half, math.exp(log_width))
        per_recruit = (curve * self.unfished.mean(axis=0) * problem.weights[0].mean(axis=0)).sum()
        f = _NEUTRAL_F / self.assumptions.model.steps

        x = np.empty((len(catch), problem.f_at[-1] + 1))
        x[:] = np.log(mean_catch / (f * per_recruit / 2))  # half the stock is fished away
        x[:, EARLY_F] = 0.0
        shape = np.log(curve) if problem.free else [half, log_width]
        for i in problem.curve_at[problem.curve_at >= 0]:
            x[:, i : i + len(shape)] = shape
        x[:, problem.f_at] = np.log(f / 2 * np.where(seen, catch / mean_catch, 1.0))
        return x

    def fixed(self, problem: Problem) -> Array:
        """A free curve is pinned at one age, since F or q carries its scale."""
        fixed = np.zeros(problem.f_at[-1] + 1, dtype=bool)
        for k, first in enumerate(problem.curve_at):
            if problem.free and first >= 0 and (k == 0 or first != problem.curve_at[0]):
                covered = np.flatnonzero(problem.coverage[k])
                fixed[first + covered[len(covered) // 2]] = True
                fixed[first + np.flatnonzero(problem.coverage[k] == 0)] = True
        return fixed

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        """The last fit, with mean recruits in the new steps and F in proportion to the catch."""
        known, x = earlier.shape[1], np.empty_like(neutral)
        x[:, :known], x[:, known:] = earlier, earlier[:, MEAN_RECRUITS, None]
        fitted, new = problem.f_at[problem.f_at < known], problem.f_at[problem.f_at >= known]
        fished = ~problem.sources.closed[:, : len(fitted)]
        latest = fitted[len(fitted) - 1 - np.argmax(fished[:, ::-1], axis=1), None]
        shift = np.take_along_axis(earlier - neutral[:, :known], latest, axis=1)
        x[:, new] = neutral[:, new] + shift
        return x

    def history(self, problem: Problem, x: Array) -> History:
        def numbers(at: Array, scale: Array) -> Array:
            return np.where(at >= 0, scale * np.exp(x[:, at]), 0.0)

        selectivity = self._selectivity(problem, x, 0)[:, None]
        return History(
            numbers(problem.initial_at, problem.initial_shape),
            numbers(problem.recruits_at, problem.recruit_shares),
            np.exp(x[:, problem.f_at]) * ~problem.sources.closed,
            np.repeat(selectivity, self.assumptions.model.steps, axis=1),
        )

    def index_selectivities(self, problem: Problem, x: Array) -> dict[str, Array]:
        own = [k for k, first in enumerate(problem.curve_at) if first != problem.curve_at[0]]
        return {self.sources[k]: self._selectivity(problem, x, k) for k in own}

    def series(self, problem: Problem, x: Array) -> dict[str, Array]:
        series = super().series(problem, x)
        if self.settings.mean_over_year:
            model, mean = self.assumptions.model, np.stack([self._run(problem, row) for row in x])
            biology = self.assumptions.biology
            weight = table(biology.weight, model.steps, 1, model.ages) * (
                biology.ages >= biology.biomass_age
            )
            for name, each in (("biomass", weight), ("ssb", model.fecundity)):
                series[name] = (mean * by_step(each, len(self.time), model.steps)).sum(axis=2)
            series["recruits"] = mean[..., 0] * (problem.recruit_shares > 0)
        return series

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        mean, cohorts, compared = self._run(problem, x), problem.cohorts, []
        for k, series in enumerate(observations.sources):
            timing = problem.sources.timing[k]
            present = mean if timing < 0 else cohorts.numbers * cohorts.survived**timing
            seen = present * problem.selectivity[k]
            total = (seen * problem.weights[k]).sum(axis=1) * (problem.fishing if k == 0 else 1)
            compared.append(data_arrays.compare_values(problem.sources, k, series.name, total))
            if problem.sampled[0, k].any():
                size = problem.counts[0, k].sum(axis=1, keepdims=True)
                observed = ratio(problem.counts[0, k], size, np.nan)
                expected = ratio(seen, seen.sum(axis=1, keepdims=True))
                lognormal = problem.composition_precision > 0
                weight = (
                    np.full(len(size), self.settings.composition_sd) if lognormal else size[:, 0]
                )
                compared.append(
                    Compared(
                        series.name, "age", observed, expected, weight, problem.ages, lognormal
                    )
                )
        return compared

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        misses = x[problem.recruits_at[problem.recruits_at >= 0]] - x[MEAN_RECRUITS]
        return {"recruitment": float((misses**2).sum() / (2 * problem.recruitment_sd**2))}

    def _run(self, problem: Problem, x: Array) -> Array:
        """Mean numbers by step and age. The problem's working arrays keep the rest."""
        self.evaluate(problem, 0, np.array(x), np.empty(len(x)))
        return problem.cohorts.numbers * problem.cohorts.alive

    def _selectivity(self, problem: Problem, x: Array, k: int) -> Array:
        i = problem.curve_at[k]
        if i < 0:
            curve = np.ones((len(x), 1))
        elif problem.free:
            curve = np.exp(x[:, i : i + len(problem.ages)])
        else:
            curve = logistic(problem.ages, x[:, i, None], np.exp(x[:, i + 1, None]))
        return curve * problem.coverage[k]
