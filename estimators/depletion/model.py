"""The depletion estimator's data laid out by season, and what a fit of them says."""

import math

import numpy as np

from estimators.depletion import kernel
from estimators.depletion.cohort import Cells, Cohort, after_longest_gap, cells_of, weight_by_cell
from estimators.depletion.kernel import HALF, HIGHEST_LOG_F, SCALES, WIDTH, Problem
from estimators.depletion.settings import Depletion
from estimators.estimate import Estimate
from estimators.fitting import data_arrays
from estimators.fitting.data_arrays import compare_index, explains_little, freedom
from estimators.fitting.method import Compared, Likelihood, units_of
from estimators.fitting.optimiser import Fits
from estimators.fitting.settings import assume, own_biology, with_indices
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.growth import logistic
from operating_models.errors import check_range

_DORADO_SEASON = 9, 7  # October to April
_LEAST_F = 0.01  # over a season; catches that take less leave no trace in a CPUE


class DepletionModel(Likelihood):
    kernels = kernel.negative_log_likelihood

    def __init__(self, settings: Depletion, assumptions: Assumptions | None) -> None:
        self.settings = settings
        if assumptions is None:
            for name in {*own_biology(settings), "steepness", "age"} - {"natural_mortality"}:
                if getattr(settings, name) is not None:
                    hint = "; the weight of a fish by month is catch_weight" * (name == "weight")
                    raise InputError(f"Depletion has no use for {name} without assumptions{hint}")
        elif settings.catch_weight is not None:
            raise InputError("with assumptions, give Depletion a weight by age, not a catch_weight")
        else:
            self.assumptions = assume(settings, assumptions)
        self.cohort: Cohort | None = None
        self.season, self.first_year = (0, 0), 0  # the season's first step and its length
        self.season_is_guessed = False

    def pose(self, observations: Observations) -> Problem:
        settings, model = self.settings, self.settings.model
        observations = with_indices(observations, settings.indices)
        if not any((series.values > 0).any() for series in observations.indices):
            raise InputError("Depletion needs a CPUE or another index of abundance")
        if model > 1 and not (observations.catch.values > 0).any():
            raise InputError(f"Depletion's model {model} needs catches; model=1 fits CPUE alone")
        self.data = observations
        self.cells = cells = self._find_cells()
        length = self.season[1]
        first_cell = np.append(np.flatnonzero(cells.month == 0), len(cells.step))
        mortality, weight = self._biology()

        def by_cell(values: Array) -> Array:
            return np.ascontiguousarray(values[..., cells.step.clip(0)] * (cells.step >= 0))

        laid = data_arrays.lay_out(observations)
        laid.precision[:, 0] *= model > 1
        laid = laid._replace(**{name: by_cell(getattr(laid, name)) for name in laid._fields[:3]})
        counts = np.add.reduceat(laid.precision > 0, first_cell[:-1], axis=2, dtype=int)
        catches, values = counts[:, 0], counts[:, 1:].sum(axis=1)
        few = values < 2 if model == 1 else (values == 0) | (catches == 0)
        unseen = np.stack([catches + values == 0, few], axis=2)
        fitted = (~unseen).sum(axis=(1, 2)) * (0.5 if model == 4 else 1) + (model > 1)
        seasons = (values > 0).sum(axis=1)
        self.too_few = values.sum(axis=1) <= (2 * seasons if model == 1 else seasons + 1)
        counts[:, 0] *= model < 4  # there, every catch has a parameter of its own

        # Parameters by season come last and in order, so that more data only lengthen the vector.
        begins, deviates = cells.month == 0, (cells.step >= 0) & (model == 4)
        last = SCALES + len(observations.sources) - 2 + np.cumsum(2 * begins + deviates)
        f_at = (last - deviates)[begins]
        problem = Problem(
            sources=laid,
            model=int(model),
            selective=bool(settings.selective_index),
            by_weight=np.array([True] + [s.measure != "numbers" for s in observations.indices]),
            deviation_sd=float(settings.deviation_sd),
            freedom=freedom(counts.sum(axis=2), fitted),
            month=cells.month,
            natural_mortality=mortality,
            log_weight=np.log(weight),
            deviation_at=np.where(deviates, last, -1),
            first_cell=first_cell,
            numbers_at=np.append(0, f_at[1:] - 1),
            f_at=f_at,
            priors=np.array([
                [0.0, length / 2],
                [math.log(length / 3), 1.0],
                [mortality.mean() + 1 / length, 1.0] if model == 1 else [-math.log(length), 1.0],
            ]),
            typical=np.zeros(observations.replicates),
            unseen=unseen,
            predicted=np.zeros(laid.precision.shape[1:]),
            **{name: np.zeros(len(cells.step)) for name in kernel.WORK},
        )  # fmt: skip
        levels = self._levels(problem)
        problem.typical[:] = ratio(np.nansum(levels, axis=1), np.isfinite(levels).sum(axis=1))
        return problem

    def names(self, problem: Problem) -> list[str]:
        names = {HALF: "a50", WIDTH: "log_width"}
        names |= {SCALES + k: f"log_sd_scale[{s.name}]" for k, s in enumerate(self.data.sources)}
        time = self.data.first_year + self.cells.step / self.data.steps_per_year
        level, rate = ("log_index", "z") if problem.model == 1 else ("log_numbers", "log_f")
        for label, places, keys in (
            (level, problem.numbers_at, np.floor(time[problem.first_cell[:-1]])),
            (rate, problem.f_at, np.floor(time[problem.first_cell[:-1]])),
            ("deviation", problem.deviation_at, time),
        ):
            names |= {i: f"{label}[{key:.6g}]" for i, key in zip(places, keys, strict=True)}
        return [names[i] for i in range(_size(problem))]

    def neutral(self, problem: Problem) -> Array:
        """Cohorts that would give their catches at an F of 1 over the season."""
        x, levels = np.zeros((len(problem.typical), _size(problem))), self._levels(problem)
        x[:, problem.numbers_at] = np.where(np.isnan(levels), problem.typical[:, None], levels)
        x[:, HALF], x[:, WIDTH] = problem.priors[:2, 0]
        x[:, problem.f_at] = problem.priors[2, 0]
        return x

    def fixed(self, problem: Problem) -> Array:
        fixed = np.zeros(_size(problem), dtype=bool)
        fixed[[HALF, WIDTH]] = problem.model < 3
        fixed[SCALES : SCALES + len(problem.by_weight)] = not self.settings.estimate_cv
        fixed[SCALES] |= problem.model in (1, 4)
        return fixed

    def stranded(self, problem: Problem, fits: Fits, neutral: Array) -> Array:
        found = super().stranded(problem, fits, neutral)
        if problem.model > 1:
            found |= (fits.parameters[:, problem.f_at] > HIGHEST_LOG_F).any(axis=1)
            found |= self._unfished(problem, self._run(problem, fits.parameters)[1])
        return found

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        numbers, fishing = self._run(problem, x)
        failed, steps = failed | self.too_few, self.data.steps
        if problem.model == 1 or self.cohort is None:
            year = self.cells.step // self.data.steps_per_year
            last = year == max(steps // self.data.steps_per_year - 1, 0)
            return Estimate(f=fishing[:, last].sum(axis=1).clip(0), failed=failed)
        first = np.where(problem.unseen[..., 0], np.nan, numbers[:, problem.first_cell[:-1]])
        curve = logistic(np.arange(self.cohort.length), x[:, [HALF]], np.exp(x[:, [WIDTH]]))
        failed = failed | self._unfished(problem, fishing)
        history = self.cohort.history(
            self.cells, steps, first, fishing, curve ** (problem.model > 2)
        )
        return self.cohort.estimate(history, failed)

    def series(self, problem: Problem, x: Array) -> dict[str, Array]:
        numbers, fishing = self._run(problem, x)
        found = {"index": numbers}
        if problem.model > 1:
            recruits = np.where(problem.month == 0, numbers, np.nan)
            biomass = numbers * np.exp(problem.log_weight)
            found = {"biomass": biomass, "recruits": recruits, "numbers": numbers}
        unseen = problem.unseen[0, self.cells.season, int(problem.model == 1)]
        return {
            name: self._by_step(np.where(unseen, np.nan, values))
            for name, values in (found | {"f": fishing}).items()
        }

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        """The last season's numbers at its start and at the end of its data, and each q."""
        if problem.model == 1:
            return {}
        numbers, fishing = self._run(problem, x)
        found = {
            "initial_numbers": numbers[:, problem.first_cell[-2]],
            "final_numbers": numbers[:, -1] * np.exp(-fishing - problem.natural_mortality)[:, -1],
        }
        each = np.array([[q for _, q in self._compare(problem, row)[1:]] for row in x])
        for series, q in zip(self.data.indices, each.T, strict=True):
            found["q" if len(self.data.indices) == 1 else f"q {series.name}"] = q
        return found

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        return [
            each._replace(
                observed=self._by_step(each.observed),
                expected=self._by_step(each.expected),
                weight=self._by_step(each.weight),
            )
            for each, _ in self._compare(problem, x)[problem.model == 1 :]
        ]

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        parts = {}
        if self.settings.estimate_cv:
            scales = x[SCALES : SCALES + len(problem.by_weight)]
            parts["variance"] = float((problem.freedom[0] * scales).sum())
        if problem.model == 4:
            deviations = x[problem.deviation_at[problem.deviation_at >= 0]] / problem.deviation_sd
            parts["F deviations"] = float((deviations**2).sum() / 2)
        return parts

    def units(self) -> dict[str, str]:
        if self.assumptions is not None:
            return units_of(self.assumptions)
        fish = "fish" if self.settings.catch_weight is None else "catch's unit / weight"
        return {"biomass": "catch's unit", "recruits": fish, "f": "a step"}

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        fishing = self._run(problem, x[None])[1]
        catch, said = np.nan_to_num(self.data.catch.values[0]), []
        outside = 1 - ratio(catch[self.cells.step[self.cells.step >= 0]].sum(), catch.sum(), 1.0)
        if self.season_is_guessed:
            said.append("every month has data, so the season was taken as October to April")
        if self.too_few[0]:
            said.append("there are too few data for the parameters")
        indices = [each for each, _ in self._compare(problem, x)[1:]]
        if explains_little(indices):
            said.append("depletion explains almost none of the change in the CPUE")
        elif self._unfished(problem, fishing)[0]:
            said.append("the CPUE falls no faster than natural mortality explains")
        if problem.model > 1 and outside > 0.25:
            said.append(f"{outside:.0%} of the catch falls outside the season, and is not fitted")
        return said

    def _find_cells(self) -> Cells:
        """The first data settle the seasons, so that later ones only add parameters."""
        data = self.data
        year = data.steps_per_year if data.steps_per_year > 1 else data.steps
        if not self.season[1]:
            start, length = self.season = self._find_season()
            step = np.flatnonzero(np.any([s.values > 0 for s in data.sources], axis=(0, 1))) - start
            if not (inside := step % year < length).any():
                raise InputError("Depletion: there are no data within the season")
            self.first_year = int(step[inside][0] // year)
        return cells_of(*self.season, year, data.steps, self.first_year)

    def _find_season(self) -> tuple[int, int]:
        data, season, steps = self.data, self.settings.season, self.data.steps_per_year
        if steps == 1:
            if season is not None or self.assumptions is not None:
                raise InputError("Depletion needs several steps a year to follow a season")
            return 0, data.steps
        if season is not None:
            check_range("a month of the season", season, at_most=steps)
            return season[0] - 1, (season[1] - season[0]) % steps + 1
        for each in (data.indices, (data.catch,)):
            seen = np.flatnonzero(np.any([series.values > 0 for series in each], axis=(0, 1)))
            if 0 < len(found := np.unique(seen % steps)) < steps:
                return after_longest_gap(np.isin(np.arange(steps), found))
        self.season_is_guessed = steps == 12 and self.assumptions is None
        return _DORADO_SEASON if self.season_is_guessed else (0, steps)

    def _biology(self) -> tuple[Array, Array]:
        """Natural mortality and the weight of a fish, by cell."""
        settings, cells, steps = self.settings, self.cells, self.data.steps_per_year
        if self.assumptions is not None:
            if steps != self.assumptions.model.steps:
                raise InputError(f"the data have {steps} steps a year, but the biology does not")
            self.cohort = self.cohort or Cohort(self.assumptions, *self.season, settings.age)
            return self.cohort.biology(cells)
        if np.size(settings.natural_mortality) != 1 or settings.natural_mortality is None:
            raise InputError("Depletion needs natural_mortality: one number, the yearly rate")
        weight = weight_by_cell(settings.catch_weight, cells, self.season[1], self.data.steps)
        return np.full(len(weight), np.sum(settings.natural_mortality) / steps), weight

    def _levels(self, problem: Problem) -> Array:
        """Each season's log numbers as its catches suggest, or in model 1 its first index."""
        k, rate = int(problem.model == 1), problem.priors[2, 0]
        f = 0.0 if k else math.exp(rate)
        z = rate if k else f + problem.natural_mortality.mean()
        levels = problem.sources.log_values[:, k] + z * problem.month
        levels -= problem.log_weight * problem.by_weight[k] + (0.0 if k else rate)
        seen, firsts = problem.sources.precision[:, k] > 0, problem.first_cell[:-1]
        sums, counts = (np.add.reduceat(v, firsts, axis=1) for v in (levels * seen, 1.0 * seen))
        return ratio(sums, counts, np.nan)

    def _run(self, problem: Problem, x: Array) -> tuple[Array, Array]:
        log_numbers, fishing = np.empty((2, len(x), len(problem.month)))
        kernel.run(problem, np.array(x, order="C"), log_numbers, fishing)
        return np.exp(log_numbers), fishing

    def _unfished(self, problem: Problem, fishing: Array) -> Array:
        return fishing.sum(axis=1) < _LEAST_F * len(problem.f_at)

    def _compare(self, problem: Problem, x: Array) -> list[tuple[Compared, float]]:
        """Each source by cell, with its q."""
        self.evaluate(problem, 0, np.array(x), np.empty(len(x)))
        return [
            compare_index(problem.sources, k, series.name, np.exp(problem.predicted[k]), scale)
            for (k, series), scale in zip(enumerate(self.data.sources), x[SCALES:], strict=False)
        ]

    def _by_step(self, values: Array) -> Array:
        """From cells to steps, with NaN outside the season."""
        out, inside = np.full((*values.shape[:-1], self.data.steps), np.nan), self.cells.step >= 0
        out[..., self.cells.step[inside]] = values[..., inside]
        return out


def _size(problem: Problem) -> int:
    return int(max(problem.f_at[-1], problem.deviation_at[-1])) + 1
