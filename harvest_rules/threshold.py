"""Another rule, cut back when the stock is low."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice, Rule, as_advice
from operating_models.arrays import Array, Values
from operating_models.errors import InputError, check_built, check_choice, check_number

STOCK_MEASURES = (
    "depletion", "dynamic_depletion", "spawning_output", "spawning_biomass", "biomass",
)  # fmt: skip

Measure = str | Callable[[Estimate], Values]


def level_of(estimate: Estimate, measure: Measure) -> Array:
    """A copy, which a rule cannot change."""
    level = np.array(measure(estimate) if callable(measure) else getattr(estimate, measure))
    if level.dtype.kind not in "iuf" or level.ndim != 1:
        raise InputError(f"a measure must give one number for each replicate, not {level!r:.60}")
    return level


def check_level(name: str, level: float, measure: Measure) -> None:
    """Catch a level in tonnes or percent given where a share of B0 is meant."""
    if callable(measure):
        return check_number(name, level)
    check_choice("measure, if not a function of the estimate,", measure, STOCK_MEASURES)
    check_number(name, level, at_least=0)
    if measure.endswith("depletion") and level > 2:
        raise InputError(
            f"{name} is a share of B0, such as 0.2, not {level:g}; for an amount, give "
            "measure='spawning_output' or measure='biomass'"
        )


@dataclass(frozen=True)
class Threshold:
    """A rule that follows another, but cuts its advice when the stock is low.

    Parameters
    ----------
    rule
        The rule to follow while the stock is healthy.
    limit
        The fishery is closed while `measure` is below this.
    trigger
        Between the limit and this level, the advice is multiplied by a ramp from 0 to 1. By default
        there is no ramp.
    measure
        What the two levels refer to: "depletion" or "dynamic_depletion" (shares of B0), "biomass"
        or "spawning_biomass" (tonnes), "spawning_output", or a function of the `Estimate`.

    Examples
    --------
    >>> rule = mse.Threshold(mse.ConstantRate(0.15), limit=0.2, trigger=0.4)
    """

    rule: Rule
    limit: float = 0.2
    trigger: float | None = None
    measure: Measure = "depletion"

    def __post_init__(self) -> None:
        check_built(self.rule)
        if not callable(self.rule):
            raise InputError(
                f"Threshold needs a rule, such as ConstantRate(0.1), not {self.rule!r}"
            )
        check_level("limit", self.limit, self.measure)
        if self.trigger is not None:
            check_level("trigger", self.trigger, self.measure)
            check_number("trigger", self.trigger, above=self.limit)

    def __call__(self, estimate: Estimate) -> Advice:
        level = level_of(estimate, self.measure)
        advice = as_advice(self.rule(estimate))
        ramp = np.where(np.isnan(level), np.nan, 1.0)
        if self.trigger is not None:
            ramp = np.clip((level - self.limit) / (self.trigger - self.limit), 0, 1)
        closed = advice.closed | (level < self.limit)
        catch = 0.0 if advice.catch is None and advice.effort is None else advice.catch
        return Advice(_scaled(catch, ramp), _scaled(advice.effort, ramp), closed, advice.lapse)


def _scaled(amount: Values, ramp: Array) -> Array | None:
    if amount is None:
        return None
    ramp = ramp[:, None] if np.ndim(amount) == 2 else ramp
    return np.asarray(amount) * np.where(np.isinf(amount), 1.0, ramp)  # no limit stays none
