"""The forward, separable statistical catch-at-age model of Díaz et al. (2010)."""

import math
from dataclasses import dataclass

import numpy as np

from estimators import sources
from estimators.base import Assessor, Assuming
from estimators.catch_at_age_kernel import EARLY_F, MEAN_RECRUITS, Problem, fit
from estimators.estimate import Estimate
from estimators.history import History, estimate_from, last_year_of
from estimators.optimiser import Fits, prepare
from estimators.sweeps import by_step, cohorts_for
from operating_models.arrays import Array
from operating_models.assumptions import Assumptions
from operating_models.equilibrium import equilibrium
from operating_models.errors import InputError, check_range
from operating_models.growth import logistic
from operating_models.observations import Observations

_NEUTRAL_F = 0.15  # a year; a cold fit starts from the stock that gives the mean catch at this F


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtAge(Assuming):
    """Estimates recruits, each step's F, the first year's numbers and logistic selectivities.

    Catches and indices are lognormal, and age compositions multinomial where there are any.
    Log recruits vary about their mean with the sd `recruitment_sd`.
    """

    recruitment_sd: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("recruitment_sd", self.recruitment_sd, above=0)

    def start(self, assumptions: Assumptions) -> Assessor:
        return Refits(self, self.assume(assumptions))


class Refits:
    """One batch's fits, each starting where the last one ended."""

    def __init__(self, settings: CatchAtAge, assumptions: Assumptions) -> None:
        self.settings, self.assumptions = settings, assumptions
        self.fits: Fits | None = None
        first_year = last_year_of(assumptions.model, 0)
        self.unfished = equilibrium(first_year, np.zeros(1)).numbers_per_recruit[0]

    def __call__(self, observations: Observations) -> Estimate:
        problem = self.pose(observations)
        neutral = self.neutral(problem)
        self.fits = prepare(self._guess(problem, neutral), self.fits)
        fit(problem, self.fits, neutral)
        # A failed fit's numbers may overflow; they are replaced, and the estimate says it failed.
        usable = np.where(self.fits.failed[:, None], neutral, self.fits.parameters)
        return estimate_from(
            self.assumptions.model, self.history(problem, usable), self.fits.failed
        )

    def pose(self, observations: Observations) -> Problem:
        model, steps, each = self.assumptions.model, observations.steps, observations.sources
        if not steps or not observations.indices:
            raise InputError("CatchAtAge needs past catches and at least one index of abundance")
        ages = self.assumptions.biology.ages - self.assumptions.biology.ages[0]
        counts = sources.counts(observations, "age", model.ages)
        shares = model.recruit_shares[np.arange(steps) % model.steps]

        # Parameters by step come last and in order, so that more data only lengthen the vector.
        curve_at, size = np.full(len(each), -1), EARLY_F + 1
        for k, series in enumerate(each):
            if k and series.fishery:
                curve_at[k] = curve_at[0]
            elif k == 0 or series.at_age is not None:
                curve_at[k], size = size, size + 2
        older = (self.unfished[0] > 0) & (ages > 0)
        initial_at = np.where(older, size + np.cumsum(older) - 1, -1)
        f_at = size + older.sum() + np.cumsum(1 + (shares > 0)) - 1

        coverage = np.ones((len(each), model.ages))
        for k, series in enumerate(each):
            if series.selectivity is not None:
                if series.selectivity.size not in (1, model.ages):
                    raise InputError(f"{series.name}: selectivity needs {model.ages} ages")
                coverage[k] = series.selectivity
        span = ages[-1]
        return Problem(
            sources=sources.lay_out(observations),
            counts=counts,
            sampled=counts.sum(axis=3) > 0,
            weights=sources.weights(self.assumptions, observations),
            natural_mortality=by_step(model.natural_mortality, steps, model.steps),
            ages=ages,
            initial_shape=self.unfished[0],
            recruit_shares=shares,
            recruitment_sd=float(self.settings.recruitment_sd),
            highest_log_f=math.log(self.assumptions.max_f),
            coverage=coverage,
            curve_priors=np.array([[span / 5, span / 3], [math.log(span / 5), 1.0]]),
            curve_at=curve_at,
            initial_at=initial_at,
            f_at=f_at,
            recruits_at=np.where(shares > 0, f_at - 1, -1),
            cohorts=cohorts_for(model, steps),
            selectivity=np.zeros(coverage.shape),
            d_selectivity=np.zeros(coverage.shape),
            fishing=np.zeros(steps),
            d_log_f=np.zeros(steps),
            totals=np.zeros((2, steps)),
            shares=np.zeros((steps, model.ages)),
            rows=np.zeros((2, model.ages)),
        )

    def neutral(self, problem: Problem) -> Array:
        """Starting values that come from the data alone: an even stock, fished moderately."""
        steps_per_year = self.assumptions.model.steps
        seen = problem.sources.precision[:, 0] > 0
        catch = np.exp(problem.sources.log_values[:, 0]) * seen
        mean_catch = np.maximum(catch.mean(axis=1), 1e-9)[:, None]
        half, log_width = problem.curve_priors[:, 0]
        selected = logistic(problem.ages, half, math.exp(log_width)) * self.unfished.mean(axis=0)
        per_recruit = (selected * problem.weights[0].mean(axis=0)).sum() / 2  # half is fished away
        f = _NEUTRAL_F / steps_per_year

        x = np.empty((len(catch), problem.f_at[-1] + 1))
        x[:] = np.log(mean_catch / (f * per_recruit))
        x[:, EARLY_F] = 0.0
        for i in problem.curve_at[problem.curve_at >= 0]:
            x[:, i : i + 2] = half, log_width
        x[:, problem.f_at] = np.log(f / 2 * np.where(seen, catch / mean_catch, 1.0))
        return x

    def history(self, problem: Problem, x: Array) -> History:
        def numbers(at: Array, scale: Array) -> Array:
            return np.where(at >= 0, scale * np.exp(x[:, at]), 0.0)

        i = problem.curve_at[0]
        curve = logistic(problem.ages, x[:, i, None], np.exp(x[:, i + 1, None]))
        return History(
            numbers(problem.initial_at, problem.initial_shape),
            numbers(problem.recruits_at, problem.recruit_shares),
            np.exp(x[:, problem.f_at]) * ~problem.sources.closed,
            np.repeat((curve * problem.coverage[0])[:, None], self.assumptions.model.steps, axis=1),
        )

    def _guess(self, problem: Problem, neutral: Array) -> Array:
        """The last fit, with mean recruits in the new steps and F in proportion to the catch."""
        if self.fits is None or (known := self.fits.parameters.shape[1]) > neutral.shape[1]:
            return neutral
        old, x = self.fits.parameters, np.empty_like(neutral)
        x[:, :known], x[:, known:] = old, old[:, MEAN_RECRUITS, None]
        fitted, new = problem.f_at[problem.f_at < known], problem.f_at[problem.f_at >= known]
        fished = ~problem.sources.closed[:, : len(fitted)]
        latest = fitted[len(fitted) - 1 - np.argmax(fished[:, ::-1], axis=1), None]
        shift = np.take_along_axis(old - neutral[:, :known], latest, axis=1)
        x[:, new] = neutral[:, new] + shift
        return x
