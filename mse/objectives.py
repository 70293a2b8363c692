"""What managers require of a procedure."""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

import numpy as np

from operating_models.arrays import settle
from operating_models.errors import InputError, check_number, check_range, check_whole

PASS, FAIL, TOO_CLOSE = "pass", "fail", "too close to call"
UNDEFINED = "undefined"  # the metric does not exist, as when there is no Fmax
# The most that each can be. The command prints them as percentages, which invites the slip.
_SHARES = {"catch_variability": 2, "catch_shortfall": 1, "catch_forgone": 1, "fit_failure_rate": 1}


@dataclass(frozen=True)
class Objective:
    """A bound that a procedure's score must meet.

    Parameters
    ----------
    metric
        The score's name, such as "mean_catch" or "p_ssb_below_limit_max".
    at_most, at_least
        The bound, in the metric's units. Give one of the two. A risk is a share: 0.05 is 5%.
    years
        The (first, last) years that are scored. By default all.

    Examples
    --------
    A risk of at most 5% in every year:

    >>> print(mse.Objective("p_ssb_below_limit_max", at_most=0.05))
    p_ssb_below_limit_max at most 0.05
    """

    metric: str
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    years: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.metric, str):
            raise InputError(f"an objective's metric is a name, not {self.metric!r}")
        if (self.at_most is None) == (self.at_least is None):
            raise InputError(f"the objective on {self.metric} needs one of at_most and at_least")
        given = self.at_least if self.at_most is None else self.at_most
        check_number("an objective's bound", given)
        if self.metric.startswith("p_") or self.metric in _SHARES:
            check_share(self, _SHARES.get(self.metric, 1))
        if self.years is not None:
            if np.shape(self.years) != (2,):
                raise InputError(f"an objective's years are (first, last), not {self.years!r}")
            check_whole("an objective's first year", self.years[0])
            check_whole("an objective's last year", self.years[1], self.years[0])
            settle(self, years=tuple(self.years))

    def __str__(self) -> str:
        words = f"{self.metric} at {'least' if self.at_most is None else 'most'} {bound_of(self):g}"
        if self.years is None:
            return words
        return f"{words} in " + "-".join(map(str, dict.fromkeys(self.years)))


def bound_of(objective: Objective) -> float:
    return (objective.at_least if objective.at_most is None else objective.at_most) or 0.0


def check_share(objective: Objective, most: float = 1) -> None:
    check_range(
        f"the bound on {objective.metric}, a share,", bound_of(objective), at_least=0, at_most=most
    )


def excess(objective: Objective, value: float) -> float:
    """How far a value is on the wrong side of the bound; zero or less if it meets it."""
    over = bound_of(objective) - value if objective.at_most is None else value - bound_of(objective)
    # Catching exactly 60 kt meets "at least 60 kt", whatever the solver's last digit.
    return 0.0 if abs(over) <= 1e-9 * abs(bound_of(objective)) else over


def verdict_on(objective: Objective, value: float, low: float, high: float) -> str:
    """A pass or a fail only if the whole interval is on one side of the bound."""
    if math.isnan(value):
        return UNDEFINED
    ends = excess(objective, low), excess(objective, high)
    if all(end <= 0 for end in ends):
        return PASS
    return FAIL if all(end > 0 for end in ends) else TOO_CLOSE


def as_objectives(given: Objective | Iterable[Objective]) -> tuple[Objective, ...]:
    objectives = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(objective, Objective) for objective in objectives):
        raise InputError(
            f"objectives are like Objective('p_ssb_below_limit', at_most=0.05), not {given!r}"
        )
    return objectives


def required(given: Objective | Iterable[Objective]) -> tuple[Objective, ...]:
    if not (objectives := as_objectives(given)):
        raise InputError("there are no objectives; give some here, or to the Experiment")
    return objectives
