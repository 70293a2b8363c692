"""One stock's managers. They hold what they were shown and what they decided, never the truth."""

from typing import cast

import numpy as np

from estimators import Estimate
from estimators.estimate import QUANTITIES, Assessor, Period, carry_to, quantity_of
from harvest_rules.advice import Rule, as_advice
from mse.loop.constraints import Quota, as_quota, close, constrain, share_out
from mse.loop.fleets import Fleets
from mse.loop.logbook import Fished, Logbook
from mse.loop.management import Calendar, Management, Trace, Turn
from mse.variables import Bound
from operating_models.arrays import Array, Values
from operating_models.errors import InputError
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
        logbook: Logbook,
        assessor: Assessor | None,
    ) -> None:
        self.management, self.calendar, self.fleets = management, calendar, fleets
        self.logbook, self.assessor, self.replicates = logbook, assessor, len(fleets.draw)
        shares = dict(management.regulations.shares)
        self.shares = np.array([shares.get(name, 0.0) for name in fleets.names]) if shares else None
        self.trace = Trace(calendar, self.replicates)
        self.closed: Array = np.zeros(self.replicates, dtype=bool)  # for the rest of this year

    def assesses(self, turn: Turn) -> bool:
        return self.management.rule is not None and not turn.year % self.management.interval

    def estimate(self, seen: Observations | Estimate, turn: Turn) -> Estimate:
        """The stock at the start of the advice period."""
        if isinstance(seen, Observations):
            seen = _as_estimate(cast(Assessor, self.assessor)(seen), self.replicates)
            self.trace.note(turn, fit_failed=seen.failed)
        lag, cutoff = self.management.data_lag, self.calendar.cutoff(turn, self.management.data_lag)
        # Only where some decision falls after a gap in the data is any F to be expected.
        if cutoff and (lag > 1 or (lag == 1 and len(self.calendar.decision_steps) > 1)):
            self.logbook.learn(cutoff, np.where(seen.failed, np.nan, quantity_of(seen, "f")))
        carry_to(seen, self._period(turn, cutoff))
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
        quota, bound = constrain(limits, *advice, estimate, self.logbook.last(turn))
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
        return self._give(self.logbook.last(turn).quota, Bound.HELD, turn)

    def hear(self, quota: Quota, fished: Fished, turn: Turn) -> None:
        """Learn how far the fleets got with the advice, and what stopped them."""
        bound = self.trace["constraint"][turn.year, turn.decision]
        np.copyto(bound, fished.stopped_by, where=fished.stopped_by != Bound.RULE)
        self.logbook.note(quota, fished, turn)

    def _give(self, quota: Quota, bound: Values, turn: Turn) -> Quota:
        self.trace.note(
            turn,
            constraint=np.where(self.fleets.in_season(turn), bound, Bound.OUT_OF_SEASON),
            advice=quota.total_catch,
            advised_effort=quota.mean_effort,
        )
        return quota

    def _period(self, turn: Turn, cutoff: int) -> Period:
        calendar, by_season = self.calendar, self.management.spread == "season"
        return Period(
            start=turn.start,
            stop=turn.stop,
            year=calendar.first_year + turn.start // calendar.steps,
            step=turn.start % calendar.steps,
            steps_per_year=calendar.steps,
            max_f=self.fleets.max_f,
            pending=self.logbook.pending(cutoff),
            last_catch=self.logbook.last_catch(turn),
            last_effort=self.logbook.exerted[turn.decision].copy(),
            share=self.fleets.share_of_year(turn) if by_season else None,
        )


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
