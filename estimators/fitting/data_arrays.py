"""Observations laid out for a likelihood kernel. Source 0 is the catch; the rest are indices."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.fitting.cohorts import by_step
from estimators.fitting.densities import lognormal_index
from estimators.fitting.method import Compared
from operating_models import InputError, Observations, Series
from operating_models.arrays import Array, ratio
from operating_models.dynamics.cohort import sum_of
from operating_models.dynamics.model import table
from operating_models.numerics.compiled import kernel
from operating_models.simulation.assumed import Assumed

_LEAST_EXPLAINED = 0.1
SMALLEST_CV = 0.01  # exact data would give a likelihood no curvature to work with


class Sources(NamedTuple):
    log_values: Array  # (replicate, source, step), 0 in a gap
    precision: Array  # (replicate, source, step), 1 / variance of the logarithm; 0 in a gap
    closed: Array  # (replicate, step), where the catch is known to be zero
    timing: Array  # (source,), negative for the mean over a step
    log_catchability: Array  # (source,), its prior
    catchability_precision: Array  # (source,), 0 if nothing is known


def _precision(cv: Array | float) -> Array:
    return 1 / np.log1p(np.maximum(cv, SMALLEST_CV) ** 2)


def lay_out(observations: Observations) -> Sources:
    each = observations.sources
    values = np.stack([series.values for series in each], axis=1)
    seen = values > 0
    return Sources(
        np.ascontiguousarray(np.log(np.where(seen, values, 1.0))),
        np.ascontiguousarray(seen * np.stack([_precision(series.cv) for series in each])),
        np.ascontiguousarray(values[:, 0] == 0),
        np.array([-1.0] + [-1.0 if s.timing is None else s.timing for s in each[1:]], dtype=float),
        np.array([math.log(s.catchability or 1.0) for s in each]),
        np.array([_precision(s.catchability_cv) if s.catchability else 0.0 for s in each]),
    )


def uncaught_steps(observations: Observations) -> int:
    """How many of the last steps have no catch yet."""
    unknown = np.isnan(observations.catch.values).all(axis=0)[::-1]
    return int(np.argmin(unknown)) if len(unknown) else 0


def with_catch_repeated(observations: Observations) -> Observations:
    """Steps that have a survey but no catch yet get the catch of a year before.

    It lets a method that needs every catch fit that survey. Its forecast does not use these.
    """
    steps, year, catch = observations.steps, observations.steps_per_year, observations.catch
    caught = steps - uncaught_steps(observations)
    if caught == steps or caught < year:
        return observations
    source = np.append(np.arange(caught), caught - year + np.arange(steps - caught) % year)
    at_age = None if catch.at_age is None else catch.at_age[:, source]
    return replace(
        observations, catch=replace(catch, values=catch.values[:, source], at_age=at_age)
    )


def counts(observations: Observations, kind: str, classes: int) -> Array:
    """Compositions ("age" or "length") scaled to their effective sample sizes.

    The result goes by (replicate, source, step, class), with zeros where there is no sample.
    """
    out = np.zeros(
        (observations.replicates, len(observations.sources), observations.steps, classes)
    )
    sizes = np.zeros(out.shape[1:3])
    for k, series in enumerate(observations.sources):
        if (found := getattr(series, f"at_{kind}")) is None:
            continue
        if found.shape[2] != classes:
            raise InputError(f"{series.name} has {found.shape[2]} {kind} classes, not {classes}")
        out[:, k], sizes[k] = found, getattr(series, f"{kind}_samples")
    _scale_rows(out, sizes)
    return out


@kernel()
def _scale_rows(rows: Array, sizes: Array) -> None:
    for r in range(len(rows)):
        for k in range(len(sizes)):
            for t in range(sizes.shape[1]):
                row = rows[r, k, t]
                # A class that is missing is not a class with no fish, so its whole row is a gap.
                total = sum_of(row)
                for i in range(len(row)):
                    row[i] = row[i] * (sizes[k, t] / total) if total > 0 else 0.0


def coverage(observations: Observations, ages: int) -> Array:
    """What is known beforehand of each source's selectivity, (source, age)."""
    known = np.ones((len(observations.sources), ages))
    for k, series in enumerate(observations.sources):
        if series.selectivity is not None:
            if series.selectivity.size not in (1, ages):
                raise InputError(f"{series.name}: selectivity needs {ages} ages")
            known[k] = series.selectivity
    return known


def compare_values(sources: Sources, k: int, name: str, predicted: Array) -> Compared:
    """The first replicate's source `k` against a prediction. An index is scaled by its best q."""
    log_values, precision = sources.log_values[0, k], sources.precision[0, k]
    seen = precision > 0
    if k:
        residuals = np.where(seen, log_values - np.log(np.where(seen, predicted, 1.0)), 0.0)
        prior = sources.log_catchability[k], sources.catchability_precision[k]
        predicted = predicted * math.exp(lognormal_index(residuals, precision, *prior)[1])
    observed = np.where(seen, np.exp(log_values), np.nan)
    return Compared(name, "values", observed, predicted, np.sqrt(ratio(1.0, precision, np.nan)))


def weights(assumptions: Assumed, observations: Observations) -> Array:
    """What one fish of each age adds to each source, (source, step, age)."""
    model, steps = assumptions.model, observations.steps
    if observations.steps_per_year != model.steps:
        raise InputError(
            f"the data have {observations.steps_per_year} steps a year; the biology {model.steps}"
        )

    def of(series: Series) -> Array:
        if series is observations.catch:
            return (model.landed + model.discarded)[:, :, 0]
        if series.measure == "spawning":
            return model.fecundity
        each = assumptions.biology.weight if series.measure == "biomass" else np.ones((1,) * 5)
        return table(each, model.steps, 1, model.ages)

    return np.stack([by_step(of(s), steps, model.steps) for s in observations.sources])


def freedom(data: Array, parameters: Array | int) -> Array:
    """Each index's degrees of freedom, given its number of data by (replicate, index)."""
    total = data.sum(axis=1)
    return np.ascontiguousarray(data * ratio(np.maximum(total - parameters, 1), total)[:, None])


def compare_index(
    sources: Sources, k: int, name: str, predicted: Array, log_scale: float
) -> tuple[Compared, float]:
    """The first replicate's index `k` against a prediction times its best q, and that q."""
    scaled = sources._replace(precision=sources.precision[:1] * math.exp(-2 * log_scale))
    compared = compare_values(scaled, k, name, predicted)
    return compared, float(ratio(compared.expected.sum(), predicted.sum(), np.nan))


def explains_little(compared: list[Compared]) -> bool:
    """Whether a fit follows its indices hardly better than a level line through each would."""
    left = spread = 0.0
    for each in compared:
        if (seen := each.observed > 0).any():
            left += (np.log(each.observed[seen] / each.expected[seen]) ** 2).sum()
            spread += np.log(each.observed[seen]).var() * seen.sum()
    return bool(spread < 1e-12 or left > (1 - _LEAST_EXPLAINED) * spread)
