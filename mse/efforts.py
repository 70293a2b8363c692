"""What managers know of the fleets' effort, and so expect of an effort that they advise."""

import numpy as np

from mse.constraints import Bound, Quota
from mse.truth import Truth
from operating_models.arrays import Array, ratio


class EffortLog:
    """One stock's efforts: those exerted in history, and then those allowed."""

    def __init__(self, truth: Truth, decision_steps: tuple[int, ...], data_lag: int) -> None:
        self.truth, self.decision_steps = truth, decision_steps
        # Only where a decision falls after a gap in the data is any F to be expected.
        self.has_gaps = data_lag > 1 or (data_lag == 1 and len(decision_steps) > 1)
        # By decision. A closure leaves it as it was, or a rule that scales it could never reopen.
        self.last = np.tile(truth.last_effort(), (len(decision_steps), 1))
        # By the period's first step; (replicate, 1 or fleet), infinite where a quota governed.
        self.allowed: dict[int, Array] = {}
        self.f_per_effort = np.zeros(truth.replicates)

    def note(self, decision: int, start: int, quota: Quota, limit: Array | None) -> None:
        """Record a decision. `limit` is the effort at which a mixed fishery's advice stops."""
        if limit is not None:
            quota = quota._replace(
                effort=np.where(np.isinf(quota.effort), np.inf, np.minimum(quota.effort, limit))
            )
        shut, effort = quota.total_catch == 0, quota.mean_effort
        np.copyto(self.last[decision], effort, where=(effort != 0) & ~(shut & np.isnan(effort)))
        if self.has_gaps:
            self.allowed[start] = np.where(np.isinf(quota.catch), quota.effort, np.inf)
            self.allowed[start][shut] = 0.0

    def learn(self, cutoff: int, f: Array) -> None:
        """Set an estimate of F beside the effort of its year, which ends at `cutoff`.

        A year that was closed, or whose effort is unknown, leaves what was learnt before.
        """
        effort = self._over_year((cutoff - self.truth.start) // self.truth.model.steps - 1)
        found = ratio(f, effort, np.nan)
        np.copyto(self.f_per_effort, found, where=found > 0)

    def expected_f(self, start: int) -> Array:
        """The yearly F expected of a period's advice; infinite where that was a quota."""
        if (effort := self.allowed.get(start)) is None or np.isinf(effort).all():
            return np.full(self.truth.replicates, np.inf)
        known = np.isfinite(effort.max(axis=1))
        pooled = self.truth.f_at(np.where(known[:, None], effort, 0.0)[:, None], start)
        return np.where(known, pooled * self.f_per_effort, np.inf)

    def _over_year(self, year: int) -> Array:
        """A year's effort, its steps and fleets weighed by their fishing; 0 if it is unknown."""
        truth = self.truth
        periods = truth.periods(year, self.decision_steps)
        if year < 0:
            return ratio(truth.past_f(periods[0][0]), truth.recent_f[:, 0])
        by_step = [self.allowed[start] for start, stop in periods for _ in range(start, stop)]
        effort = np.stack(np.broadcast_arrays(*by_step), axis=1)
        capped = (truth.trace["constraint"][year] == Bound.CAP).any(axis=0)
        # An effort that the largest F stopped was not all exerted.
        most = ratio(truth.stock.max_f, truth.recent_f[:, 0])
        stopped = capped | (effort.min(axis=2).max(axis=1) > most)
        known = np.isfinite(effort).all(axis=(1, 2)) & ~stopped
        return truth.f_at(np.where(known[:, None, None], effort, 0.0), periods[0][0])
