"""`StateSpace` for one batch: from data to a problem, and from a fit to an estimate.

A row of `x` holds the parameters. It may go on with the states, and then with the errors in the
last year's survival; if it does not, the states are at their mode and those errors are zero.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estimators.estimate import Estimate
from estimators.fitting.age_structured import AgeStructured, History, last_year_of
from estimators.fitting.method import Compared
from estimators.fitting.optimiser import Fits
from estimators.fitting.settings import assume
from estimators.state_space import kernel
from estimators.state_space.kernel import Problem
from estimators.state_space.layout import LARGEST_SD, SMALLEST_SD, Layout
from estimators.state_space.settings import StateSpace
from estimators.state_space.sources import sources_of
from estimators.state_space.start import neutral_start
from estimators.state_space.terms import problem_of, standard_age, timing_of
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, ratio
from operating_models.dynamics.equilibrium import equilibrium

_FEWEST_YEARS = 5
_STEP = 1e-4  # standard errors, for the slope of the states by the parameters
_NEGLIGIBLE_F = 1e-3


class StateSpaceModel(AgeStructured):
    kernels = kernel.negative_log_likelihood
    remainder = "walk of F, sds and Laplace terms"
    usual_recruits = "autocorrelated"

    def __init__(self, settings: StateSpace, assumptions: Assumptions | None) -> None:
        self.settings, self.assumptions = settings, assume(settings, assumptions)
        if settings.f_ages is not None:
            self.assumptions = replace(self.assumptions, f_ages=settings.f_ages)
        model = self.assumptions.model
        if model.steps != 1 or model.ages < 2:
            raise InputError(
                "StateSpace needs yearly steps and two or more ages; for seasons use CatchAtAge"
            )
        self.unfished = equilibrium(last_year_of(model, 0), np.zeros(1)).numbers_per_recruit[0, 0]
        self._before: tuple[Layout, Array] | None = None  # the last fit's, and its states
        self._floors_tried: dict[str, Array] = {}

    def pose(self, observations: Observations) -> Problem:
        model = self.assumptions.model
        self.sources = sources_of(observations, self.assumptions, self.settings.raise_samples)
        catch, *indices = self.sources
        if not catch.by_age or not any(each.by_age or len(each.totalled) for each in indices):
            raise InputError(
                "StateSpace needs the catch at age (in the loop, Sampling with age_samples) and "
                "at least one index of abundance"
            )
        if observations.steps < _FEWEST_YEARS:
            raise InputError(f"StateSpace needs {_FEWEST_YEARS} or more years of data")
        ages = self.assumptions.biology.ages
        self.layout = layout = Layout(self.settings, self.sources, ages, observations.time)
        self.standard = standard_age(model, layout, self.unfished)
        self._neutral, states = neutral_start(layout, self.sources, model, self.standard)
        return problem_of(layout, self.sources, model, self.unfished, states)

    def names(self, problem: Problem) -> list[str]:
        return self.layout.names

    def neutral(self, problem: Problem) -> Array:
        return self._neutral

    def guess(self, problem: Problem, neutral: Array, earlier: Array) -> Array:
        """Last year's parameters. Its states go on, a year older each year, at the same F."""
        assert self._before is not None and self.fits is not None
        (before, known), layout, x = self._before, self.layout, neutral.copy()
        for i, name in enumerate(before.names):
            if name in layout.names:
                x[:, layout.names.index(name)] = earlier[:, i]
        if before.names != layout.names[: len(before.names)]:  # a new kind of data has begun
            self.fits.known[:] = 0
        if before.width == layout.width and before.years <= layout.years:
            states, ages = problem.states.neutral.copy(), len(layout.ages)
            states[:, : before.size] = known
            by_year = states.reshape(len(x), layout.years, -1)
            for y in range(before.years, layout.years):
                by_year[:, y] = by_year[:, y - 1]
                by_year[:, y, 1:ages] = self._survivors(problem, states, slice(y - 1, y))[:, 0]
            problem.states.best[~self._doubted] = states[~self._doubted]
        return x

    def search(self, problem: Problem, fits: Fits, neutral: Array) -> Array:
        doubted = super().search(problem, fits, neutral)
        self._before = self.layout, problem.states.best.copy()
        return doubted

    def stranded(self, problem: Problem, fits: Fits, neutral: Array) -> Array:
        """An error may really be nil, so an sd at its floor is doubted only when it gets there."""
        x, sds = fits.parameters, self.layout.sds
        found = (x[:, sds] > problem.bounds[sds, 1]).any(axis=1)
        for i in sds:
            low, name = x[:, i] < problem.bounds[i, 0], self.layout.names[i]
            tried = self._floors_tried.get(name, np.zeros(len(x), dtype=bool))
            found, self._floors_tried[name] = found | (low & ~tried), tried | low
        unfished = self._is_unfished(problem.states.best)
        return found | unfished | super().stranded(problem, fits, neutral)

    def elsewhere(self, problem: Problem, neutral: Array, rows: Array) -> Iterator[Array]:
        """With the errors in the stock and not in the data."""
        start = neutral.copy()
        start[:, self.layout.sds] -= 0.5
        start[:, np.union1d(self.layout.process_sd, self.layout.f_sd)] += 1.0
        yield start

    def estimate(self, problem: Problem, x: Array, failed: Array) -> Estimate:
        x = self._whole(problem, x)
        states = x[:, self._states]
        lost = ~(abs(states) < 200).all(axis=1)  # no mode, or one that would overflow
        failed = failed | lost | self._is_unfished(states)
        if failed.any():
            x = x.copy()
            x[failed, self._states] = problem.states.neutral[failed]
        return super().estimate(problem, x, failed)

    def with_states(
        self, problem: Problem, x: Array, roots: Array, *, latest: bool
    ) -> tuple[Array, Array]:
        layout, whole = self.layout, self._whole(problem, x)
        count = min(layout.width * (self.uncaught + 1), layout.size) if latest else layout.size
        # The factor's last rows give all the variance of the last states.
        noise, free, older = (
            np.eye(count, layout.size, layout.size - count),
            roots.shape[1],
            len(layout.ages) - 1,
        )
        wider = np.zeros((len(x), free + count + older, whole.shape[1]))
        wider[:, :free, : x.shape[1]] = roots
        modes = whole[:, self._states]
        for i in range(free):
            moved = self._modes(problem, x + _STEP * roots[:, i])[:, 0]
            wider[:, i, self._states] = (moved - modes) / _STEP
        wider[:, free:-older, self._states] = self._modes(problem, x, noise) - modes[:, None]
        wider[:, -older:, -older:] = np.exp(x[:, layout.process_sd[1:], None]) * np.eye(older)
        return whole, np.nan_to_num(wider) if latest else wider

    def history(self, problem: Problem, x: Array) -> History:
        layout, x = self.layout, self._whole(problem, x)
        states, ages = x[:, self._states], len(layout.ages)
        log_numbers = states.reshape(len(x), layout.years, -1)[..., :ages]
        errors = np.zeros((len(x), layout.years + 1, ages))
        errors[:, :-2, :-1] = log_numbers[:, 1:, 1:] - self._survivors(problem, states, slice(-1))
        errors[:, -2, :-1] = x[:, self._states.stop :]
        errors[..., -1] = errors[..., -2]  # the plus group has one error, on its sum
        f = self._f(states)
        level = f.max(axis=2)
        fishing = level * (self.sources[0].series.values != 0)
        numbers = np.exp(log_numbers[:, 0]), np.exp(log_numbers[..., 0])
        return History(*numbers, fishing, f / level[..., None], np.exp(errors))

    def index_selectivities(self, problem: Problem, x: Array) -> dict[str, Array]:
        found = {}
        for source, places in zip(self.sources, self.layout.sources, strict=True):
            if source.by_age and not source.follows_f:
                q = np.exp(x[:, places.catchability]) * (places.catchability >= 0)
                found[source.series.name] = q / q.max(axis=1, keepdims=True)
        return found

    def derived(self, problem: Problem, x: Array) -> dict[str, Array]:
        found, names = super().derived(problem, x), self.layout.names
        found |= {names[i].removeprefix("log_"): np.exp(x[:, i]) for i in self.layout.sds}
        if self.layout.correlation >= 0:
            found["rho F"] = np.tanh(x[:, self.layout.correlation])
        for y in np.flatnonzero(self.layout.multiplier >= 0):
            label = names[self.layout.multiplier[y]].replace(
                "log_share_reported", "catch_multiplier"
            )
            found[label] = np.exp(-x[:, self.layout.multiplier[y]])
        return found

    def compare(self, problem: Problem, observations: Observations, x: Array) -> list[Compared]:
        compared, ages, years = [], self.layout.ages, np.arange(self.layout.years)
        states = self._whole(problem, x[None])[:, self._states]
        for k, (source, places) in enumerate(zip(self.sources, self.layout.sources, strict=True)):
            name = source.series.name
            for a in np.flatnonzero(places.sd >= 0):
                seen = np.isin(years, source.numbered) & (source.numbers[0, :, a] > 0)
                observed = np.where(seen, source.numbers[0, :, a], np.nan)
                expected = self._expected(problem, k, x, states, numbers=True)[:, a]
                sd = np.full(len(years), math.exp(x[places.sd[a]]))
                compared.append(
                    Compared(f"{name} age {ages[a]:g}", "values", observed, expected, sd)
                )
            expected = self._expected(problem, k, x, states, numbers=False)
            if (seen := np.isin(years, source.totalled) & (source.precision[0] > 0)).any():
                observed = np.where(seen, source.series.values[0], np.nan)
                scale = math.exp(x[places.scale]) if places.scale >= 0 else 1.0
                sd = scale * np.sqrt(ratio(1.0, source.precision[0], np.nan))
                total = (expected * source.per_fish).sum(axis=1)
                compared.append(Compared(name, "values", observed, total, sd))
            if len(source.sampled) and len(source.ages) > 1:
                counts = source.counts[0] * np.isin(years, source.sampled)[:, None]
                size, total = counts.sum(axis=1), expected.sum(axis=1, keepdims=True)
                shares = ratio(counts, size[:, None], np.nan), ratio(expected, total)
                compared.append(Compared(name, "age", *shares, size, ages))
        return compared

    def sampling_errors(self, problem: Problem, x: Array) -> dict[str, tuple[float, Array | None]]:
        """From the estimated sds: the states follow the data, so residuals understate them."""
        found: dict[str, tuple[float, Array | None]] = {}
        for source, places in zip(self.sources, self.layout.sources, strict=True):
            if len(source.numbered):
                found[source.series.name] = 0.0, np.exp(x[places.sd]) * (places.sd >= 0)
            elif places.scale >= 0:
                variance = math.exp(2 * x[places.scale]) * math.log1p(source.series.cv[-1] ** 2)
                found[source.series.name] = math.sqrt(math.expm1(variance)), None
        return found

    def survival_sd(self, problem: Problem, x: Array) -> Array:
        arriving = self.layout.process_sd
        return np.exp(x[np.append(arriving[1:], arriving[-1])])

    def penalties(self, problem: Problem, x: Array) -> dict[str, float]:
        layout, states = self.layout, self._whole(problem, x[None])[:, self._states]
        numbers = states.reshape(layout.years, -1)[:, : len(layout.ages)]
        means = np.column_stack([numbers[:-1, 0], self._survivors(problem, states, slice(-1))[0]])
        squares = ((numbers[1:] - means) / np.exp(x[layout.process_sd])) ** 2 / 2
        return {"recruitment": float(squares[:, 0].sum()), "survival": float(squares[:, 1:].sum())}

    def warnings(self, problem: Problem, x: Array) -> list[str]:
        layout, found = self.layout, []
        exact = {i for places in layout.sources for i in (*places.sd, places.scale)}
        for i in layout.sds:
            name = layout.names[i].removeprefix("log_")
            if x[i] > problem.bounds[i, 1]:
                found.append(f"{name} is at its bound of {LARGEST_SD:g}")
            elif x[i] < problem.bounds[i, 0] and i in exact:
                found.append(
                    f"{name} is at its floor of {SMALLEST_SD:g}, so those data are taken as exact; "
                    "couple it with others in observation_sds"
                )
        if self._is_unfished(self._whole(problem, x[None])[:, self._states])[0]:
            found.append("the data do not show the stock's size: it is fitted as all but unfished")
        return found

    @property
    def _states(self) -> slice:
        return slice(len(self.layout.names), len(self.layout.names) + self.layout.size)

    def _whole(self, problem: Problem, x: Array) -> Array:
        if x.shape[1] > len(self.layout.names):
            return x
        coming = np.zeros((len(x), len(self.layout.ages) - 1))
        return np.hstack([x, self._modes(problem, x)[:, 0], coming])

    def _modes(self, problem: Problem, x: Array, noise: Array | None = None) -> Array:
        """The states, by (replicate, row of noise, state)."""
        noise = np.zeros((1, self.layout.size)) if noise is None else noise
        out = np.empty((len(x), *noise.shape))
        kernel.fill_states(problem, np.array(x, order="C"), noise, out)
        return out

    def _f(self, states: Array, years: slice = slice(None)) -> Array:
        """By (row, year, age). In a closed year it is what would have been."""
        layout = self.layout
        at = layout.f_at(np.arange(layout.years)[years, None], np.arange(len(layout.ages)))
        return np.exp(states.take(at, axis=1)) * (layout.f_state >= 0)

    def _is_unfished(self, states: Array) -> Array:
        return np.asarray(self._f(states).max(axis=(1, 2)) < _NEGLIGIBLE_F)

    def _mortality(self, problem: Problem, states: Array, years: slice) -> Array:
        shape = (-1, self.layout.years, len(self.layout.ages))
        fishing = self._f(states, years) * problem.fished.reshape(shape)[:, years]
        return fishing + problem.natural_mortality.reshape(shape)[:, years]

    def _survivors(self, problem: Problem, states: Array, years: slice) -> Array:
        """ln N that is expected, of all ages but the first, a year after each of `years`."""
        numbers = states.reshape(len(states), self.layout.years, -1)[
            :, years, : len(self.layout.ages)
        ]
        left = numbers - self._mortality(problem, states, years)
        if self.assumptions.model.plus_group:
            left[..., -2] = np.logaddexp(left[..., -2], left[..., -1])
        return left[..., :-1]

    def _expected(self, problem: Problem, k: int, x: Array, states: Array, numbers: bool) -> Array:
        """The fish that source `k` sees, by (year, age)."""
        layout, source = self.layout, self.sources[k]
        z, timing = self._mortality(problem, states, slice(None))[0], timing_of(source, numbers)
        alive = ratio(-np.expm1(-z), z, 1.0) if timing < 0 else np.exp(-timing * z)
        seen = alive * np.exp(states.reshape(layout.years, -1)[:, : len(layout.ages)])
        f, factors = self._f(states)[0], np.append(np.exp(x), 1.0)
        if source.is_catch:
            return seen * f * factors[layout.multiplier, None]
        q = layout.sources[k].catchability
        return seen * factors[q] * (q >= 0) * (f / f[:, [self.standard]] if source.follows_f else 1)
