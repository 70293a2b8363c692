"""The managers of one stock: they observe, estimate, apply the rule and constrain it."""

from collections.abc import Callable

import numpy as np

from estimators.base import Estimator
from estimators.estimate import Estimate, Pending, Period
from estimators.projection import PopulationEstimate
from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.advice import as_advice
from mse.constraints import Bound, Quota, as_quota, close, constrain, share_out
from mse.efforts import EffortLog
from mse.procedure import Procedure
from mse.truth import Truth
from operating_models.arrays import Array
from operating_models.assumptions import Assumptions
from operating_models.errors import InputError, check_choice
from operating_models.nominal import managers_assumptions
from operating_models.observer import Observer

_TRACED = {
    "estimated_biomass": "biomass",
    "estimated_spawning": "spawning_output",
    "estimated_f": "f",
}


class Manager:
    """This is the only door from the truth to an estimator, and it shuts at the data lag."""

    def __init__(self, procedure: Procedure, truth: Truth) -> None:
        self.procedure, self.truth = procedure, truth
        self.rule = procedure._rule_for(truth.stock.name)
        self.assess = self._connect() if self.rule else None
        self.shares = self._shares()
        self.closed: Array = np.zeros(truth.replicates, dtype=bool)  # for the rest of this year
        self.efforts = EffortLog(truth, procedure.decision_steps, procedure.data_lag)
        if self.rule and not self._fits:  # given the truth, they need no fished year to learn it
            self.efforts.f_per_effort[:] = truth.recent_f[:, 0]
        # Advice by the step at which it began. Before management, the catches taken stand in.
        self.given: dict[int, tuple[int, Quota]] = {}
        for year in range(-max(procedure.data_lag, 1), 0):
            for start, stop in truth.periods(year, procedure.decision_steps):
                if start >= 0:
                    taken = truth.population.landings[:, start:stop].sum(axis=1)
                    self.given[start] = stop, Quota(taken, np.full(taken.shape, np.inf))

    def advise(self, year: int, decision: int) -> Quota:
        """Make one of a year's decisions, and trace it."""
        procedure, truth = self.procedure, self.truth
        start, stop = truth.periods(year, procedure.decision_steps)[decision]
        nothing = np.zeros((truth.replicates, 1))
        last = self.given.get(start - truth.model.steps, (0, Quota(nothing, nothing + np.inf)))[1]
        in_season = truth.in_season(start, stop)
        trace: dict[str, Array | float] = {}
        if self.rule is None or self.assess is None:
            quota, trace["constraint"] = Quota(nothing + np.inf, nothing + np.inf), Bound.NO_ADVICE
        elif year % procedure.interval:
            quota, trace["constraint"] = last, Bound.HELD
        else:
            cutoff = self._cutoff(start)
            estimate = self.assess(cutoff, start)
            failed = np.broadcast_to(estimate.failed, truth.replicates)
            if self.efforts.has_gaps:
                self.efforts.learn(cutoff, np.where(failed, np.nan, estimate._get("f")))
            estimate._carry_to(self._period(start, stop, cutoff, last, decision))
            for name, quantity in _TRACED.items():  # first, since a rule may work in place
                trace[name] = np.where(failed, np.nan, estimate._get(quantity))
            advice = as_advice(self.rule(estimate))
            raw = as_quota(advice, failed, len(truth.stock.fleets))
            quota, trace["constraint"] = constrain(procedure, raw, advice.closed, estimate, last)
            if self.shares is not None:
                quota = share_out(quota, self.shares)
            if procedure.stay_closed:
                self.closed &= decision > 0
                quota = close(quota, self.closed)
                trace["constraint"] = np.where(self.closed, Bound.CLOSURE, trace["constraint"])
                # Out of season `Escapement` finds no catch and closes, whatever the stock.
                self.closed |= np.equal(trace["constraint"], Bound.CLOSURE) & in_season
            trace["fit_failed"] = failed if self._fits else np.nan
            trace["raw_advice"] = np.where(failed, np.nan, raw.total_catch)
            trace["raw_effort"] = np.where(failed, np.nan, raw.mean_effort)
        self.given[start] = stop, quota
        trace["constraint"] = np.where(in_season, trace["constraint"], Bound.OUT_OF_SEASON)
        trace["advice"], trace["advised_effort"] = quota.total_catch, quota.mean_effort
        truth.note(year, decision, trace)
        return quota

    @property
    def _fits(self) -> bool:
        estimator = self.procedure._estimator_for(self.truth.stock.name)
        return not isinstance(estimator, PerfectInformation | Shortcut)

    def _shares(self) -> Array | None:
        shares, fleets = self.procedure.shares, [f.name for f in self.truth.stock.fleets]
        if shares is None:
            return None
        for name in shares:
            check_choice("a fleet given a share", name, fleets)
        return np.array([shares.get(name, 0.0) for name in fleets])

    def _cutoff(self, start: int) -> int:
        """The first step of which nothing is known."""
        steps = self.truth.model.steps
        return max(0, min(start, (start // steps - self.procedure.data_lag + 1) * steps))

    def _period(self, start: int, stop: int, cutoff: int, last: Quota, decision: int) -> Period:
        truth, steps = self.truth, self.truth.model.steps
        pending = [self._pending(s) for s in self.given if s >= cutoff]
        return Period(
            start=start,
            stop=stop,
            year=truth.stock.first_year + start // steps,
            step=start % steps,
            steps_per_year=steps,
            max_f=truth.stock.max_f,
            pending=tuple(pending),
            last_catch=last.total_catch,
            last_effort=self.efforts.last[decision].copy(),
        )

    def _pending(self, start: int) -> Pending:
        """A quota is expected to be taken whole, and an effort to move F in proportion."""
        stop, quota = self.given[start]
        catch = np.minimum(quota.catch.sum(axis=1), quota.cap)
        return Pending(start, stop, catch, self.efforts.expected_f(start))

    def _assumptions(self) -> Assumptions:
        stock, procedure = self.truth.unregulated, self.procedure
        return managers_assumptions(
            stock,
            procedure._regulations_for(stock.name),
            first=self.truth.start // self.truth.model.steps,
            within_year=len(procedure.decision_steps) > 1,
        )

    def _connect(self) -> Callable[[int, int], Estimate]:
        """A function from the data's cutoff and the period's start to an estimate."""
        truth = self.truth
        stock, population = truth.stock, truth.population
        estimator = self.procedure._estimator_for(stock.name)
        if isinstance(estimator, PerfectInformation | Shortcut):
            errors = None
            if isinstance(estimator, Shortcut):
                errors = estimator._errors(truth.stream.named("shortcut"), truth.years)

            def look(cutoff: int, start: int) -> Estimate:
                year = (start - truth.start) // truth.model.steps
                error = None if errors is None else errors[:, year]
                return PopulationEstimate(
                    truth.model, population, cutoff, stock._references,
                    foresight=cutoff == start, error=error,
                )  # fmt: skip

            return look

        stream = truth.stream.named("observation")
        observer = Observer(stock, population, stream, truth.start, truth.unregulated)
        assessor = (
            estimator.start(self._assumptions()) if isinstance(estimator, Estimator) else estimator
        )
        if not callable(assessor):
            raise InputError(f"an estimator's start() must return a function, not {assessor!r}")

        def fit(cutoff: int, start: int) -> Estimate:
            answer = assessor(observer.before(cutoff))
            return _as_estimate(answer, truth.replicates)

        return fit


def _as_estimate(answer: Estimate | Array, replicates: int) -> Estimate:
    """A bare array is a biomass, whose fit failed wherever it is not finite."""
    if not isinstance(answer, Estimate):
        biomass = np.asarray(answer)
        if biomass.dtype.kind not in "iuf":
            raise InputError(f"the estimator must return an Estimate or a biomass, not {answer!r}")
        answer = Estimate(biomass=biomass, failed=~np.isfinite(biomass))
    for name in {"failed", *answer._QUANTITIES} & vars(answer).keys():
        values = vars(answer)[name]
        if np.shape(values) not in ((), (replicates,)):
            raise InputError(
                f"the estimate's {name} has shape {np.shape(values)}, not one value for each of "
                f"the {replicates} replicates"
            )
        vars(answer)[name] = np.full(replicates, values)
    return answer
