"""One stock's managers. They hold what they were shown and what they decided, never the truth."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol, cast

import numpy as np

from estimators import Estimate
from estimators.estimate import QUANTITIES, Assessor, carry_to, quantity_of
from estimators.memory import Memory
from estimators.period import Period, Records
from harvest_rules.advice import Advice, Rule, as_advice
from mse.loop.constraints import Quota, adjusted, as_quota, close, constrain, share_out
from mse.loop.fleets import Fleets
from mse.loop.logbook import Fished, Logbook
from mse.loop.management import Calendar, Management, Trace, Turn
from mse.start import Start
from mse.variables import Bound
from operating_models.arrays import Array, Values
from operating_models.errors import InputError
from operating_models.observations import Observations

_TRACED = {
    "estimated_biomass": "biomass",
    "estimated_spawning": "spawning_output",
    "estimated_f": "f",
}


class Source(Protocol):
    """Where managers get their data."""

    def observe(self, turn: Turn) -> Observations | Estimate:
        """What the estimator is given."""

    def samples(self, turn: Turn) -> Observations: ...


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
        self.shares = fleets.shares
        self.trace = Trace(calendar, self.replicates)
        self.closed: Array = np.zeros(self.replicates, dtype=bool)  # for the rest of this year
        self.memory, self.start = Memory(self.replicates), management.start or Start()
        self.shown: dict[str, Values] | None = None  # the working, for a real decision
        self.begun = False  # whether there has been an assessment
        self.standing: Quota | None = None  # this period's quota, if the fleets aim at another

    def assesses(self, turn: Turn) -> bool:
        year, managed = self.calendar.year_of(turn), self.calendar.year_of(turn) - turn.year
        free = max([managed - 1, *self.start.catches]) + 1
        cycle = free if self.start.cycle is None else self.start.cycle
        is_due = year >= max(free, cycle) and not (year - cycle) % self.management.interval
        return self.management.rule is not None and is_due

    def estimate(self, seen: Observations | Estimate, source: Source, turn: Turn) -> Estimate:
        """The stock at the start of the advice period."""
        self.begun = True
        if isinstance(seen, Observations):
            seen = _as_estimate(cast(Assessor, self.assessor)(seen), self.replicates)
            self.trace.note(turn, fit_failed=seen.failed)
        lag, cutoff = self.management.data_lag, self.calendar.cutoff(turn, self.management.data_lag)
        # Only where some decision falls after a gap in the data is any F to be expected.
        is_gap = lag > 1 or (lag == 1 and self.management.within_year)
        if cutoff and (is_gap or np.isnan(self.logbook.f_per_effort[0])):
            self.logbook.learn(cutoff, np.where(seen.failed, np.nan, quantity_of(seen, "f")))
        carry_to(seen, self._period(turn, partial(source.samples, turn)))
        for name, quantity in _TRACED.items():  # now, since a rule may work in place
            self.trace.note(
                turn, **{name: np.where(seen.failed, np.nan, quantity_of(seen, quantity))}
            )
        return seen

    def advise(self, estimate: Estimate, turn: Turn) -> tuple[Quota, Advice]:
        """What the rule says, as checked and as given."""
        advice = as_advice(cast(Rule, self.management.rule)(estimate))
        failed = np.broadcast_to(estimate.failed, self.replicates)
        raw = as_quota(advice, failed, len(self.fleets.names))
        self.trace.note(turn, raw_advice=np.where(failed, np.nan, raw.total_catch))
        self.trace.note(turn, raw_effort=np.where(failed, np.nan, raw.mean_effort))
        return raw, advice

    def constrain(self, advice: tuple[Quota, Advice], estimate: Estimate, turn: Turn) -> Quota:
        limits = self.management
        quota, bound = constrain(limits, *advice, estimate, self.logbook.last(turn), self.shown)
        if self.shares is not None:
            quota = share_out(quota, self.shares)
        if limits.stay_closed:
            self.closed &= turn.decision > 0
            quota, bound = close(quota, self.closed), np.where(self.closed, Bound.CLOSURE, bound)
            # Out of season `Escapement` finds no catch and closes, whatever the stock.
            self.closed |= (bound == Bound.CLOSURE) & self.fleets.in_season(turn)
        return self._give(*self._adjust(quota, bound, estimate), turn)

    def hold(self, source: Source, turn: Turn) -> Quota:
        """The advice of a period without an assessment."""
        year = self.calendar.year_of(turn)
        if self.management.rule is None:
            unlimited = np.full((self.replicates, 1), np.inf)
            return self._give(Quota(unlimited, unlimited), Bound.NO_ADVICE, turn)
        if turn.year < 0:
            return self._as_given(self.logbook.rest_of_season(turn))
        quota = self.logbook.last(turn).quota
        if year in self.start.catches:
            self.standing = None if self.start.quota is None else quota
            known = self._as_given(self.start.catches[year] * self.fleets.share_of_year(turn))
            known = Quota(known.catch, known.effort + np.inf, exact=True)
            return self._give(known, Bound.KNOWN_CATCH, turn)
        quota = self._within_limits(quota)
        if self.management.adjust is None or not self.begun:
            return self._give(quota, Bound.HELD, turn)
        carry_to(data := Estimate(), self._period(turn, partial(source.samples, turn), False))
        return self._give(*self._adjust(quota, Bound.HELD, data), turn)

    def hear(self, quota: Quota, fished: Fished, turn: Turn) -> None:
        """Learn how far the fleets got with the advice, and what stopped them."""
        if turn.year >= 0:
            bound = self.trace["constraint"][turn.year, turn.decision]
            np.copyto(bound, fished.stopped_by, where=fished.stopped_by != Bound.RULE)
        self.logbook.note(quota, self.standing or quota, fished, turn)
        self.standing = None

    def _adjust(self, quota: Quota, bound: Values, estimate: Estimate) -> tuple[Quota, Values]:
        """The last step of a decision, after which its memory is kept."""
        failed = np.broadcast_to(estimate.failed, self.replicates)
        if self.management.adjust is not None:
            self.standing, fixed = quota, failed | (bound == Bound.CLOSURE)
            quota = adjusted(quota, self.management.adjust, estimate, fixed, self.shares)
            changed = quota.total_catch != self.standing.total_catch
            bound = np.where(changed, Bound.ADJUSTED, bound)
        self.memory.keep(failed)
        return quota, bound

    def _as_given(self, tonnes: Values) -> Quota:
        catch = np.full((self.replicates, 1), np.reshape(tonnes, (-1, 1)), dtype=float)
        return self._within_limits(Quota(catch, np.full(catch.shape, np.inf)))

    def _within_limits(self, quota: Quota) -> Quota:
        """A quota from before the first decision meets the shares and the limit on effort too."""
        if (most := self.management.max_effort) is not None:
            quota = quota._replace(effort=np.minimum(quota.effort, most))
        is_pooled = self.shares is not None and quota.catch.shape[1] == 1
        return share_out(quota, cast(Array, self.shares)) if is_pooled else quota

    def _give(self, quota: Quota, bound: Values, turn: Turn) -> Quota:
        self.trace.note(
            turn,
            constraint=np.where(self.fleets.in_season(turn), bound, Bound.OUT_OF_SEASON),
            advice=quota.total_catch,
            advised_effort=quota.mean_effort,
        )
        return quota

    def _period(
        self, turn: Turn, observe: Callable[[], Observations], assessed: bool = True
    ) -> Period:
        book, cutoff = self.logbook, self.calendar.cutoff(turn, self.management.data_lag)
        lags: dict[Any, int] = {None: self.management.data_lag, **self.management.index_lags}
        records = Records(
            observe, self.memory, tuple(book.advice), book.f_per_effort, assessed, self.shown, lags
        )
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
            records=records,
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
