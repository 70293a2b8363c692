"""ADAPT's data laid out for its kernel, and what a fit of them says."""

import math
from dataclasses import replace

import numpy as np

from estimators.adapt import kernel
from estimators.adapt.data import catch_numbers, survey_numbers
from estimators.adapt.kernel import Problem
from estimators.adapt.samples import Sample, fill_from, read_samples
from estimators.adapt.settings import Adapt
from estimators.estimate import Estimate
from estimators.fitting import data_arrays
from estimators.fitting.age_structured import RECENT_YEARS, AgeStructured, History
from estimators.fitting.cohorts import by_step
from estimators.fitting.data_arrays import explains_little, freedom
from estimators.fitting.densities import log_present
from estimators.fitting.method import Compared
from estimators.fitting.settings import assume, with_indices
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio

_NEUTRAL_F = 0.3
_OLDEST_F_AGES = 5
_log_present = np.vectorize(lambda z, timing: log_present(z, timing)[0], otypes=[float])


class AdaptModel(AgeStructured):
    kernels = kernel.negative_log_likelihood

    def __init__(self, settings: Adapt, assumptions: Assumptions | None) -> None:
        self.settings, self.in_loop = settings, False
        self.assumptions = assume(settings, assumptions)
        biology = self.assumptions.biology
        self.ages = biology.ages[: len(biology.ages) - biology.plus_group]
        if biology.steps_per_year != 1:
            raise InputError(f"Adapt needs one step a year, not {biology.steps_per_year}")
        # One age's F is noisy, but the younger half may not be fully selected.
        usual = min(max(len(self.ages) // 2, 1), _OLDEST_F_AGES)
        self.oldest_f_ages = settings.oldest_f_ages or usual
        if self.oldest_f_ages >= len(self.ages):
            raise InputError(
                f"oldest_f_ages is {self.oldest_f_ages}, but only {len(self.ages) - 1} ages "
                f"come before age {self.ages[-1]:g}"
            )
        self.samples: dict[tuple[str, int], Sample] = {}

    def __call__(self, observations: Observations) -> Estimate:
        # A closure can untie any cohort, so each keeps a parameter whatever the batch holds.
        self.in_loop = True
        return super().__call__(observations)

    def pose(self, observations: Observations) -> Problem:
        settings, ages, years = self.settings, len(self.ages), observations.steps
        if self.in_loop:
            observations = data_arrays.with_catch_repeated(observations)
        self._take(observations)
        catch = np.ascontiguousarray(self.catch[..., :ages])
        oldest_from = ages - 1 - self.oldest_f_ages
        tied = np.zeros((len(catch), years + ages - 1), dtype=bool)
        tied[:, :years] = (catch[..., -1] > 0) & catch[..., oldest_from:-1].any(axis=2)
        listed = self.in_loop | ~tied.all(axis=0)

        given, laid = settings.year_weights or {}, data_arrays.lay_out(self.data)
        year_weights = np.array([given.get(int(year), 1.0) for year in observations.time])
        coverage = data_arrays.coverage(self.data, self.catch.shape[2])
        log_index, precision = np.zeros((2, len(catch), len(self.surveys), ages, years))
        groups, priors = [], []
        for s, series in enumerate(self.surveys):
            found = survey_numbers(series, self.weights[series.name], coverage[s + 1])
            numbers, variance = (values[..., :ages].transpose(0, 2, 1) for values in found)
            log_index[:, s] = np.log(np.nan_to_num(numbers, nan=1.0))
            precision[:, s] = np.where(np.isnan(numbers), 0.0, year_weights / variance)
            prior = laid.log_catchability[s + 1], laid.catchability_precision[s + 1]
            runs = self._runs(np.flatnonzero(coverage[s + 1, :ages]), prior[1] > 0)
            groups += [[(s * ages + a) * years for a in run] for run in runs]
            priors += [prior if run is runs[-1] else (0.0, 0.0) for run in runs]
        precision = precision.reshape(len(catch), -1)
        seen = [precision[:, first:end].any(axis=1) for first, end in groups]
        needed, data = (~tied).sum(axis=1) + np.sum(seen, axis=0), (precision > 0).sum(axis=1)
        self.too_few = data <= needed
        return Problem(
            catch=catch,
            tied=tied,
            log_index=log_index.reshape(len(catch), -1),
            precision=precision,
            freedom=freedom(data[:, None], needed)[:, 0].copy(),
            mortality_factor=np.ones(len(catch)),
            natural_mortality=np.ascontiguousarray(self.mortality[:, :ages]),
            timing=laid.timing[1:].copy(),
            groups=np.array(groups, dtype=np.int64).reshape(-1, 2),
            priors=np.array(priors, dtype=float).reshape(-1, 2),
            oldest_from=int(oldest_from),
            oldest_ratio=float(settings.oldest_f_ratio),
            shrinkage_sd=float(settings.shrinkage_sd),
            cohort_at=np.where(listed, np.cumsum(listed) - 1 + self.in_loop, -1),
            scale_at=0 if self.in_loop else int(listed.sum()),
            log_numbers=np.zeros((years, ages)),
            fishing=np.zeros((years, ages)),
            d_log_numbers=np.zeros((years, ages)),
            d_fishing=np.zeros((years, ages)),
            pull=np.zeros(precision.shape[1]),
            log_q=np.zeros(len(groups)),
        )

    def names(self, problem: Problem) -> list[str]:
        born = self.data.first_year - self.ages[-1] + np.flatnonzero(problem.cohort_at >= 0)
        names = [f"log_survivors[{year:g}]" for year in born]
        names.insert(problem.scale_at, "log_sd_scale")
        return names

    def neutral(self, problem: Problem) -> Array:
        """Survivors that would have given each age's mean catch at a moderate F."""
        years, ages = problem.fishing.shape
        mean = problem.catch.mean(axis=1)
        # Young fish are little caught, but there are at least as many of them as of their elders.
        mean = np.maximum.accumulate(mean[:, ::-1], axis=1)[:, ::-1]
        last_age = np.minimum(years + ages - 2 - np.arange(years + ages - 1), ages - 1)
        survivors = np.log(np.maximum(mean[:, last_age], 1e-12) / _NEUTRAL_F)
        listed = problem.cohort_at >= 0
        x = np.zeros((len(mean), listed.sum() + 1))
        x[:, problem.cohort_at[listed]] = np.where(problem.tied, 0.0, survivors)[:, listed]
        return x

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        """The last fit's survivors, less what has died since."""
        (years, ages), known = problem.fishing.shape, earlier.shape[1]
        x = super().guess(problem, neutral, earlier)
        for t in range(years - (x.shape[1] - known), years):
            alive = problem.cohort_at[t : t + ages - 1][::-1]  # at the second age and on
            numbers, half = np.exp(x[:, alive]), np.exp(-problem.natural_mortality[t, 1:] / 2)
            left = np.maximum(numbers * half - problem.catch[:, t, 1:], 0.2 * numbers * half)
            x[:, alive] = np.log(left * half)
        x[:, problem.cohort_at] *= ~problem.tied
        return x

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        return super().estimate(problem, x, failed | self.too_few)

    def history(self, problem: Problem, x: Array, catch: Array | None = None) -> History:
        """The plus group starts from its catch, and then fills with younger fish's survivors."""
        numbers, fishing, _ = self._run(problem, x)
        first = numbers[:, 0]
        if self.assumptions.biology.plus_group:
            caught = (self.catch if catch is None else catch)[:, 0]
            plus = first[:, -1] * ratio(caught[:, -1], caught[:, -2], 1.0)
            first = np.column_stack([first, plus])
            fishing = np.concatenate([fishing, fishing[..., -1:]], axis=2)
        level = fishing.max(axis=2)
        fished = level > 0
        recent = fished & (np.cumsum(fished[:, ::-1], axis=1)[:, ::-1] <= RECENT_YEARS)
        coming = (fishing * recent[..., None]).sum(axis=1, keepdims=True)
        coming = ratio(coming, coming.max(axis=2, keepdims=True), 1.0)
        selectivity = np.where(fished[..., None], ratio(fishing, level[..., None]), coming)
        return History(first, numbers[..., 0], level, np.concatenate([selectivity, coming], axis=1))

    def index_selectivities(self, problem: Problem, x: Array) -> dict[str, Array]:
        q = self._catchability(problem, self._run(problem, x)[2])
        covered = data_arrays.coverage(self.data, self.catch.shape[2])[1:]
        q = q[..., np.minimum(np.arange(covered.shape[1]), q.shape[2] - 1)] * covered
        q = ratio(q, q.max(axis=2, keepdims=True))
        return {series.name: q[:, s] for s, series in enumerate(self.surveys)}

    def expected(self, problem: Problem, x: Array) -> Array:
        """The fitted surveys, (survey, age, year)."""
        numbers, fishing, log_q = self._run(problem, x[None])
        mortality = (fishing[0] + problem.natural_mortality).T
        present = numbers[0].T * np.exp(_log_present(mortality, problem.timing[:, None, None]))
        return np.maximum(present * self._catchability(problem, log_q)[0, ..., None], 1e-300)

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        expected = self.expected(problem, x)
        precision = problem.precision[0].reshape(expected.shape)
        observed = np.where(
            precision > 0, np.exp(problem.log_index[0].reshape(expected.shape)), np.nan
        )
        sd = math.exp(x[problem.scale_at]) * np.sqrt(ratio(1.0, precision, np.nan))
        tables = np.stack([observed, expected, sd], axis=2)
        return [
            Compared(f"{series.name} age {age:g}", "values", *tables[s, a])
            for s, series in enumerate(self.surveys)
            for a, age in enumerate(self.ages)
            if precision[s, a].any()
        ]

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        return {"variance": float(problem.freedom[0] * x[problem.scale_at])}

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        if self.too_few[0]:
            return ["there are too few survey values for the parameters"]
        if explains_little(self.compare(problem, self.data, x)):
            return ["the cohorts explain almost none of the change in the surveys"]
        return []

    def _take(self, data: Observations) -> None:
        """Keep the sources in use, and the catch in numbers."""
        settings, biology = self.settings, self.assumptions.biology
        if settings.samples is not None and not self.in_loop:
            self.samples = read_samples(settings.samples, data, biology.ages)
            data = fill_from(self.samples, data, len(biology.ages))
        chosen = with_indices(data, settings.indices).indices
        self.surveys = tuple(series for series in chosen if series.at_age is not None)
        if not data.steps or len(self.surveys) < max(len(settings.indices or ()), 1):
            raise InputError(
                "Adapt needs past catches, and surveys at age to tune to (in the loop, an Index "
                "with age_samples)"
            )
        self.data = data = replace(data, indices=self.surveys)
        for series in data.sources:
            if series.at_age is not None and series.at_age.shape[2] != len(biology.ages):
                raise InputError(f"{series.name}: at_age needs {len(biology.ages)} ages")
        weights = data_arrays.weights(self.assumptions, data)
        self.weights = {series.name: weights[k] for k, series in enumerate(data.sources)}
        self.catch = catch_numbers(data.catch, weights[0], data.time)
        self.mortality = by_step(self.assumptions.model.natural_mortality, data.steps, 1)

    def _runs(self, covered: Array, known: bool) -> list[tuple[int, int]]:
        """The runs of a survey's ages that share one q."""
        if not len(covered):
            return []
        plateau = covered[len(covered) // 2] if known else covered[-1]
        if self.settings.plateau_age is not None:
            plateau = np.searchsorted(self.ages, self.settings.plateau_age - 1e-9)
            plateau = np.clip(plateau, covered[0], covered[-1])
        return [(a, a + 1) for a in covered[covered < plateau]] + [(plateau, covered[-1] + 1)]

    def _run(self, problem: Problem, x: Array) -> tuple[Array, Array, Array]:
        """Numbers and F by (row, year, age), and ln q by (row, group)."""
        tables = np.empty((2, len(x), *problem.fishing.shape))
        log_q = np.empty((len(x), len(problem.groups)))
        kernel.run(problem, np.array(x, order="C"), np.empty(x.shape[1]), tables, log_q)
        return np.exp(tables[0]), tables[1], log_q

    def _catchability(self, problem: Problem, log_q: Array) -> Array:
        """By (row, survey, age); zero at an age with no data."""
        q, years = np.zeros((len(log_q), len(self.surveys) * len(self.ages))), self.data.steps
        for g, (first, end) in enumerate(problem.groups):
            seen = problem.precision[0, first:end].any()
            q[:, first // years : end // years] = seen * np.exp(log_q[:, g, None])
        return q.reshape(len(q), len(self.surveys), -1)
