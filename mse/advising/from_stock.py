"""Managers who take an assessment's output, read as a stock, for their estimate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators import Estimate
from estimators.shortcut import PerfectInformation
from mse.advising.desk import FURTHEST, Desk, Request
from mse.advising.lags import as_allowed
from mse.loop.constraints import Quota
from mse.loop.management import Management, Scenario, Turn
from mse.loop.monitoring import Monitor, manager_of
from mse.loop.truth import Truth
from operating_models import Implementation, InputError, Lognormal, Observations, Stock
from operating_models.components import check_steps
from operating_models.errors import check_whole
from operating_models.numerics.streams import Stream
from operating_models.observations import repeated
from operating_models.simulation.operating_model import resolve


class _Assessed(NamedTuple):
    """A rule that asks for data gets the stock's real ones, and never simulated ones."""

    monitor: Monitor
    management: Management
    notes: list[str]

    def observe(self, turn: Turn) -> Observations | Estimate:
        return self.monitor.observe(turn)

    def samples(self, turn: Turn) -> Observations:
        stock, calendar = self.monitor.truth.stock, self.monitor.truth.calendar
        if stock.observations is None:
            raise InputError(f"the rule reads the data, and {stock.name} has no real ones")
        data, notes = as_allowed(stock.observations, self.management, calendar, turn)
        self.notes.extend(note for note in notes if note not in self.notes)
        return repeated(data, stock.draws)


def desk_of_stock(request: Request, stock: Stock) -> Desk:
    """Each draw is carried to the decision, with the recruits that it expects."""
    first, steps = stock.last_year + 1, stock.biology.steps_per_year
    year = first if request.year is None else request.year
    check_whole("year, after the stock's history,", year, first, first + FURTHEST)
    check_steps("decision_steps", request.management.decision_steps, steps)
    recruitment = replace(stock.recruitment, deviations=Lognormal(0.0))
    calm = replace(
        stock, recruitment=recruitment, variability=None, implementation=Implementation()
    )
    own = request.in_force(estimator=PerfectInformation(), data_lag=1)
    scenario = Scenario((resolve(calm),), np.ones((1, 1)), range(first, year + 1))
    truth = Truth(scenario, 0, own, Stream(1, np.arange(stock.draws)))
    manager, turns = manager_of(truth, own), truth.calendar.turns()
    turn, book = truth.calendar.turns_of(year - first)[request.decision], manager.logbook
    guessed = None
    for earlier in turns[: turns.index(turn)]:
        when, catch = first + earlier.year, np.empty((stock.draws, 1))
        if when == year or (known := request.caught(when)) is None:
            guessed = guessed or max(when, first)
            catch[:, 0] = (book.rest_of_season if when < first else book.last_catch)(earlier)
        elif when < first:  # what is left of a season over the new year
            season = truth.calendar.turns_of(-1)[-1]
            so_far = truth.population.landings[:, season.start : earlier.start].sum(axis=(1, 2))
            catch[:, 0] = np.maximum(known * truth.fleets.share_of_year(season) - so_far, 0.0)
        else:
            catch[:] = known * truth.fleets.share_of_year(earlier)
        quota = Quota(catch, catch + np.inf)
        manager.hear(quota, truth.fish(truth.attempt(quota, earlier), earlier), earlier)
    notes = request.remind(manager, turn)
    source = _Assessed(Monitor(truth, own), request.management, notes)
    return Desk(manager, source, turn, notes, guessed)
