"""Metrics: functions from what happened to a value for each replicate and year.

True or false gives a risk, which is summarised in three meanings. Numbers are averaged, and NaN is
left out.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.constraints import Bound
from mse.variables import VARIABLES
from operating_models.arrays import Array, Values
from operating_models.errors import InputError

# Solvers are far closer than this, so fishing exactly at a reference point never exceeds it.
TOLERANCE = 1e-8


class Outcomes:
    """Some replicates of one scenario and procedure. Each variable of the results is an attribute.

    Yearly ones go by (replicate, year), reference points by (replicate, 1), and the trace of
    decisions by (replicate, year, decision).
    """

    def __init__(self, read: Callable[[str], Array], years: Array) -> None:
        self._read, self.year = read, years

    def __getattr__(self, name: str) -> Array:
        if name not in VARIABLES:
            raise AttributeError(
                f"there is no variable {name!r}; use one of {', '.join(VARIABLES)}"
            )
        values = np.array(self._read(name))
        values.flags.writeable = False
        values = vars(self)[name] = values[:, None] if values.ndim == 1 else values
        return values


class Score(NamedTuple):
    """A period's score is the sum of `values` over the sum of `weights`."""

    values: Array
    weights: Array
    is_risk: bool = False
    # What to report when all weights are zero.
    otherwise: float = np.nan


Metric = Callable[[Outcomes], Values]


def score(name: str, metric: Metric, outcomes: Outcomes) -> Score:
    answer = metric(outcomes)
    if isinstance(answer, Score):
        return answer
    values, shape = np.asarray(answer), (len(outcomes.catch), len(outcomes.year))
    if values.shape != shape or values.dtype.kind not in "biuf":
        raise InputError(
            f"the metric {name!r} must give a number, or true or false, for each replicate and "
            f"year: the shape {shape}, not {values.shape}"
        )
    known = ~np.isnan(values)
    return Score(np.where(known, values, 0.0), known.astype(float), values.dtype.kind == "b")


def _f_above(point: str) -> Metric:
    def metric(o: Outcomes) -> Score:
        # A point that does not exist cannot be passed; summaries say how often that is so.
        passed = o.f > getattr(o, point) * (1 + TOLERANCE)
        return Score(passed.astype(float), np.ones(passed.shape), True)

    return metric


def _catch_variability(o: Outcomes) -> Score:
    change = np.abs(np.diff(o.catch, axis=1, prepend=o.catch_before))
    known = ~np.isnan(change)
    return Score(np.where(known, change, 0.0), o.catch * known, otherwise=0.0)


def _missed(variable: str) -> Metric:
    def metric(o: Outcomes) -> Score:
        missed = np.nansum(getattr(o, variable), axis=2)
        aimed = o.catch + np.nansum(o.shortfall + o.forgone, axis=2)
        return Score(missed, aimed, otherwise=0.0)

    return metric


def _closure(o: Outcomes) -> Array:
    nothing = (o.advice == 0) | (o.advised_effort == 0)
    return (nothing & (o.constraint != Bound.OUT_OF_SEASON)).any(axis=2)


def _fit_failure_rate(o: Outcomes) -> Score:
    fits = (~np.isnan(o.fit_failed)).sum(axis=2)
    return Score(np.nansum(o.fit_failed, axis=2), fits.astype(float), otherwise=0.0)


# The reference point that each of these needs to exist.
F_RISKS = {f"p_f_above_{point}": point for point in ("f40", "f01", "f20", "fmax", "fmsy")}

METRICS: dict[str, Metric] = {
    **{name: _f_above(point) for name, point in F_RISKS.items()},
    "p_ssb_below_limit": lambda o: o.spawning_output < o.limit * (1 - TOLERANCE),
    "p_ssb_below_target": lambda o: o.spawning_output < o.target * (1 - TOLERANCE),
    "p_closure": _closure,
    "p_shortfall": lambda o: (o.shortfall > 0).any(axis=2),
    "mean_catch": lambda o: o.catch,
    "mean_biomass": lambda o: o.biomass,
    "mean_ssb": lambda o: o.spawning_output,
    "mean_f": lambda o: o.f,
    "catch_variability": _catch_variability,
    "catch_shortfall": _missed("shortfall"),
    "catch_forgone": _missed("forgone"),
    "fit_failure_rate": _fit_failure_rate,
}

# Of every other built-in metric, less is better.
MORE_IS_BETTER = ("mean_catch", "mean_biomass", "mean_ssb")
