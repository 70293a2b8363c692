"""From a rule's advice to the advice that is given."""

from typing import NamedTuple, cast

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from harvest_rules.threshold import level_of
from mse.loop.management import Adjust, Management
from mse.variables import Bound
from operating_models.arrays import Array, Values, ratio
from operating_models.errors import InputError


class Quota(NamedTuple):
    """Limits by (replicate, 1 or fleet). Infinity means no limit.

    The `cap` stops an advised effort. Unlike a catch it is no aim, so none of it is forgone.
    """

    catch: Array
    effort: Array
    cap: Array | float = np.inf  # by (replicate, 1)
    exact: bool = False  # a known catch, which has no implementation error

    @property
    def total_catch(self) -> Array:
        """NaN where there is no limit."""
        total = self.catch.sum(axis=1)
        return np.where(np.isinf(total), np.nan, total)

    @property
    def mean_effort(self) -> Array:
        mean = self.effort.sum(axis=1) / self.effort.shape[1]
        return np.where(np.isinf(mean), np.nan, mean)


def as_quota(advice: Advice, failed: Array, fleets: int) -> Quota:
    """Check a rule's advice. Only a replicate whose fit failed may have none."""
    parts = [_amount(name, getattr(advice, name), failed, fleets) for name in ("catch", "effort")]
    given = {part.shape[1] for part in parts if part is not None}
    if len(given) > 1:
        raise InputError("a catch and an effort must both go by fleet, or neither")
    shape = (len(failed), max(given, default=1))
    catch, effort = (np.full(shape, np.inf) if part is None else part for part in parts)
    quota = Quota(catch, effort)
    if given and (np.isinf(quota.catch) & np.isinf(quota.effort)).any():
        name = "effort" if advice.catch is None else "catch"
        raise InputError(
            f"the rule advised a {name} of inf; it must be 0 or more. Infinity means no limit, so "
            "it needs the other of a catch and an effort beside it"
        )
    return quota


def _amount(name: str, values: Values, failed: Array, fleets: int) -> Array | None:
    if values is None:
        return None
    array, replicates = np.asarray(values), len(failed)
    if array.dtype.kind not in "iuf":
        raise InputError(f"the rule must advise a {name} in numbers, not {values!r}")
    if array.shape not in ((), (replicates,), (replicates, 1), (replicates, fleets), (1, fleets)):
        raise InputError(
            f"the rule's {name} has shape {array.shape}; give one number, one for each of the "
            f"{replicates} replicates, or a table of replicates by {fleets} fleet(s)"
        )
    array = array if array.ndim == 2 else array.reshape(-1, 1)
    array = np.where(failed[:, None], 0.0, array)
    if (bad := ~(array >= 0)).any():
        raise InputError(f"the rule advised a {name} of {array[bad][0]:g}; it must be 0 or more")
    return array


class Last(NamedTuple):
    """A year ago: the advice, and by (replicate, fleet) the last effort allowed that was not 0."""

    quota: Quota
    effort: Array


class _Draft:
    """Advice on its way through the limits, and which of them last changed it."""

    def __init__(self, raw: Quota) -> None:
        self.catch, self.effort, self.cap = raw[:3]
        self.bound = np.full(len(raw.catch), Bound.RULE, dtype=np.int8)

    def show(self, step: str, shown: dict[str, Values] | None) -> None:
        """The catch, or the effort where there is none."""
        if shown is not None:
            catch = self.catch.sum(axis=1)
            shown[step] = np.where(np.isinf(catch), self.effort.mean(axis=1), catch)

    def clip(
        self, amount: Array, among: Array, level: Values, beyond: np.ufunc, reason: Bound
    ) -> Array:
        """Bring the sums over some fleets that are beyond a level to it, keeping their shares."""
        parts = np.where(among, amount, 0.0)
        total = parts.sum(axis=1)
        outside = beyond(total, level) & among.any(axis=1)
        if not outside.any():
            return amount
        self.bound[outside] = reason
        even = ratio(among, among.sum(axis=1, keepdims=True))
        shares = np.where(total[:, None] > 0, ratio(parts, total[:, None]), even)
        return np.where(outside[:, None] & among, shares * np.reshape(level, (-1, 1)), amount)


def constrain(
    limits: Management,
    raw: Quota,
    advice: Advice,
    estimate: Estimate,
    last: Last,
    shown: dict[str, Values] | None,
) -> tuple[Quota, Array]:
    """Apply the limit on change, the floor, the fallback, the caps and closures, in that order."""
    draft, replicates = _Draft(raw), len(raw.catch)
    shut = np.broadcast_to(np.asarray(advice.closed, dtype=bool), replicates)
    failed = np.broadcast_to(estimate.failed, replicates)
    draft.show("advice of the rule", shown)
    if limits.max_change is not None:
        _limit_change(draft, limits, estimate, last, advice.lapse)
        draft.show("after the limit on change", shown)
    if limits.floor is not None:
        if (np.isinf(draft.catch).any(axis=1) & ~shut).any():
            raise InputError("a floor in tonnes needs a rule that advises a catch, not an effort")
        level = limits.floor * estimate.duration
        draft.catch = draft.clip(draft.catch, np.isfinite(draft.catch), level, np.less, Bound.FLOOR)
        draft.show("after the floor", shown)
    if limits.fallback == "close":
        shut = shut | failed
    elif failed.any():
        shut = shut & ~failed
        _fall_back(draft, failed, last)
    if limits.cap is not None:
        _cap(draft, limits.cap * estimate.duration)
        draft.show("after the cap", shown)
    if limits.max_effort is not None:
        over = np.isfinite(draft.effort) & (draft.effort > limits.max_effort)
        draft.bound[over.any(axis=1)] = Bound.MAX_EFFORT
        draft.effort = np.minimum(draft.effort, limits.max_effort)
    draft.bound[shut], draft.bound[failed] = Bound.CLOSURE, Bound.FALLBACK
    return close(Quota(draft.catch, draft.effort, draft.cap), shut), draft.bound


def _limit_change(
    draft: _Draft, limits: Management, estimate: Estimate, last: Last, lapse: Values
) -> None:
    """Quotas are limited together, and so are the efforts of any fleets that have no quota."""
    down, up = np.broadcast_to(limits.max_change, 2)  # type: ignore[arg-type]
    applies = (last.quota.mean_effort != 0) & ~np.asarray(lapse)
    if limits.lapse_below is not None:
        applies &= ~(level_of(estimate, limits.lapse_measure) < limits.lapse_below)

    def limited(amount: Array, among: Array, before: Array) -> Array:
        if not among.any():
            return amount
        before = np.where(among, before, 0.0).sum(axis=1)
        before = np.where(applies & (before > 0) & (before < np.inf), before, np.nan)
        reopened = (limits.reopen_share or 0) * np.where(among, amount, 0.0).sum(axis=1)
        amount = draft.clip(amount, among, before * (1 - down), np.less, Bound.MAX_DECREASE)
        most = np.maximum(before * (1 + up), reopened)
        return draft.clip(amount, among, most, np.greater, Bound.MAX_INCREASE)

    by_quota, groups = np.isfinite(draft.catch), draft.catch.shape[1]
    draft.catch = limited(draft.catch, by_quota, regroup(last.quota, groups).catch)
    efforts = last.effort if groups > 1 else last.effort.mean(axis=1, keepdims=True)
    draft.effort = limited(draft.effort, ~by_quota & np.isfinite(draft.effort), efforts)


def _fall_back(draft: _Draft, failed: Array, last: Last) -> None:
    before = regroup(last.quota, draft.catch.shape[1])
    if np.isinf(draft.catch[failed]).all():
        before = _as_effort(before, last.effort.mean(axis=1))
    draft.catch = np.where(failed[:, None], before.catch, draft.catch)
    draft.effort = np.where(failed[:, None], before.effort, draft.effort)


def _cap(draft: _Draft, level: float) -> None:
    by_quota = np.isfinite(draft.catch)
    if not by_quota.all():
        if by_quota.shape[1] > 1:
            raise InputError("a cap in tonnes cannot be shared among efforts advised by fleet")
        draft.cap = np.where(by_quota, np.inf, level)
    draft.catch = draft.clip(draft.catch, by_quota, level, np.greater, Bound.CAP)


def _as_effort(last: Quota, effort: Array) -> Quota:
    """History is kept as catches, but a rule that advises an effort falls back on its effort."""
    past = np.isinf(last.effort) & (last.total_catch != 0)[:, None]
    return Quota(np.where(past, np.inf, last.catch), np.where(past, effort[:, None], last.effort))


def adjusted(
    quota: Quota, adjust: Adjust, estimate: Estimate, fixed: Array, shares: Array | None
) -> Quota:
    """The catch that a procedure's last step makes of a quota. Fleets keep their parts of it."""
    if np.isinf(quota.catch[~fixed]).any():
        raise InputError("adjust needs a rule that advises a catch, not an effort")
    total = quota.total_catch
    answer = adjust(estimate, np.nan_to_num(total))
    if answer is None or np.ndim(answer) > 1:
        raise InputError(f"adjust must return one catch for each replicate, not {answer!r:.60}")
    catch = cast(Array, _amount("catch", answer, fixed, 1))
    parts = np.full(quota.catch.shape[1], 1 / quota.catch.shape[1]) if shares is None else shares
    parts = np.where(total[:, None] > 0, ratio(quota.catch, total[:, None]), parts)
    same = fixed | (catch[:, 0] == total)
    return quota._replace(catch=np.where(same[:, None], quota.catch, catch * parts))


def close(quota: Quota, shut: Array) -> Quota:
    """No fishing in the replicates that are `shut`."""
    if not shut.any():
        return quota
    catch = np.where(shut[:, None], 0.0, quota.catch)
    effort = np.where(shut[:, None] & np.isfinite(quota.effort), 0.0, quota.effort)
    return Quota(catch, effort, quota.cap)


def share_out(quota: Quota, shares: Array) -> Quota:
    """Split a catch for all fleets among them. Each keeps the limit on effort."""
    if quota.catch.shape[1] > 1:
        raise InputError("the rule already advises by fleet, so the procedure cannot have shares")
    if np.isinf(quota.catch).any():
        raise InputError("shares need a rule that advises a catch, not an effort")
    return Quota(quota.catch * shares, np.repeat(quota.effort, len(shares), axis=1))


def regroup(quota: Quota, groups: int) -> Quota:
    """The same limits for all fleets together, or shared evenly among `groups` fleets."""
    if quota.catch.shape[1] == groups:
        return quota
    catch, effort = quota.catch.sum(axis=1) / groups, quota.effort.mean(axis=1)
    return Quota(np.repeat(catch[:, None], groups, 1), np.repeat(effort[:, None], groups, 1))
