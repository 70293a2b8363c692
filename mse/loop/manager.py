"""One stock's managers. They hold what they were shown and what they decided, never the truth."""

from typing import cast

import numpy as np

from estimators import Estimate
from estimators.estimate import QUANTITIES, Assessor, Pending, Period, carry_to, quantity_of
from harvest_rules.advice import Rule, as_advice
from mse.loop.constraints import Quota, as_quota, close, constrain, share_out
from mse.loop.effort_log import EffortLog
from mse.loop.fleets import Fleets
from mse.loop.management import Calendar, Management, Trace, Turn
from mse.variables import Bound
from operating_models.arrays import Array, Values
from operating_models.errors import InputError, check_choice
from operating_models.observations import Observations

_TRACED = {
    "estimated_biomass": "biomass",
    "estimated_spawning": "spawning_output",
    "estimated_f": "f",
}


class Manager:
    def __init__(
        self,
        management: Management,
        calendar: Calendar,
        fleets: Fleets,
        efforts: EffortLog,
        past_landings: Array,
        assessor: Assessor | None,
    ) -> None:
        self.management, self.calendar, self.fleets = management, calendar, fleets
        self.efforts, self.assessor, self.replicates = efforts, assessor, len(past_landings)
        self.shares = self._shares()
        self.trace = Trace(calendar, self.replicates)
        self.closed: Array = np.zeros(self.replicates, dtype=bool)  # for the rest of this year
        # Advice by the step at which it began. Before management, the catches taken stand in.
        self.given: dict[int, tuple[int, Quota]] = {}
        for year in range(-max(management.data_lag, 1), 0):
            for *_, start, stop in calendar.turns_of(year):
                if start >= 0:
                    taken = past_landings[:, start:stop].sum(axis=1)
                    self.given[start] = stop, Quota(taken, np.full(taken.shape, np.inf))

    def assesses(self, turn: Turn) -> bool:
        return self.management.rule is not None and not turn.year % self.management.interval

    def cutoff(self, turn: Turn) -> int:
        """The first step of which nothing is known."""
        steps = self.calendar.steps
        return max(0, min(turn.start, (turn.start // steps - self.management.data_lag + 1) * steps))

    def estimate(self, seen: Observations | Estimate, turn: Turn) -> Estimate:
        """The stock at the start of the advice period."""
        if isinstance(seen, Observations):
            seen = _as_estimate(cast(Assessor, self.assessor)(seen), self.replicates)
            self.trace.note(turn, fit_failed=seen.failed)
        if self.efforts.has_gaps:
            self.efforts.learn(
                self.cutoff(turn), np.where(seen.failed, np.nan, quantity_of(seen, "f"))
            )
        carry_to(seen, self._period(turn))
        for name, quantity in _TRACED.items():  # now, since a rule may work in place
            self.trace.note(
                turn, **{name: np.where(seen.failed, np.nan, quantity_of(seen, quantity))}
            )
        return seen

    def advise(self, estimate: Estimate, turn: Turn) -> tuple[Quota, Values]:
        """What the rule says, and where it closes the fishery."""
        advice = as_advice(cast(Rule, self.management.rule)(estimate))
        failed = np.broadcast_to(estimate.failed, self.replicates)
        raw = as_quota(advice, failed, len(self.fleets.names))
        self.trace.note(turn, raw_advice=np.where(failed, np.nan, raw.total_catch))
        self.trace.note(turn, raw_effort=np.where(failed, np.nan, raw.mean_effort))
        return raw, advice.closed

    def constrain(self, advice: tuple[Quota, Values], estimate: Estimate, turn: Turn) -> Quota:
        limits = self.management
        quota, bound = constrain(limits, *advice, estimate, self._year_before(turn))
        if self.shares is not None:
            quota = share_out(quota, self.shares)
        if limits.stay_closed:
            self.closed &= turn.decision > 0
            quota, bound = close(quota, self.closed), np.where(self.closed, Bound.CLOSURE, bound)
            # Out of season `Escapement` finds no catch and closes, whatever the stock.
            self.closed |= (bound == Bound.CLOSURE) & self.fleets.in_season(turn)
        return self._give(quota, bound, turn)

    def hold(self, turn: Turn) -> Quota:
        """The advice of a year without an assessment."""
        if self.management.rule is None:
            unlimited = np.full((self.replicates, 1), np.inf)
            return self._give(Quota(unlimited, unlimited), Bound.NO_ADVICE, turn)
        return self._give(self._year_before(turn), Bound.HELD, turn)

    def hear(self, capped: Array, lowest: Array | None, turn: Turn) -> None:
        """Learn where the cap in tonnes stopped the fleets, and a mixed fishery's lowest effort."""
        self.trace["constraint"][turn.year, turn.decision, capped] = Bound.CAP
        self.efforts.note(self.given[turn.start][1], lowest, capped, turn)

    def _give(self, quota: Quota, bound: Values, turn: Turn) -> Quota:
        self.given[turn.start] = turn.stop, quota
        self.trace.note(
            turn,
            constraint=np.where(self.fleets.in_season(turn), bound, Bound.OUT_OF_SEASON),
            advice=quota.total_catch,
            advised_effort=quota.mean_effort,
        )
        return quota

    def _year_before(self, turn: Turn) -> Quota:
        if (found := self.given.get(turn.start - self.calendar.steps)) is not None:
            return found[1]
        nothing = np.zeros((self.replicates, 1))
        return Quota(nothing, nothing + np.inf)

    def _shares(self) -> Array | None:
        if (shares := self.management.shares) is None:
            return None
        for name in shares:
            check_choice("a fleet given a share", name, self.fleets.names)
        return np.array([shares.get(name, 0.0) for name in self.fleets.names])

    def _period(self, turn: Turn) -> Period:
        calendar, cutoff = self.calendar, self.cutoff(turn)
        return Period(
            start=turn.start,
            stop=turn.stop,
            year=calendar.first_year + turn.start // calendar.steps,
            step=turn.start % calendar.steps,
            steps_per_year=calendar.steps,
            max_f=self.fleets.max_f,
            pending=tuple(self._pending(start) for start in self.given if start >= cutoff),
            last_catch=self._year_before(turn).total_catch,
            last_effort=self.efforts.last[turn.decision].copy(),
        )

    def _pending(self, start: int) -> Pending:
        """A quota is expected to be taken whole, and an effort to move F in proportion."""
        stop, quota = self.given[start]
        catch = np.minimum(quota.catch.sum(axis=1), quota.cap)
        return Pending(start, stop, catch, self.efforts.expected_f(start))


def _as_estimate(answer: Estimate | Array, replicates: int) -> Estimate:
    """A bare array is a biomass, whose fit failed wherever it is not finite."""
    if not isinstance(answer, Estimate):
        biomass = np.asarray(answer)
        if biomass.dtype.kind not in "iuf":
            raise InputError(f"the estimator must return an Estimate or a biomass, not {answer!r}")
        answer = Estimate(biomass=biomass, failed=~np.isfinite(biomass))
    for name in {"failed", *QUANTITIES} & vars(answer).keys():
        values = vars(answer)[name]
        if np.shape(values) not in ((), (replicates,)):
            raise InputError(
                f"the estimate's {name} has shape {np.shape(values)}, not one value for each of "
                f"the {replicates} replicates"
            )
        vars(answer)[name] = np.full(replicates, values)
    return answer
