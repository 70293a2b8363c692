"""The only door from the truth to managers. It shuts at the data lag."""

from typing import Any

from estimators.estimate import Assessor, Estimate, Estimator
from estimators.shortcut import Shortcut, shortcut_errors
from mse.loop.logbook import Logbook
from mse.loop.management import Management, Turn
from mse.loop.manager import Manager
from mse.loop.true_estimate import TrueEstimate
from mse.loop.truth import Truth
from operating_models import InputError, Observations
from operating_models.arrays import Array, lazy
from operating_models.simulation.nominal import managers_assumptions
from operating_models.simulation.observer import Observer
from operating_models.simulation.operating_model import OperatingModel
from operating_models.simulation.regulations import Regulations, regulated
from operating_models.simulation.surveys import Surveys


class Monitor:
    """Samples of one stock, or for perfect information and the shortcut a copy of its state."""

    def __init__(self, truth: Truth, management: Management) -> None:
        self.truth, self.management = truth, management
        self.stream, self.observer, self.errors = truth.stream.named("observation"), None, None
        if _takes_samples(management):
            self.observer = self._sampler
            self.surveys = self.observer.surveys
        else:
            self.surveys = Surveys(truth.stock, truth.population, self.stream, truth.unregulated)
        if isinstance(shortcut := management.estimator, Shortcut):
            self.errors = shortcut_errors(
                shortcut, truth.stream.named("shortcut"), truth.calendar.years
            )

    def observe(self, turn: Turn) -> Observations | Estimate:
        truth, management = self.truth, self.management
        cutoff = truth.calendar.cutoff(turn, management.data_lag)
        if self.observer is not None:
            return self.samples(turn)
        if self.errors is None:
            return TrueEstimate(truth, cutoff, turn, None, None)
        believed = None if truth.believed is truth.unregulated else self._believed_f
        return TrueEstimate(truth, cutoff, turn, self.errors[:, turn.year], believed)

    def samples(self, turn: Turn) -> Observations:
        """With perfect information or the shortcut, they are taken only if a rule asks."""
        own = {name: self._cutoff(name, turn) for name in self.management.index_lags}
        return self._sampler.before(self.truth.calendar.cutoff(turn, self.management.data_lag), own)

    @lazy
    def _sampler(self) -> Observer:
        truth = self.truth
        stocks = truth.unregulated, truth.believed
        return Observer(truth.stock, truth.population, self.stream, truth.calendar.start, *stocks)

    def _cutoff(self, name: str, turn: Turn) -> int:
        """A survey at the very start of a step is done before that step's decision."""
        lag = self.management.index_lags[name]
        at_start = any(i.name == name and i.timing == 0 for i in self.truth.stock.sampling.indices)
        return self.truth.calendar.cutoff(turn, lag) + (lag == 0 and at_start)

    def _believed_f(self, year: int, name: str) -> Array:
        stock = _believed(self.truth, self.management)
        return stock.references_in(year)[name][self.truth.stream.replicates % stock.draws]


def manager_of(truth: Truth, management: Management) -> Manager:
    """Managers begin with the past catches and efforts, and with what they assume of the stock."""
    calendar, population = truth.calendar, truth.population
    assessor = _assessor(truth, management) if _takes_samples(management) else None
    past = (series[:, : calendar.start] for series in (population.landings, population.fishing))
    landings, fishing = past
    unit_f = truth.unregulated.recent_f[population.draw]
    now = truth.fleets.recent_f[:, 0]
    if not management.sees_truth:
        now = _believed(truth, management).recent_f.mean()
    logbook = Logbook(truth.fleets, calendar, management, landings, fishing, unit_f, now)
    return Manager(management, calendar, truth.fleets, logbook, assessor)


def _believed(truth: Truth, management: Management) -> OperatingModel:
    start_year = truth.calendar.first_year + truth.calendar.start // truth.calendar.steps
    return regulated(truth.believed, _known(truth, management), start_year)


def _known(truth: Truth, management: Management) -> Regulations:
    """Managers who believe in a stock without these areas cannot allow for their own zoning."""
    given = management.regulations
    named = {name for name, _ in (*given.closed_areas, *given.area_shares)}
    if named <= set(truth.believed.areas.names if truth.believed.areas else ()):
        return given
    return given._replace(closed_areas=(), area_shares=())


def _takes_samples(management: Management) -> bool:
    return management.rule is not None and not management.sees_truth


def _assessor(truth: Truth, management: Management) -> Assessor:
    assessor: Any = management.estimator
    if assessor is None:
        raise InputError(f"{truth.stock.name} has a rule but no estimator")
    if isinstance(assessor, Estimator):
        first = truth.calendar.start // truth.calendar.steps
        assessor = assessor.start(
            managers_assumptions(
                truth.believed, _known(truth, management), first, management.within_year
            )
        )
    if not callable(assessor):
        raise InputError(f"an estimator's start() must return a function, not {assessor!r}")
    return assessor
