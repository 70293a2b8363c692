"""`CatchAtAge` for one batch: from data to a problem, and from a fit to an estimate."""

import math

import numpy as np

from estimators.catch_at_age import kernel
from estimators.catch_at_age.curves import curve_priors, find_rows
from estimators.catch_at_age.kernel import FishingPriors, Problem
from estimators.catch_at_age.selectivity import Parameters, Selectivities
from estimators.catch_at_age.settings import CatchAtAge
from estimators.fitting import data_arrays, weights
from estimators.fitting.age_structured import AgeStructured, History, last_year_of
from estimators.fitting.cohorts import by_step, cohorts_for
from estimators.fitting.method import Compared
from estimators.fitting.recruits import fitted_prior, recruits_for
from estimators.fitting.settings import assume
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.model import table

_NEUTRAL_F = 0.15  # a year; a cold fit starts from the stock that gives the mean catch at this F
_USUAL_F, _USUAL_F_SD = 0.7, 1.5  # times M, and the sd of its logarithm
_EARLY_SHARE, _EARLY_SD = 0.5, 0.5  # before the data: times the first year's F, and times M


class CatchAtAgeModel(AgeStructured):
    kernels = kernel.negative_log_likelihood
    gains_from_common_start = True

    def __init__(self, settings: CatchAtAge, assumptions: Assumptions | None) -> None:
        self.settings, self.assumptions = settings, assume(settings, assumptions)
        self.autocorrelated = settings.recruitment == "autocorrelated"
        self.usual_recruits = "autocorrelated" if self.autocorrelated else "mean"
        model = self.assumptions.model
        self.unfished = equilibrium(last_year_of(model, 0), np.zeros(1)).numbers_per_recruit[0]
        # What the fish at the start of a step will spawn. Fishing before then is left out.
        rows = max(model.fecundity.shape[1], model.mortality_before_spawning.shape[1])
        before = by_step(model.mortality_before_spawning, rows, model.steps)
        fecundity = by_step(model.fecundity, rows, model.steps) * np.exp(-before)
        spawners = model.spawning_shares @ (self.unfished * fecundity[: model.steps])
        self.fecundity = ratio(fecundity, spawners.sum())[None]
        self.adults = spawners if spawners.any() else self.unfished.sum(axis=0)
        m = np.average(model.natural_mortality[0, : model.steps].sum(axis=0), weights=self.adults)
        self.f_priors = FishingPriors(0.0, 0.0, 0.0, _EARLY_SD)
        if settings.f_priors and m > 0:
            usual = math.log(_USUAL_F * m / model.steps)
            self.f_priors = FishingPriors(
                usual, _USUAL_F_SD**-2, _EARLY_SHARE, _EARLY_SD * float(m)
            )
        self.sources: list[str] = []
        self.time = np.zeros(0)

    def _lay_out(self, observations: Observations) -> None:
        """Parameters by step come last and in order, so that more data only lengthen the vector."""
        model, ages = self.assumptions.model, self.assumptions.biology.ages
        if not self.sources or observations.steps < len(self.f_at):
            self.parameters = parameters = Parameters()
            parameters.add("log_mean_recruits")
            parameters.add("early_f", 0.0)
            self.selectivities = Selectivities(
                self.settings, self.assumptions, observations, parameters, self.adults
            )
            older = (self.unfished[0] > 0) & (ages > ages[0])
            self.initial_at = np.full(len(ages), -1)
            self.initial_at[older] = [parameters.add(f"log_initial[{a:.6g}]") for a in ages[older]]
            self.f_at: list[int] = []
        self.sources, self.time = [s.name for s in observations.sources], observations.time
        for t in range(len(self.f_at), observations.steps):
            self.selectivities.reach(t // model.steps)
            if model.recruit_shares[t % model.steps] > 0:
                self.parameters.add(f"log_recruits[{self.time[t]:.6g}]")
            self.f_at.append(self.parameters.add(f"log_f[{self.time[t]:.6g}]"))

    def pose(self, observations: Observations) -> Problem:
        settings, model, steps = self.settings, self.assumptions.model, observations.steps
        if not steps or not observations.indices:
            raise InputError("CatchAtAge needs past catches and at least one index of abundance")
        counts = data_arrays.counts(observations, "age", model.ages)
        self._lay_out(observations)
        sources, f_at = data_arrays.lay_out(observations), np.array(self.f_at)
        shares = model.recruit_shares[np.arange(steps) % model.steps]
        lognormal = settings.compositions == "lognormal"
        return Problem(
            sources=sources,
            counts=counts,
            sampled=np.einsum("rkta->rkt", counts) > 0,
            composition_precision=lognormal / settings.composition_sd**2,
            weights=data_arrays.weights(self.assumptions, observations),
            natural_mortality=by_step(model.natural_mortality, steps, model.steps),
            fecundity=by_step(self.fecundity, steps, model.steps),
            ages=self.assumptions.biology.ages,
            initial_shape=self.unfished[0],
            recruit_shares=shares,
            highest_log_f=math.log(self.assumptions.max_f),
            f_priors=self.f_priors,
            caught=steps - data_arrays.uncaught_steps(observations),
            initial_at=self.initial_at,
            f_at=f_at,
            trust=weights.weights_for(
                sources.precision, counts, reweight=settings.reweight, multinomial=not lognormal
            ),
            recruits=recruits_for(
                model,
                np.where(shares > 0, f_at - 1, -1),
                settings.recruitment_sd,
                on_curve=self.autocorrelated,
                weighed=settings.reweight,
                autocorrelated=self.autocorrelated,
            ),
            curves=self.selectivities.curves(steps),
            cohorts=cohorts_for(model, steps),
            values=np.zeros(f_at[-1] + 1),
            fishing=np.zeros(steps),
            d_log_f=np.zeros(steps),
            totals=np.zeros((3, steps)),
            shares=np.zeros((steps, model.ages)),
            seen=np.zeros((steps, model.ages)),
            d_seen=np.zeros((steps, model.ages)),
        )

    def names(self, problem: Problem) -> list[str]:
        return self.parameters.names[: len(problem.values)]

    def neutral(self, problem: Problem) -> Array:
        """An even stock, fished moderately."""
        seen = problem.sources.precision[:, 0] > 0
        catch = np.exp(problem.sources.log_values[:, 0]) * seen
        mean_catch = np.maximum(catch.mean(axis=1), 1e-9)[:, None]
        fish = self.selectivities.neutral * self.unfished.mean(axis=0)
        per_recruit = (fish * problem.weights[0].mean(axis=0)).sum()
        f = _NEUTRAL_F / self.assumptions.model.steps

        starts = np.array(self.parameters.starts[: len(problem.values)])
        recruits = np.log(mean_catch / (f * per_recruit / 2))  # half the stock is fished away
        x = np.where(np.isnan(starts), recruits, starts)
        x[:, problem.f_at] = np.log(f / 2 * np.where(seen, catch / mean_catch, 1.0))
        return x

    def fixed(self, problem: Problem) -> Array:
        fixed = np.zeros(len(problem.values), dtype=bool)
        fixed[self.parameters.held] = True
        return fixed

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        """The last fit, with its latest recruits and curve, and F in proportion to the catch."""
        known, x, at = earlier.shape[1], neutral.copy(), problem.recruits.at
        x[:, :known] = earlier
        if len(latest := at[(at >= 0) & (at < known)][-3:]):
            x[:, at[at >= known]] = earlier[:, latest].sum(axis=1, keepdims=True) / len(latest)
        for i, j in self.parameters.copies.items():
            if i >= known:
                x[:, i] = x[:, j]
        fitted, new = np.split(problem.f_at, [self.refit_from(problem.f_at, known)])
        fished = ~problem.sources.closed[:, : len(fitted)]
        latest = fitted[len(fitted) - 1 - np.argmax(fished[:, ::-1], axis=1), None]
        shift = np.take_along_axis(earlier - neutral[:, :known], latest, axis=1)
        x[:, new] = neutral[:, new] + shift
        return x

    def history(self, problem: Problem, x: Array) -> History:
        def numbers(at: Array, scale: Array) -> Array:
            return np.where(at >= 0, scale * np.exp(x[:, at]), 0.0)

        rows = problem.curves.row_of[0]
        if not self.selectivities.changes:
            rows = rows[: self.assumptions.model.steps]
        return History(
            numbers(problem.initial_at, problem.initial_shape),
            numbers(problem.recruits.at, problem.recruit_shares),
            np.exp(x[:, problem.f_at]) * ~problem.sources.closed,
            self._rows(problem, x, rows),
        )

    def index_selectivities(self, problem: Problem, x: Array) -> dict[str, Array]:
        own = [k for k in self.selectivities.own if k]
        curves = self._rows(problem, x, problem.curves.row_of[own, -1])
        return {self.sources[k]: curves[:, i] for i, k in enumerate(own)}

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

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        rows = []
        for row in x:
            self._run(problem, row)
            found = weights.named(problem.trust, self.sources, "age")
            rows.append(fitted_prior(problem.recruits) | found)
        own = {name: np.array([row[name] for row in rows]) for name in rows[0]}
        return super().derived(problem, x) | own

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        mean, cohorts, compared = self._run(problem, x), problem.cohorts, []
        for k, series in enumerate(observations.sources):
            timing = problem.sources.timing[k]
            present = mean if timing < 0 else cohorts.numbers * cohorts.survived**timing
            seen = present * problem.curves.rows[problem.curves.row_of[k, : len(mean)]]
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
        self._run(problem, x)
        parts = {"recruitment": float(problem.recruits.found[0])}
        if self.settings.dome_sd or self.settings.change_sd:
            parts["selectivity"] = float(curve_priors(problem.curves, x, np.zeros(len(x))))
        return parts | weights.relief(problem.trust)

    def _run(self, problem: Problem, x: Array) -> Array:
        """Mean numbers by step and age. The problem's working arrays keep the rest."""
        self.evaluate(problem, 0, np.array(x), np.empty(len(x)))
        return problem.cohorts.numbers * problem.cohorts.alive

    def _rows(self, problem: Problem, x: Array, rows: Array) -> Array:
        out = np.empty((len(x), len(rows), len(problem.ages)))
        find_rows(problem.curves, np.array(x, order="C"), np.array(rows), out)
        return out
