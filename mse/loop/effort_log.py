"""What managers know of the fleets' effort, and so expect of an effort that they advise."""

import numpy as np

from mse.loop.constraints import Quota
from mse.loop.fleets import Fleets
from mse.loop.management import Calendar, Management, Turn
from operating_models.arrays import Array, ratio


class EffortLog:
    """One stock's efforts: those exerted in history, and then those allowed.

    `past` is history's fishing, and `unit_f` the F of an effort of 1 before any regulation.
    """

    def __init__(
        self, fleets: Fleets, calendar: Calendar, by: Management, past: Array, unit_f: Array
    ) -> None:
        self.fleets, self.calendar, self.past = fleets, calendar, past
        lag, decisions = by.data_lag, len(calendar.decision_steps)
        # Only where a decision falls after a gap in the data is any F to be expected.
        self.has_gaps = lag > 1 or (lag == 1 and decisions > 1)
        # By decision. A closure leaves it as it was, or a rule that scales it could never reopen.
        self.last = np.tile(self._last_exerted(unit_f), (decisions, 1))
        # By the period's first step; (replicate, 1 or fleet), infinite where a quota governed.
        self.allowed: dict[int, Array] = {}
        self.capped: dict[int, Array] = {}
        # Given the truth, managers need no fished year to learn this.
        self.f_per_effort = fleets.recent_f[:, 0] * by.sees_truth

    def note(self, quota: Quota, limit: Array | None, capped: Array, turn: Turn) -> None:
        """Record a decision. `limit` is the effort at which a mixed fishery's advice stops."""
        if limit is not None:
            quota = quota._replace(
                effort=np.where(np.isinf(quota.effort), np.inf, np.minimum(quota.effort, limit))
            )
        shut, effort = quota.total_catch == 0, quota.mean_effort
        known = (effort != 0) & ~(shut & np.isnan(effort))
        np.copyto(self.last[turn.decision], effort, where=known)
        if self.has_gaps:
            self.capped[turn.start] = capped
            self.allowed[turn.start] = np.where(np.isinf(quota.catch), quota.effort, np.inf)
            self.allowed[turn.start][shut] = 0.0

    def learn(self, cutoff: int, f: Array) -> None:
        """Set an estimate of F beside the effort of its year, which ends at `cutoff`.

        A year that was closed, or whose effort is unknown, leaves what was learnt before.
        """
        effort = self._over_year((cutoff - self.calendar.start) // self.calendar.steps - 1)
        found = ratio(f, effort, np.nan)
        np.copyto(self.f_per_effort, found, where=found > 0)

    def expected_f(self, start: int) -> Array:
        """The yearly F expected of a period's advice; infinite where that was a quota."""
        if (effort := self.allowed.get(start)) is None or np.isinf(effort).all():
            return np.full(len(self.past), np.inf)
        known = np.isfinite(effort.max(axis=1))
        pooled = self.fleets.f_at(np.where(known[:, None], effort, 0.0)[:, None], start)
        return np.where(known, pooled * self.f_per_effort, np.inf)

    def _past_f(self, first: int) -> Array:
        """The F of the year of history that begins at step `first`; 0 before history."""
        if first < 0:
            return np.zeros(len(self.past))
        return self.fleets.f_of(self.past[:, first : first + self.calendar.steps], first)

    def _last_exerted(self, recent_f: Array) -> Array:
        """The effort of the last year with any fishing before management, or else 1."""
        f = np.zeros(len(self.past))
        for first in reversed(range(0, self.calendar.start, self.calendar.steps)):
            if (f := np.where(f > 0, f, self._past_f(first))).all():
                break
        effort = ratio(f, recent_f)
        return np.where(effort > 0, effort, 1.0)

    def _over_year(self, year: int) -> Array:
        """A year's effort, its steps and fleets weighed by their fishing; 0 if it is unknown."""
        fleets, turns = self.fleets, self.calendar.turns_of(year)
        if year < 0:
            return ratio(self._past_f(turns[0].start), fleets.recent_f[:, 0])
        by_step = [self.allowed[turn.start] for turn in turns for _ in range(turn.start, turn.stop)]
        effort = np.stack(np.broadcast_arrays(*by_step), axis=1)
        capped = np.any([self.capped[turn.start] for turn in turns], axis=0)
        # An effort that the largest F stopped was not all exerted.
        most = ratio(fleets.max_f, fleets.recent_f[:, 0])
        stopped = capped | (effort.min(axis=2).max(axis=1) > most)
        known = np.isfinite(effort).all(axis=(1, 2)) & ~stopped
        return fleets.f_at(np.where(known[:, None, None], effort, 0.0), turns[0].start)
