"""The catch-at-length model for one batch: from data to a problem, and from a fit to a history."""

import math
from dataclasses import replace

import numpy as np

from estimators.catch_at_length import kernel
from estimators.catch_at_length.kernel import HYPERSTABILITY, LOG_R0, MORTALITY, Problem
from estimators.catch_at_length.selectivity import Blocks
from estimators.catch_at_length.settings import CatchAtLength
from estimators.estimate import Estimate
from estimators.fitting import data_arrays, weights
from estimators.fitting.age_structured import AgeStructured, History, last_year_of
from estimators.fitting.cohorts import by_step, cohorts_for
from estimators.fitting.method import Compared
from estimators.fitting.optimiser import Fits, prepare
from estimators.fitting.recruits import fitted_prior, recruits_for
from estimators.fitting.settings import assume
from estimators.lengths.kernel import FIRST_LENGTH, LINF, SD_INTERCEPT, SD_SLOPE, K
from estimators.lengths.life_history import check_frame, from_scratch, quantities_for, values_at
from estimators.lengths.sizes import Sizes
from estimators.lengths.spawners import spawners_for
from operating_models import Assumptions, InputError, Observations, by
from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.simulation.assumed import Assumed

_RECRUITMENT_SD = 0.6
_NEUTRAL_F = 0.3  # times M; a cold fit starts from the stock that gives the mean catch at this F
_NEGLIGIBLE_F = 1e-3  # times M; a stock fished so lightly has no scale
_EXACT = 1e12  # the precision of a catchability that is held fixed
_MEANS = (LINF, K, FIRST_LENGTH)
_STAGES = ((), ((*_MEANS, SD_INTERCEPT, SD_SLOPE), _MEANS))  # what each stage holds at its prior
_PER_FISH = {"biomass": 0, "spawning": 1, "numbers": -1}


class CatchAtLengthModel(AgeStructured):
    kernels = kernel.negative_log_likelihood

    def __init__(self, settings: CatchAtLength, nominal: Assumptions | None) -> None:
        self.settings, self.nominal = settings, nominal
        self.autocorrelated = settings.recruitment != "independent"
        self.usual_recruits = "autocorrelated" if self.autocorrelated else "mean"
        self.sources: list[str] = []
        self.time, self._has_begun = np.zeros(0), False

    def _set_up(self, observations: Observations) -> None:
        """What waits for the first data, since weights depend on the length bins."""
        settings = self.settings
        nominal = self.nominal or from_scratch(settings, observations.steps_per_year)
        check_frame(settings, nominal)
        self.sizes = Sizes(settings, assume(settings, nominal), observations.length_bins)
        self.assumptions = self.sizes.assumptions
        self.blocks = Blocks(settings, self.sizes, observations)
        self.sources = [series.name for series in observations.sources]
        self.is_cpue = np.array([False] + [series.fishery for series in observations.indices])
        self.mortality = float(self.assumptions.biology.natural_mortality.mean())
        self.unfished = self._unfished(self.assumptions, 1)[0]
        sds = settings.estimate
        self.given = [
            *self.sizes.given(settings),
            ("natural_mortality", self.mortality, sds.get("natural_mortality", 0.0)),
            ("hyperstability", settings.hyperstability or 1.0, sds.get("hyperstability", 0.0)),
            *self.blocks.given,
        ]

    def pose(self, observations: Observations) -> Problem:
        if observations.steps < 2 * observations.steps_per_year:
            raise InputError("CatchAtLength needs at least two years of data")
        if not self.sources:
            self._set_up(observations)
        settings, model, steps = self.settings, self.assumptions.model, observations.steps
        self.time, each, bins = observations.time, observations.sources, len(self.sizes.bins)
        counts = data_arrays.counts(observations, "length", bins)
        counts *= settings.sample_scale
        growth, quantities = self.sizes.growth(), quantities_for(self.given, LOG_R0 + 1)
        follows = np.array([0] + [_PER_FISH[series.measure] for series in each[1:]])

        # Parameters by step come last and in order, so that more data only lengthen the vector.
        deviates = settings.initial_deviations is not False
        size = max(quantities.at.max(), LOG_R0) + 1
        older = deviates & (self.unfished[0] > 0) & (np.arange(model.ages) > 0)
        enters = model.recruit_shares[np.arange(steps) % model.steps] > 0
        enters[0] &= deviates
        f_at = size + older.sum() + np.cumsum(1 + enters) - 1
        sources, reweight = self._lay_out(observations), settings.reweight is not False
        return Problem(
            sources=sources,
            counts=counts,
            sampled=counts.sum(axis=3) > 0,
            is_cpue=self.is_cpue,
            weights=data_arrays.weights(self.assumptions, observations),
            follows=np.where(growth.estimated and len(growth.at_length), follows, -1),
            row_at=self.sizes.row_at(steps),
            mortality_shape=by_step(model.natural_mortality, steps, model.steps) / self.mortality,
            typical_log_f=math.log(_NEUTRAL_F * self.mortality / model.steps),
            highest_f=float(self.assumptions.max_f),
            initial_at=np.where(older, size + np.cumsum(older) - 1, -1),
            f_at=f_at,
            quantities=quantities,
            growth=growth,
            curves=self.blocks.curves(growth, steps),
            spawners=spawners_for(model, steps, self.mortality),
            recruits=recruits_for(
                model,
                np.where(enters, f_at - 1, -1),
                settings.recruitment_sd or _RECRUITMENT_SD,
                on_curve=True,
                weighed=reweight,
                autocorrelated=self.autocorrelated,
            ),
            trust=weights.weights_for(
                sources.precision, counts, reweight=reweight, multinomial=True
            ),
            cohorts=cohorts_for(model, steps),
            fishing=np.zeros(steps),
            fishable=np.zeros(steps),
            d_log_f=np.zeros(steps),
            predicted=np.zeros((len(each), steps)),
            log_q=np.zeros(len(each)),
            pull=np.zeros(steps),
            shares=np.zeros((steps, model.ages)),
            seen=np.zeros((len(each), steps, model.ages)),
            d_seen=np.zeros(model.ages),
            at_length=np.zeros(bins),
            d_at_length=np.zeros((steps, bins)),
        )

    def _lay_out(self, observations: Observations) -> data_arrays.Sources:
        settings, laid = self.settings, data_arrays.lay_out(observations)
        sd = settings.estimate.get("catchability")
        for k, series in enumerate(observations.indices, 1):
            if series.fishery and settings.cpue_cv:
                seen = laid.precision[:, k] > 0
                laid.precision[:, k] = seen / math.log1p(settings.cpue_cv**2)
            elif not series.fishery and (settings.catchability or sd is not None):
                if not (q := settings.catchability or series.catchability):
                    raise InputError(f"a prior on {series.name}'s catchability needs its value")
                laid.log_catchability[k] = math.log(q)
                laid.catchability_precision[k] = sd**-2 if sd else _EXACT
        return laid

    def minimise(self, problem: Problem, fits: Fits, neutral: Array) -> None:
        if problem.growth.estimated and not self._has_begun:
            self._choose_start(problem, fits, neutral)
        self._has_begun = True
        self.kernels.fit(problem, fits, neutral)

    def stranded(self, problem: Problem, fits: Fits, neutral: Array) -> Array:
        unfished = self._has_no_scale(problem, fits.parameters)
        return unfished | super().stranded(problem, fits, neutral)

    def _choose_start(self, problem: Problem, fits: Fits, neutral: Array) -> None:
        """Growth has several optima, so free it in stages as well as at once, and keep the best."""
        at, start, best = problem.quantities.at, fits.parameters.copy(), fits.value.copy()
        for stages in _STAGES:
            x = start
            for held in (*stages, ()):
                places = at[list(held)]
                trial = prepare(x, fixed=fits.fixed | np.isin(np.arange(x.shape[1]), places))
                self.kernels.fit(problem, trial, x)
                x = np.where(trial.failed[:, None], x, trial.parameters)
            better = ~trial.failed & (trial.value < best)
            fits.parameters[better], best = x[better], np.where(better, trial.value, best)

    def names(self, problem: Problem) -> list[str]:
        ages = self.assumptions.biology.ages
        names = ["log_r0", *(f"log_{name}" for name, _, sd in self.given if sd)]
        names += [f"initial_deviation[{age:.6g}]" for age in ages[problem.initial_at >= 0]]
        for time, i in zip(self.time, problem.recruits.at, strict=True):
            names += [f"log_relative_recruits[{time:.6g}]"] * int(i >= 0) + [
                f"log_fishing[{time:.6g}]"
            ]
        return names

    def neutral(self, problem: Problem) -> Array:
        """An even stock at the priors, as large as a survey of known q or a moderate F implies."""
        laid, quantities = problem.sources, problem.quantities
        x = np.zeros((len(laid.closed), problem.f_at[-1] + 1))
        x[:, quantities.at[quantities.at >= 0]] = np.log(quantities.given[quantities.at >= 0])

        def per_recruit(k: int) -> float:
            curve = self.blocks.selectivity(k, quantities.given[None], 1, 1)[0, 0]
            weight = problem.weights[k, : len(self.unfished)]
            return 0.7 * (curve * self.unfished * weight).sum(axis=1).mean()  # some are fished away

        seen = laid.precision > 0
        values = np.exp(laid.log_values) * seen
        mean_catch = np.maximum(values[:, 0].mean(axis=1), 1e-9)
        r0 = mean_catch / (math.exp(problem.typical_log_f) * per_recruit(0))
        for k in np.flatnonzero(laid.catchability_precision * ~self.is_cpue).tolist():
            mean = ratio(values[:, k].sum(axis=1), seen[:, k].sum(axis=1))
            surveyed = mean / (math.exp(laid.log_catchability[k]) * per_recruit(k))
            r0 = np.where(mean > 0, np.maximum(surveyed, r0 / 2), r0)
        x[:, LOG_R0] = np.log(r0)
        before_deaths = laid.log_values[:, 0] + self.mortality / len(self.unfished) / 2
        x[:, problem.f_at] = np.where(seen[:, 0], before_deaths, problem.typical_log_f)
        return x

    def assumed(self, problem: Problem, x: Array) -> Assumed:
        values = values_at(problem.quantities, x)
        assumed = self.sizes.assumed(values)
        if problem.quantities.at[MORTALITY] < 0:
            return assumed
        scale = by(values[:, MORTALITY] / self.mortality, "draw")
        mortality = assumed.biology.natural_mortality * scale
        return replace(assumed, biology=replace(assumed.biology, natural_mortality=mortality))

    def history(self, problem: Problem, x: Array) -> History:
        def numbers(at: Array, scale: Array) -> Array:
            return scale * np.exp(x[:, LOG_R0, None] + np.where(at >= 0, x[:, at], 0.0))

        model, steps, unfished = self.assumptions.model, len(problem.f_at), self.unfished[None]
        if problem.quantities.at[MORTALITY] >= 0:
            unfished = self._unfished(self.assumed(problem, x), len(x))
        # One more year than the data, so that it is the last block that repeats.
        until = (steps // model.steps + 2) * model.steps
        if not len(self.blocks.starts[0]):
            until = len(self.sizes.rows)
        return History(
            numbers(problem.initial_at, unfished[:, 0]),
            numbers(problem.recruits.at, model.recruit_shares[np.arange(steps) % model.steps]),
            self._fishing(problem, x),
            self.blocks.selectivity(0, values_at(problem.quantities, x), steps, until),
        )

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        return super().estimate(problem, x, failed | self._has_no_scale(problem, x))

    def index_selectivities(self, problem: Problem, x: Array) -> dict[str, Array]:
        values, steps = values_at(problem.quantities, x), len(problem.f_at)
        return {
            self.sources[k]: self.blocks.selectivity(k, values, steps, steps)[:, -1]
            for k in np.flatnonzero(~self.is_cpue)[1:]
        }

    def hyperstability(self, problem: Problem, x: Array) -> dict[str, float]:
        power = float(values_at(problem.quantities, np.atleast_2d(x))[0, HYPERSTABILITY])
        return {self.sources[k]: power for k in np.flatnonzero(self.is_cpue)}

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        values, log_q = values_at(problem.quantities, x), np.empty((len(x), len(self.sources)))
        rows = []
        for row, vector in enumerate(x):
            self._run(problem, vector)
            log_q[row] = problem.log_q
            found = weights.named(problem.trust, self.sources, "length")
            rows.append(fitted_prior(problem.recruits) | found)
        used = np.flatnonzero(problem.sources.precision[0].any(axis=1))
        return (
            super().derived(problem, x)
            | {name: values[:, j] for j, (name, _, sd) in enumerate(self.given) if sd}
            | {f"{self.sources[k]}_catchability": np.exp(log_q[:, k]) for k in used if k}
            | {name: np.array([row[name] for row in rows]) for name in rows[0]}
        )

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        self._run(problem, x)
        cohorts, curves, compared = problem.cohorts, problem.curves, []
        for k, name in enumerate(self.sources):
            timing = problem.sources.timing[k]
            share = cohorts.alive if timing < 0 else cohorts.survived**timing
            seen = cohorts.numbers * share * curves.values[curves.of_step[k], problem.row_at]
            total = (seen * problem.weights[k]).sum(axis=1) * (problem.fishing if k == 0 else 1)
            power = problem.quantities.values[HYPERSTABILITY] if self.is_cpue[k] else 1.0
            compared.append(data_arrays.compare_values(problem.sources, k, name, total**power))
            if problem.sampled[0, k].any():
                fish = (seen[..., None] * problem.growth.key[problem.row_at]).sum(axis=1)
                compared.append(self.sizes.compare(name, problem.counts[0, k], fish))
        return compared

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        self._run(problem, x)
        prior, initial = problem.recruits, x[problem.initial_at[problem.initial_at >= 0]]
        # MESTOCK counts the first recruits among the initial numbers.
        first = prior.deviations[0] ** 2 / (2 * prior.sd**2) * (not self.autocorrelated)
        return {
            "recruitment": float(prior.found[0] - first),
            "initial numbers": float(first + (initial**2).sum() / (2 * prior.sd**2)),
        } | weights.relief(problem.trust)

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        x = super().guess(problem, neutral, earlier)
        first = self.refit_from(problem.f_at, earlier.shape[1])
        x[:, problem.f_at[first:]] = neutral[:, problem.f_at[first:]]
        return x

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        found = self.sizes.warnings(values_at(problem.quantities, x[None]), problem.counts[0])
        if self._has_no_scale(problem, x[None])[0]:
            found.append("the data do not show the stock's size: it is fitted as all but unfished")
        if (high := self._fishing(problem, x[None])[0] > problem.highest_f).any():
            found.append(f"F is above max_f in {self.time[high][0]:.6g}, and is held down")
        if not problem.sources.precision[0, 1:].any():
            found.append("there is no index of abundance, so the trend rests on lengths alone")
        for k in np.flatnonzero(~self.is_cpue).tolist():
            if self.blocks.firsts[k][0] < 0 or not problem.sources.precision[0, k].any():
                continue
            block = self.blocks.block_at(k, len(self.time))
            sampled = problem.sampled[0, k] | (k == 0) & problem.sampled[0, self.is_cpue].any(0)
            for i, start in enumerate((self.time[0], *self.blocks.starts[k])):
                if not sampled[block == i].any():
                    found.append(
                        f"{self.sources[k]} has no lengths in the block from {start:.6g}, so its "
                        "selectivity there rests on the prior"
                    )
        return found

    def _has_no_scale(self, problem: Problem, x: Array) -> Array:
        f = np.where(problem.sources.precision[:, 0] > 0, self._fishing(problem, x), 0.0)
        least = _NEGLIGIBLE_F * self.mortality / self.assumptions.model.steps
        told = (problem.sources.precision > 0) & (problem.sources.catchability_precision > 0)[
            :, None
        ]
        return (f.max(axis=1) < least) & ~told.any(axis=(1, 2))

    def _fishing(self, problem: Problem, x: Array) -> Array:
        out = np.empty((len(x), len(problem.f_at)))
        kernel.find_fishing(problem, np.array(x, order="C"), out)
        return out

    def _run(self, problem: Problem, x: Array) -> None:
        """Leave the first replicate's state at `x` in the problem's working arrays."""
        self.evaluate(problem, 0, np.array(x), np.empty(len(x)))

    @staticmethod
    def _unfished(assumptions: Assumed, draws: int) -> Array:
        first_year = last_year_of(assumptions.model, 0)
        return equilibrium(first_year, np.zeros(draws)).numbers_per_recruit
