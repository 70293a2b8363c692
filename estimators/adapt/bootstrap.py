"""ADAPT's bootstrap: the data drawn again, and the VPA tuned to each draw."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.adapt.data import counted
from estimators.adapt.kernel import Problem
from estimators.adapt.model import AdaptModel
from estimators.adapt.samples import relative
from estimators.fitting.age_structured import History
from estimators.fitting.optimiser import prepare
from operating_models import InputError, Series, by
from operating_models.arrays import Array, ratio
from operating_models.numerics.streams import Stream
from operating_models.simulation.assumed import Assumed

_BY_DRAW = Problem._fields[: Problem._fields.index("natural_mortality")]
_MOST_FAILED = 0.1


class BootstrappedAdapt(AdaptModel):
    def bootstrap(
        self, problem: Problem, x: Array, draws: int, seed: int
    ) -> tuple[Assumed, History, dict[str, Array]]:
        drawn, parameters, catch = refit(self, problem, x, draws, seed)
        mortality = self.assumptions.biology.natural_mortality * by(drawn.mortality_factor, "draw")
        biology = replace(self.assumptions.biology, natural_mortality=mortality)
        return (
            replace(self.assumptions, biology=biology),
            self.history(drawn, parameters, catch),
            self.index_selectivities(drawn, parameters),
        )


def refit(
    model: AdaptModel, problem: Problem, x: Array, draws: int, seed: int
) -> tuple[Problem, Array, Array]:
    """The draws' problem, parameters and plus-group catch. A draw that fails is replaced."""
    rounds: list[list[Array]] = []
    tried = kept = 0
    while kept < draws:
        stream = Stream(seed, tried + np.arange(draws - kept), "adapt")
        drawn, catch = _draw(model, problem, x, stream)
        start = np.tile(x, (draws - kept, 1))
        model.kernels.fit(drawn, fits := prepare(start), model.neutral(drawn))
        parts = [*(getattr(drawn, name) for name in _BY_DRAW), fits.parameters, catch]
        rounds.append([part[~fits.failed] for part in parts])
        tried, kept = tried + len(start), kept + int((~fits.failed).sum())
        if tried - kept > max(_MOST_FAILED * tried, 2):
            raise InputError(f"{tried - kept} of {tried} bootstrap fits failed; the data are weak")
    *data, parameters, catch = (np.concatenate(parts) for parts in zip(*rounds, strict=True))
    return Problem._make([*data, *problem[len(data) :]]), parameters, catch


def _draw(model: AdaptModel, problem: Problem, x: Array, stream: Stream) -> tuple[Problem, Array]:
    draws, (years, ages) = len(stream.replicates), problem.fishing.shape
    catch, _ = _compositions(model, model.data.catch, stream)
    catch *= model.catch

    # With no samples to draw from, a survey is the fit plus residuals drawn from the fit's own.
    shape = (len(model.surveys), ages, years)
    observed, root = problem.log_index[0].reshape(shape), problem.precision[0].reshape(shape) ** 0.5
    expected, log_index = np.log(model.expected(problem, x)), np.empty((draws, *shape))
    inflation = math.sqrt((root > 0).sum() / problem.freedom[0])
    for s, series in enumerate(model.surveys):
        own, seen = stream.named(f"survey/{series.name}"), root[s] > 0
        log_index[:, s] = expected[s]
        if len(pool := ((observed[s] - expected[s]) * root[s])[seen] * inflation):
            picks = (own.named("residuals").uniform(0, len(pool)) * len(pool)).astype(int)
            log_index[:, s][:, seen] += pool[picks] / root[s][seen]
        factors, sampled = _compositions(model, series, own)
        for t in np.flatnonzero(sampled).tolist():
            total = own.named("total").lognormal(t, 1, series.cv[t])
            log_index[:, s, :, t] = observed[s, :, t] + np.log(factors[:, t, :ages] * total)

    spread = model.settings.mortality_spread * (2 * stream.named("M").uniform(0, 1)[:, 0] - 1)
    same: dict[str, Any] = {
        name: np.repeat(getattr(problem, name), draws, axis=0) for name in _BY_DRAW
    }
    drawn = {
        "catch": np.ascontiguousarray(catch[..., :ages]),
        "log_index": log_index.reshape(draws, -1),
        "mortality_factor": 1 + spread,
    }
    return problem._replace(**(same | drawn)), catch


def _compositions(model: AdaptModel, series: Series, stream: Stream) -> tuple[Array, Array]:
    """Multipliers of numbers, (draw, year, age), that keep each total; and the years resampled."""
    at_age, draws = np.nan_to_num(series.at_age[0]), len(stream.replicates)
    factors, sampled = np.ones((draws, *at_age.shape)), counted(series)[0]
    for t in range(len(at_age)):
        if (series.name, t) in model.samples:
            factors[:, t] = relative(model.samples[series.name, t], stream.named(f"lengths/{t}"))
            sampled[t] = True
        elif sampled[t]:
            weights, size = np.tile(at_age[t], (draws, 1)), int(at_age[t].sum())
            counts = stream.named("ages").multinomial(t, weights, size)
            factors[:, t] = np.maximum(counts, 0.5) / np.maximum(at_age[t], 0.5)
    mass = at_age * model.weights[series.name]
    return factors * ratio(mass.sum(axis=1), (factors * mass).sum(axis=2), 1.0)[..., None], sampled
