"""Metrics: functions from what happened to a value for each replicate and year.

True or false gives a risk, which is summarised in three meanings, chosen by a suffix of its name.
Numbers are averaged, and NaN is left out. A prefix, as in `median_catch`, asks for a quantile.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.variables import AREA_POINTS, BY_AREA, REFERENCE_POINTS, VARIABLES, YEARLY_PREFIX, Bound
from operating_models.arrays import Array, Values, ratio
from operating_models.errors import InputError, check_choice

SPAWNING_LEVELS = ("bmsy", "target", "limit")
KOBE_POINTS = {"msy": ("bmsy", "fmsy"), "target": ("target", "f40")}

# Whether spawning output is below its reference point, and whether F is above its own.
QUADRANTS = {
    "green": (False, False),
    "orange": (False, True),
    "yellow": (True, False),
    "red": (True, True),
}

# Solvers are far closer than this, so fishing exactly at a reference point never exceeds it.
TOLERANCE = 1e-8
_QUANTILE = re.compile(r"(?:median|q(\d\d(?:\.\d+)?))_(.+)")
_MOST_ERROR = 10.0  # or one estimate of a stock that has all but gone would outweigh the rest


class Outcomes:
    """Some replicates of one scenario and procedure. Each variable of the results is an attribute.

    Yearly ones go by (replicate, year), and the trace of decisions by (replicate, year, decision).
    Reference points go by (replicate, 1), or by year where the stock has them for each. Those by
    fleet, index and area have a last axis, whose names are in `fleet`, `series` and `area`. A stock
    with no areas has the one area "all".
    """

    def __init__(
        self,
        read: Callable[[str], Array],
        years: Array,
        fleet: Sequence[str] = (),
        series: Sequence[str] = (),
        area: Sequence[str] = (),
    ) -> None:
        self.area = list(area) if len(area) > 1 else ["all"]
        self._read, self.year, self.fleet, self.series = read, years, list(fleet), list(series)

    def __getitem__(self, name: str) -> Array:
        """Any stored array, such as a metric's, as it is."""
        return self._read(name)

    def __getattr__(self, name: str) -> Array:
        if name in BY_AREA | AREA_POINTS:
            if len(self.area) == 1:
                return getattr(self, name.removeprefix("area_"))[..., None]
            values = self._read(name)
            return values[:, None] if name in AREA_POINTS else values
        if name not in VARIABLES:
            raise AttributeError(
                f"there is no variable {name!r}; use one of {', '.join(VARIABLES)}"
            )
        by_year = (
            name in REFERENCE_POINTS and not np.isnan(_stored(self, YEARLY_PREFIX + "b0")).all()
        )
        try:
            values = np.array(self._read(YEARLY_PREFIX * by_year + name))
        except KeyError:
            raise InputError(
                f"these results are from a release that did not record {name}; run them again"
            ) from None
        values.flags.writeable = False
        values = vars(self)[name] = values[:, None] if values.ndim == 1 else values
        return values


def _stored(o: Outcomes, name: str) -> Values:
    """NaN for what these results do not hold."""
    try:
        return o[name]
    except KeyError:
        return np.nan


class Score(NamedTuple):
    """A period's score is the sum of `values` over the sum of `weights`."""

    values: Array
    weights: Array
    is_risk: bool = False
    # What to report when all weights are zero.
    otherwise: float = np.nan


Scoring = Callable[[Outcomes], Values]
Words = str | Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Metric:
    """A score of your own, which says once whether more of it is better and what to call it.

    Parameters
    ----------
    function
        Given what happened, a value for each replicate and year, as in
        ``lambda o: o.catch > 60_000``. True or false is summarised as a probability.
    better
        "higher" or "lower". Rankings, the trade-off front and regret follow it.
    label
        Its name in tables and pages: text, or text by language, as in ``{"en": ..., "es": ...}``.
    unit
        Such as "t", as text or by language.

    Examples
    --------
    >>> low_catch = mse.Metric(lambda o: o.catch < 60_000, "lower", "Catch under 60 kt")
    """

    function: Scoring
    better: str | None = None
    label: Words = ""
    unit: Words = ""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError(f"a Metric needs a function of the outcomes, not {self.function!r}")
        check_choice("better", self.better, ("higher", "lower", None))
        for name in ("label", "unit"):
            words = getattr(self, name)
            texts = words.values() if isinstance(words, Mapping) else [words]
            if not all(isinstance(text, str) for text in texts):
                raise InputError(f"a metric's {name} is text, or text by language, not {words!r}")

    def __call__(self, outcomes: Outcomes) -> Values:
        return self.function(outcomes)


def score(name: str, metric: Scoring, outcomes: Outcomes) -> Score:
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


def _f_above(point: str) -> Scoring:
    def metric(o: Outcomes) -> Score:
        # A point that does not exist cannot be passed; summaries say how often that is so.
        passed = o.f > getattr(o, point) * (1 + TOLERANCE)
        return Score(passed.astype(float), np.ones(passed.shape), True)

    return metric


def _catch_variability(o: Outcomes) -> Score:
    change = np.abs(np.diff(o.catch, axis=1, prepend=o.catch_before))
    known = ~np.isnan(change)
    return Score(np.where(known, change, 0.0), o.catch * known, otherwise=0.0)


def _missed(variable: str) -> Scoring:
    def metric(o: Outcomes) -> Score:
        missed = np.nansum(getattr(o, variable), axis=2)
        aimed = o.catch + np.nansum(o.shortfall + o.forgone, axis=2)
        return Score(missed, aimed, otherwise=0.0)

    return metric


def _closure(o: Outcomes) -> Array:
    nothing = (o.advice == 0) | (o.advised_effort == 0) | (o.constraint == Bound.OTHER_CLOSED)
    return (nothing & (o.constraint != Bound.OUT_OF_SEASON)).any(axis=2)


def _fit_failure_rate(o: Outcomes) -> Score:
    fits = (~np.isnan(o.fit_failed)).sum(axis=2)
    return Score(np.nansum(o.fit_failed, axis=2), fits.astype(float), otherwise=0.0)


def estimate_errors(o: Outcomes) -> Array:
    """Each estimate of biomass over the truth, less 1; of F, if the estimator gives no biomass."""
    seen, truth = o.estimated_biomass, o.true_biomass
    if (none := np.isnan(seen).all(axis=(1, 2), keepdims=True)).any():
        seen, truth = (
            np.where(none, o.estimated_f, seen),
            np.where(none, _stored(o, "true_f"), truth),
        )
    return np.minimum(ratio(seen, truth, np.nan) - 1, _MOST_ERROR)


def _of_estimates(transform: Callable[[Array], Array]) -> Scoring:
    def metric(o: Outcomes) -> Score:
        errors = transform(estimate_errors(o))
        return Score(np.nansum(errors, axis=2), (~np.isnan(errors)).sum(axis=2).astype(float))

    return metric


def _in_quadrant(name: str) -> Scoring:
    """Where MSY does not exist, a replicate is in none, and is left out."""
    overfished, overfishing = QUADRANTS[name]

    def metric(o: Outcomes) -> Score:
        low, high = o.spawning_output < o.bmsy * (1 - TOLERANCE), o.f > o.fmsy * (1 + TOLERANCE)
        known = np.broadcast_to(~np.isnan(o.fmsy), low.shape)
        return Score(1.0 * (known & (low == overfished) & (high == overfishing)), 1.0 * known, True)

    return metric


def _quota_change(o: Outcomes) -> Array:
    """From the year before, as a share of that. The first year and a reopening have none."""
    quota = np.where(np.isnan(o.advice).all(axis=2), np.nan, np.nansum(o.advice, axis=2))
    before = np.pad(quota[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    return np.where((quota == 0) & (before == 0), 0.0, ratio(abs(quota - before), before, np.nan))


def _effort(o: Outcomes) -> Array:
    return np.broadcast_to(_stored(o, "effort"), o.catch.shape)


# The reference point that each of these needs to exist.
F_RISKS = {f"p_f_above_{point}": point for point in ("f40", "f01", "f20", "fmax", "fmsy")}

_RELEASED: dict[str, Scoring] = {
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
# A user's metric of the same name takes the place of one of these, as 0.1.0 allowed the name.
_LATER: dict[str, Scoring] = {
    "estimate_bias": _of_estimates(np.positive),
    "estimate_error": _of_estimates(np.abs),
    **{f"p_{name}": _in_quadrant(name) for name in QUADRANTS},
    "ssb_over_bmsy": lambda o: ratio(o.spawning_output, o.bmsy, np.nan),
    "f_over_fmsy": lambda o: ratio(o.f, o.fmsy, np.nan),
    "quota_change": _quota_change,
    "mean_effort": _effort,
    "catch_rate": lambda o: ratio(o.catch, _effort(o), np.nan),
}
METRICS = _RELEASED | _LATER

# Of every other built-in metric, less is better.
MORE_IS_BETTER = (
    "mean_catch", "mean_biomass", "mean_ssb", "p_green", "ssb_over_bmsy", "catch_rate",
)  # fmt: skip


def split_suffix(metric: str, known: Collection[str]) -> tuple[str, str]:
    """One of the `known` metrics, and "", "_any" or "_max". A user's name may itself end so."""
    if not isinstance(metric, str):
        raise InputError(f"a metric is one name, such as 'mean_catch', not {metric!r}")
    if of_quantile := split_quantile(metric, known):
        return of_quantile[0], ""
    has_suffix = metric not in known and metric.endswith(("_any", "_max"))
    name, meaning = (metric[:-4], metric[-4:]) if has_suffix else (metric, "")
    check_choice("the metric", name, known)
    if meaning and name in _RELEASED and not name.startswith("p_"):
        raise InputError(f"{name} is not a risk, so there is no {metric}")
    return name, meaning


def split_quantile(metric: object, known: Collection[str]) -> tuple[str, float] | None:
    """For a name like "median_catch" or "q05_ssb", the metric and the share of values below."""
    if isinstance(metric, str) and metric not in known and (match := _QUANTILE.fullmatch(metric)):
        for name in (match[2], f"mean_{match[2]}"):
            if name in known and (share := float(match[1] or 50) / 100):
                return name, share
    return None


def check_free(name: str, taken: Collection[str]) -> None:
    """A user's metric must not be named like another, or like a meaning of another."""
    taken = [each for each in taken if each not in _LATER]
    if name in taken or (name.endswith(("_any", "_max")) and name[:-4] in taken):
        raise InputError(f"the metric name {name!r} is taken")


def at_or_above(level: str) -> Scoring:
    check_choice("the level of spawning output", level, SPAWNING_LEVELS)
    return lambda o: o.spawning_output >= _point(o, level) * (1 - TOLERANCE)


def quadrant(name: str, against: str) -> Scoring:
    """Being in one quadrant of the Kobe plot. A stock exactly on both points is green."""
    check_choice("against", against, KOBE_POINTS)
    level, f = KOBE_POINTS[against]
    healthy, (overfished, overfishing) = at_or_above(level), QUADRANTS[name]

    def metric(o: Outcomes) -> Array:
        return (healthy(o) != overfished) & ((o.f > _point(o, f) * (1 + TOLERANCE)) == overfishing)

    return metric


def _point(o: Outcomes, name: str) -> Array:
    if np.isnan(values := getattr(o, name)).any():
        raise InputError(f"{name} does not exist in every replicate; try 'target'")
    return values
