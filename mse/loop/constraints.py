"""From a rule's advice to the advice that is given."""

from typing import NamedTuple

import numpy as np

from estimators.estimate import Estimate
from harvest_rules.advice import Advice
from mse.loop.management import Management
from mse.variables import Bound
from operating_models.arrays import Array, Values, ratio
from operating_models.errors import InputError


class Quota(NamedTuple):
    """Limits by (replicate, 1 or fleet). Infinity means no limit.

    The `cap` stops an advised effort. Unlike a catch it is no aim, so none of it is forgone.
    """

    catch: Array
    effort: Array
    cap: Array | float = np.inf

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
    return Quota(*(np.full(shape, np.inf) if part is None else part for part in parts))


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
    if (bad := ~((array >= 0) & (array < np.inf))).any():
        raise InputError(f"the rule advised a {name} of {array[bad][0]:g}; it must be 0 or more")
    return array


def constrain(
    limits: Management, raw: Quota, closed: Values, estimate: Estimate, last: Quota
) -> tuple[Quota, Array]:
    """Apply the limit on change, the floor, the fallback, the caps and closures, in that order."""
    catch, effort, cap = raw
    bound = np.full(len(catch), Bound.RULE, dtype=np.int8)
    by_catch = bool(np.isfinite(catch).all())

    def clip(amount: Array, total: Array, level: Values, beyond: np.ufunc, reason: Bound) -> Array:
        """Bring the totals that are beyond a level to it, keeping the fleets' shares."""
        outside = beyond(total, level)
        bound[outside] = reason
        if not outside.any():
            return amount
        shares = ratio(amount, amount.sum(axis=1, keepdims=True), 1 / amount.shape[1])
        scale = 1 if by_catch else amount.shape[1]  # efforts are averaged over fleets, not summed
        return np.where(outside[:, None], shares * np.reshape(level, (-1, 1)) * scale, amount)

    if limits.max_change is not None:
        down, up = np.broadcast_to(limits.max_change, 2)
        before = estimate.last_catch if by_catch else estimate.last_effort
        applies = (before > 0) & (last.mean_effort != 0)
        if limits.lapse_below is not None:
            applies &= ~(getattr(estimate, limits.lapse_measure) < limits.lapse_below)
        before = np.where(applies, before, np.nan)
        amount, total = (catch, raw.total_catch) if by_catch else (effort, raw.mean_effort)
        amount = clip(amount, total, before * (1 - down), np.less, Bound.MAX_DECREASE)
        amount = clip(amount, total, before * (1 + up), np.greater, Bound.MAX_INCREASE)
        catch, effort = (amount, effort) if by_catch else (catch, amount)

    shut = np.broadcast_to(np.asarray(closed, dtype=bool), len(catch))
    if limits.floor is not None and not shut.all():
        if not by_catch:
            raise InputError("a floor in tonnes needs a rule that advises a catch, not an effort")
        level = limits.floor * estimate.duration
        catch = clip(catch, catch.sum(axis=1), level, np.less, Bound.FLOOR)

    failed = np.broadcast_to(estimate.failed, len(catch))
    if limits.fallback == "close":
        shut = shut | failed
    elif failed.any():
        shut, last = shut & ~failed, regroup(last, catch.shape[1])
        if not by_catch:
            last = _as_effort(last, estimate.last_effort)
        catch = np.where(failed[:, None], last.catch, catch)
        effort = np.where(failed[:, None], last.effort, effort)

    if limits.cap is not None:
        level = limits.cap * estimate.duration
        if by_catch:
            catch = clip(catch, Quota(catch, effort).total_catch, level, np.greater, Bound.CAP)
        elif catch.shape[1] == 1:
            cap = level
        else:
            raise InputError("a cap in tonnes cannot be shared among efforts advised by fleet")

    if limits.max_effort is not None:
        bound[(np.isfinite(effort) & (effort > limits.max_effort)).any(axis=1)] = Bound.MAX_EFFORT
        effort = np.minimum(effort, limits.max_effort)
    bound[shut], bound[failed] = Bound.CLOSURE, Bound.FALLBACK
    return close(Quota(catch, effort, cap), shut), bound


def _as_effort(last: Quota, effort: Array) -> Quota:
    """History is kept as catches, but a rule that advises an effort falls back on its effort."""
    past = np.isinf(last.effort) & (np.isfinite(effort) & (last.total_catch != 0))[:, None]
    return Quota(np.where(past, np.inf, last.catch), np.where(past, effort[:, None], last.effort))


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
    return Quota(*(np.repeat(part[:, None], groups, axis=1) for part in (catch, effort)))
