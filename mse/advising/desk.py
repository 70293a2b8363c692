"""A real decision: what is asked, and managers as they stand when they take it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.loop.management import Management, Turn
from mse.loop.manager import Manager, Source
from mse.start import Start
from operating_models import InputError
from operating_models.arrays import settle
from operating_models.errors import check_number, check_whole

FURTHEST = 10  # years after the data


class Desk(NamedTuple):
    manager: Manager
    source: Source
    turn: Turn
    notes: list[str]
    guessed: int | None  # the first year whose catch had to be assumed


@dataclass(frozen=True)
class Request:
    """`advice` is the last, or goes by year. `decision` counts the year's decisions from 0."""

    management: Management
    year: int | None
    decision: int
    advice: float | Mapping[int, float] | None

    def __post_init__(self) -> None:
        if self.year is not None:
            check_whole("year", self.year)
            settle(self, year=int(self.year))
        if isinstance(self.advice, Mapping):
            if len(self.management.decision_steps) > 1:
                raise InputError(
                    "with several decisions a year, last_advice is this period's, a number"
                )
            for when, catch in self.advice.items():
                check_whole("a year of last_advice", when)
                check_number(f"the advice for {when}", catch, at_least=0)
        elif self.advice is not None:
            check_number("last_advice", self.advice, at_least=0)

    def in_force(self, **changes: object) -> Management:
        """The procedure, long begun: of its start only the cycle is left."""
        start = self.management.start or Start()
        cycle = max(start.catches) + 1 if start.catches and start.cycle is None else start.cycle
        return replace(self.management, start=Start(cycle=cycle), **changes)  # type: ignore[arg-type]

    def advised(self, when: int) -> float | None:
        """For an earlier year. Advice holds until the next, and one number stands for all."""
        if not isinstance(self.advice, Mapping):
            return self.advice
        earlier = [year for year in self.advice if year <= when]
        return self.advice[max(earlier)] if earlier else None

    def caught(self, when: int) -> float | None:
        """An earlier year's catch, as far as it is known or was advised."""
        is_yearly = len(self.management.decision_steps) == 1
        known = (self.management.start or Start()).catches
        return known.get(when, self.advised(when) if is_yearly else None)

    def remind(self, manager: Manager, turn: Turn) -> list[str]:
        """Put past advice where the loop would have written it, and say if it is too old."""
        book, year, start = manager.logbook, manager.calendar.year_of(turn), self.management.start
        if isinstance(self.advice, Mapping):
            past = [self.advised(when) for when in range(min(self.advice, default=year), year)]
            if not past:
                raise InputError(f"last_advice has no year before {year}")
        else:
            past = [] if self.advice is None else [self.advice]
        book.advice = [np.full(manager.replicates, catch, dtype=float) for catch in past]
        if past:
            book.refer_to(turn, past[-1])
        elif start and start.quota is not None:
            share = (turn.stop - turn.start) / manager.calendar.steps
            if self.management.spread == "season":
                share = manager.fleets.share_of_year(turn)
            book.refer_to(turn, start.quota * share)
        given = self.advice if isinstance(self.advice, Mapping) else [year - 1]
        last = max(when for when in given if when < year)
        if last < year - self.management.interval:
            return [f"the last advice given is that of {last}, and is taken to have held since"]
        return []
