"""`LengthSpr` for one batch: from data to a problem, and from a fit to an estimate."""

import math
from dataclasses import replace

import numpy as np

from estimators.estimate import Estimate
from estimators.fitting import data_arrays
from estimators.fitting.age_structured import last_year_of
from estimators.fitting.method import Compared, Likelihood
from estimators.fitting.settings import assume
from estimators.length_spr import kernel
from estimators.length_spr.kernel import FIRST_PERIOD, Problem
from estimators.length_spr.settings import LengthSpr
from estimators.lengths import life_history
from estimators.lengths.sizes import Sizes
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, lazy
from operating_models.dynamics.assembly import with_pattern
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.dynamics.growth import logistic
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.step import yearly_f

_PRIOR_SDS = {"full_f": 2.0, "a50": 1.0, "width": 1.0}  # about M, the age of maturity and its half
_GROWTH_A_STEP = 0.1  # the most of k in one step, if the steps are ours to choose
_FEWEST_BINS = 3  # with fish in them; fewer cannot show both selectivity and mortality


class EquilibriumEstimate(Estimate):
    """Gives `f`, `depletion` and reference Fs, but nothing in tonnes."""

    def __init__(self, references: ReferencePoints, f: Array, failed: Array) -> None:
        super().__init__(failed=failed, f=f)
        self._references = references

    @lazy
    def depletion(self) -> Array:
        return equilibrium(self._references.model, self.f).spawning / self._references["b0"]

    def reference_f(self, name: str) -> Array:
        return self._references[name].copy()


class LengthSprModel(Likelihood):
    kernels = kernel.negative_log_likelihood

    def __init__(self, settings: LengthSpr, nominal: Assumptions | None) -> None:
        self.settings, self.nominal = settings, nominal
        self.is_set_up = False  # that waits for the length bins
        self.latest_only = False

    def __call__(self, observations: Observations) -> Estimate:
        self.latest_only = True
        uncaught = data_arrays.uncaught_steps(observations)
        return super().__call__(observations.before(observations.steps - uncaught))

    def _set_up(self, observations: Observations) -> None:
        settings, nominal = self.settings, self.nominal
        if nominal is None:
            if settings.weight is None and settings.length_weight is None:
                settings = replace(settings, length_weight=(1.0, 3.0))
            steps = observations.steps_per_year
            if steps == 1 and settings.k and life_history.is_unstepped(settings):
                steps = math.ceil(settings.k / _GROWTH_A_STEP - 1e-9)
            nominal = life_history.from_scratch(settings, settings.steps_per_year or steps)
        life_history.check_frame(settings, nominal)
        self.sizes = Sizes(settings, assume(settings, nominal), observations.length_bins)
        if observations.steps_per_year not in (1, nominal.biology.steps_per_year):
            raise InputError(
                f"the data have {observations.steps_per_year} steps a year; the biology "
                f"{nominal.biology.steps_per_year}"
            )

    def pose(self, observations: Observations) -> Problem:
        if observations.catch.at_length is None or not observations.steps:
            raise InputError("LengthSpr needs length compositions of the catch; there are none")
        if not self.is_set_up:
            self._set_up(observations)
            self.is_set_up = True
        sizes, steps, seasons = self.sizes, observations.steps, observations.steps_per_year
        back = (steps - 1 - np.arange(steps)) // (self.settings.years * seasons)
        periods = 1 if self.latest_only else back[0] + 1
        self.period_at = periods - 1 - back
        by_step = data_arrays.counts(replace(observations, indices=()), "length", len(sizes.bins))[
            :, 0
        ]
        counts = np.zeros((observations.replicates, periods, seasons, len(sizes.bins)))
        for t in np.flatnonzero(self.period_at >= 0):
            counts[:, self.period_at[t], t % seasons] += by_step[:, t]
        if not self.latest_only and not counts.any():
            raise InputError("the catch's length compositions hold no fish")

        whole = sizes.assumptions.model
        self.now = (steps - 1) // seasons * whole.steps
        model, ages = last_year_of(whole, self.now), sizes.assumptions.biology.ages
        self.mortality = float(model.natural_mortality.mean() * model.steps)
        mature = max(ages[sizes.maturing_class], ages[1] - ages[0])
        medians = {"full_f": self.mortality, "a50": mature, "width": mature / 2}
        starts = observations.time[np.searchsorted(self.period_at, np.arange(periods))]
        self.given = sizes.given(self.settings) + [
            (f"{name}[{start:.6g}]", medians[name], sd)
            for start in starts
            for name, sd in _PRIOR_SDS.items()
        ]
        return Problem(
            counts=counts,
            sampled=counts.sum(axis=3) > 0,
            season_of=np.arange(model.steps) % seasons,
            row_at=sizes.row_at(self.now + model.steps)[self.now :].copy(),
            ages=ages,
            quantities=life_history.quantities_for(self.given, 0),
            growth=sizes.growth(),
            model=model._replace(pattern=np.full((1, model.steps, 1), 1 / model.steps)),
            caught=np.zeros((model.steps, model.ages)),
            d_caught=np.zeros((model.steps, model.ages)),
            at_length=np.zeros((2, len(sizes.bins))),
        )

    def names(self, problem: Problem) -> list[str]:
        return [f"log_{name}" for name, _, sd in self.given if sd]

    def neutral(self, problem: Problem) -> Array:
        """The priors, but half selected where the lengths first reach half their mode."""
        quantities, fish = problem.quantities, problem.counts.sum(axis=2)
        x = np.tile(np.log(quantities.given[quantities.at >= 0]), (len(fish), 1))
        rising = self.sizes.bins[np.argmax(fish >= fish.max(axis=2, keepdims=True) / 2, axis=2)]
        lengths = np.maximum.accumulate(self.sizes.mean[problem.row_at[0]])
        a50 = np.interp(rising, lengths, problem.ages)
        a50 = np.clip(a50, np.diff(problem.ages)[0] / 2, 2 * quantities.given[FIRST_PERIOD + 1])
        x[:, quantities.at[FIRST_PERIOD + 1 :: 3]] = np.log(a50)
        x[:, quantities.at[FIRST_PERIOD + 2 :: 3]] = np.log(a50 / 2)
        return x

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        """Always neutral: the last fit was of other fish, and must not pick this one's optimum."""
        return neutral

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        too_few = self._too_few(problem)[:, -1]
        return EquilibriumEstimate(*self._fished(problem, x, -1), failed | too_few)

    def series(self, problem: Problem, x: Array) -> dict[str, Array]:
        values, periods = life_history.values_at(problem.quantities, x), problem.sampled.shape[1]
        lengths = self.sizes.lengths(values)[0][:, problem.row_at[0]]
        lengths = np.broadcast_to(lengths, (len(x), len(problem.ages)))
        names = ("f", "f_over_m", "spr", "depletion", "f_over_f40", "l50")
        out = np.full((len(names), len(x), periods), np.nan)
        for period in np.flatnonzero(problem.sampled[0].any(axis=1)).tolist():
            references, f = self._fished(problem, x, period)
            fished, b0 = equilibrium(references.model, f), references["b0"]
            a50 = values[:, FIRST_PERIOD + 3 * period + 1]
            out[..., period] = (
                f,
                f / self.mortality,
                fished.spawning_per_recruit / b0,
                fished.spawning / b0,
                f / references["f40"],
                [np.interp(age, problem.ages, row) for age, row in zip(a50, lengths, strict=True)],
            )
        return dict(zip(names, out[..., self.period_at], strict=True))

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        """Of the last period that has lengths."""
        period = np.flatnonzero(problem.sampled[0].any(axis=1))[-1]
        references, values = (
            self._fished(problem, x, period)[0],
            life_history.values_at(problem.quantities, x),
        )
        first = FIRST_PERIOD + 3 * period
        return (
            {name: references[name] for name in ("f40", "fb40")}
            | {name: values[:, first + j] for j, name in enumerate(_PRIOR_SDS)}
            | {n: values[:, j] for j, (n, _, sd) in enumerate(self.given[:FIRST_PERIOD]) if sd}
        )

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        self.evaluate(problem, 0, np.array(x), np.empty(len(x)))
        fish: Array = np.zeros(problem.counts.shape[1:])
        for period in range(len(fish)):
            kernel.catch_at_age(problem, FIRST_PERIOD + 3 * period)
            by_step = (problem.caught[..., None] * problem.growth.key[problem.row_at]).sum(axis=1)
            np.add.at(fish[period], problem.season_of, by_step)
        season = np.arange(observations.steps) % observations.steps_per_year
        counts = data_arrays.counts(replace(observations, indices=()), "length", fish.shape[-1])[
            0, 0
        ]
        return [self.sizes.compare(observations.catch.name, counts, fish[self.period_at, season])]

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        found = self.sizes.warnings(
            life_history.values_at(problem.quantities, x[None]), problem.counts[0]
        )
        for period in np.flatnonzero(self._too_few(problem)[0] & problem.sampled[0].any(axis=1)):
            label = self.given[FIRST_PERIOD + 3 * period][0]
            found.append(f"{label} rests on fish in fewer than {_FEWEST_BINS} length bins")
        return found

    def _too_few(self, problem: Problem) -> Array:
        return problem.counts.any(axis=2).sum(axis=2) < _FEWEST_BINS

    def _fished(self, problem: Problem, x: Array, period: int) -> tuple[ReferencePoints, Array]:
        """One period's reference points and its F, in the one definition of F, by row."""
        values = life_history.values_at(problem.quantities, x)
        full_f, a50, width = values[:, FIRST_PERIOD:].reshape(len(x), -1, 3)[:, period].T
        model = last_year_of(self.sizes.assumed(values).model, self.now)
        curve = logistic(problem.ages, a50[:, None], width[:, None])[:, None, None]
        curve = np.repeat(curve, model.steps, axis=1)
        model = model._replace(
            selectivity=curve, landed=curve * model.landed, discarded=curve * model.discarded
        )
        even = np.ones((len(x), model.steps, 1)) / model.steps
        model = with_pattern(model, even)
        unfished = equilibrium(model, np.zeros(len(x))).spawning_per_recruit
        shape = np.full(len(x), model.curve[0, 2])
        model = model._replace(curve=np.stack([np.ones(len(x)), unfished, shape], axis=1))
        f = yearly_f(model, np.arange(len(x)), even * full_f[:, None, None])[:, 0]
        return ReferencePoints(model, len(x)), f
