"""The only door from the truth to managers. It shuts at the data lag."""

from collections.abc import Callable
from typing import Any

from estimators.estimate import Assessor, Estimate, Estimator
from estimators.fitting.projection import PopulationEstimate
from estimators.shortcut import Shortcut, shortcut_errors
from mse.loop.effort_log import EffortLog
from mse.loop.management import Management, Turn
from mse.loop.manager import Manager
from mse.loop.truth import Truth
from operating_models import InputError, Observations
from operating_models.simulation.nominal import managers_assumptions
from operating_models.simulation.observer import Observer

# Given the first step of which nothing is known, and the decision that is to be made.
Observe = Callable[[int, Turn], Observations | Estimate]


def observer_of(truth: Truth, management: Management) -> Observe:
    """Samples of the stock, or for perfect information and the shortcut a copy of its state."""
    stock, population, calendar = truth.stock, truth.population, truth.calendar
    if management.rule is not None and not management.sees_truth:
        stream = truth.stream.named("observation")
        observer = Observer(stock, population, stream, calendar.start, truth.unregulated)
        return lambda cutoff, turn: observer.before(cutoff)
    errors = None
    if isinstance(shortcut := management.estimator, Shortcut):
        errors = shortcut_errors(shortcut, truth.stream.named("shortcut"), calendar.years)

    def look(cutoff: int, turn: Turn) -> Estimate:
        return PopulationEstimate(
            stock.model,
            population,
            cutoff,
            stock.references,
            foresight=cutoff == turn.start,
            error=None if errors is None else errors[:, turn.year],
        )

    return look


def manager_of(truth: Truth, management: Management) -> Manager:
    """Managers begin with the past catches and efforts, and with what they assume of the stock."""
    calendar, population, assessor = truth.calendar, truth.population, None
    if management.rule is not None and not management.sees_truth:
        assessor = _assessor(truth, management)
    past, unit_f = population.fishing[:, : calendar.start], truth.unregulated.recent_f
    efforts = EffortLog(truth.fleets, calendar, management, past, unit_f[population.draw])
    landings = population.landings[:, : calendar.start]
    return Manager(management, calendar, truth.fleets, efforts, landings, assessor)


def _assessor(truth: Truth, management: Management) -> Assessor:
    assessor: Any = management.estimator
    if assessor is None:
        raise InputError(f"{truth.stock.name} has a rule but no estimator")
    if isinstance(assessor, Estimator):
        first = truth.calendar.start // truth.calendar.steps
        within_year = len(management.decision_steps) > 1
        assessor = assessor.start(
            managers_assumptions(truth.unregulated, management.regulations, first, within_year)
        )
    if not callable(assessor):
        raise InputError(f"an estimator's start() must return a function, not {assessor!r}")
    return assessor
