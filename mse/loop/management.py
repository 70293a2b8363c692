"""What the loop is given: a scenario, and what a procedure has each stock's managers do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from estimators.estimate import Assessor, Estimate, Estimator
from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.advice import Rule
from harvest_rules.threshold import Measure
from mse.start import Start
from operating_models.arrays import Array, Values
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.regulations import Regulations

AnyEstimator = Estimator | Assessor | PerfectInformation | Shortcut
Adjust = Callable[[Estimate, Array], Values]


@dataclass(frozen=True, eq=False)
class Scenario:
    """Stocks under one effort, the correlation of their recruitment, and the years managed.

    `believed` holds each stock as managers take it to be, where that is another scenario's.
    """

    stocks: tuple[OperatingModel, ...]
    correlation: Array
    years: range
    believed: tuple[OperatingModel, ...] | None = None

    def labels(self, name: str) -> list[str]:
        """In the results: the scenario's name, or "name/stock" for each of several stocks."""
        return [f"{name}/{s.name}" if len(self.stocks) > 1 else name for s in self.stocks]


@dataclass(frozen=True, eq=False)
class Management:
    """What one stock's managers do, as `Procedure` explains. With no `rule` they never advise."""

    rule: Rule | None
    estimator: AnyEstimator | None
    data_lag: int
    interval: int
    decision_steps: tuple[int, ...]
    regulations: Regulations
    max_change: float | tuple[float, float] | None
    lapse_below: float | None
    lapse_measure: Measure
    floor: float | None
    cap: float | None
    fallback: str
    max_effort: float | None
    stay_closed: bool
    index_lags: Mapping[str, int]
    reopen_share: float | None
    spread: str | None
    start: Start | None
    adjust: Adjust | None

    @property
    def within_year(self) -> bool:
        return self.decision_steps != (0,)

    @property
    def sees_truth(self) -> bool:
        return isinstance(self.estimator, PerfectInformation | Shortcut)


@dataclass(frozen=True, eq=False)
class Strategy:
    """The management of the stocks that a procedure names, and the `usual` one of any other."""

    usual: Management
    named: Mapping[str, Management]
    shares_effort: bool

    def of(self, stock: str) -> Management:
        return self.named.get(stock, self.usual)


class Turn(NamedTuple):
    """One of a year's decisions, its first step, and the step after its last.

    Year -1 is the rest of a season that began before management.
    """

    year: int
    decision: int
    start: int
    stop: int


class Calendar(NamedTuple):
    """A stock's steps count from its first year, and years from the first of management."""

    first_year: int  # of history
    steps: int  # in a year
    start: int  # the first step of management
    years: int
    decision_steps: tuple[int, ...]

    @property
    def stop(self) -> int:
        return self.start + self.years * self.steps

    @property
    def end(self) -> int:
        """The step after the last season, which may run on into the next year."""
        return self.stop + self.decision_steps[0]

    @property
    def year_starts(self) -> range:
        return range(self.start, self.stop, self.steps)

    def cutoff(self, turn: Turn, lag: int) -> int:
        """The first step of which nothing is known, in data that are `lag` years old."""
        return max(0, min(turn.start, (turn.start // self.steps - lag + 1) * self.steps))

    def turns_of(self, year: int) -> list[Turn]:
        first = self.start + year * self.steps
        edges = pairwise(
            first + step for step in (*self.decision_steps, self.steps + self.decision_steps[0])
        )
        return [Turn(year, decision, *period) for decision, period in enumerate(edges)]

    def turns(self) -> list[Turn]:
        under_way = self.turns_of(-1)[-1]._replace(start=self.start)
        turns = [turn for year in range(self.years) for turn in self.turns_of(year)]
        return [under_way, *turns] if under_way.stop > self.start else turns

    def year_of(self, turn: Turn) -> int:
        return self.first_year + self.start // self.steps + turn.year


class Trace(dict[str, Array]):
    """Variables by (year, decision, replicate), which is the order that they are written in."""

    def __init__(self, calendar: Calendar, replicates: int) -> None:
        self.shape = (calendar.years, len(calendar.decision_steps), replicates)

    def __missing__(self, name: str) -> Array:
        return self.setdefault(name, np.full(self.shape, np.nan))

    def note(self, turn: Turn, **values: Values) -> None:
        for name, value in values.items() if turn.year >= 0 else ():
            self[name][turn.year, turn.decision] = value
