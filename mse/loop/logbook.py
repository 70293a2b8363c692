"""What managers know of the fleets' catch and effort, and so expect of their own advice."""

from typing import NamedTuple

import numpy as np

from estimators.period import Pending
from mse.loop.constraints import Last, Quota
from mse.loop.fleets import ROUNDING, Fleets
from mse.loop.management import Calendar, Management, Turn
from mse.variables import Bound
from operating_models.arrays import Array, Values, ratio


class Fished(NamedTuple):
    """What the fleets report of a period. It hides the error with which they followed advice."""

    landings: Array  # (replicate, step, fleet)
    fishing: Array
    level: Array  # (replicate, 1 or fleet)
    fell_short: Array  # (replicate,), of the catch advised
    stopped_by: Array  # a `Bound`; RULE where it was the advice itself


class _Entry(NamedTuple):
    stop: int
    quota: Quota  # before management, the landings
    most: Array  # the quota's effort, or less where another stock stopped the fleets


class _Given(NamedTuple):
    """What the same decision refers to a year later."""

    quota: Quota
    catch: Array  # (replicate,), as far as the fleets could take it


class Logbook:
    """One stock's periods, by their first step.

    `landings` and `fishing` are history's, and `unit_f` the F of an effort of 1 before regulation.
    `f_per_effort` is what managers take it to be now, until they have assessed a fished year.
    """

    def __init__(
        self,
        fleets: Fleets,
        calendar: Calendar,
        by: Management,
        landings: Array,
        fishing: Array,
        unit_f: Array,
        f_per_effort: Values,
    ) -> None:
        self.fleets, self.calendar = fleets, calendar
        self.advice: list[Array] = []
        # By step, each (replicate, fleet).
        self.landings, self.fishing = (list(v.swapaxes(0, 1)) for v in (landings, fishing))
        self.entries: dict[int, _Entry] = {}
        self.given: dict[int, _Given] = {}
        self.starting, self.by_season = by.start.quota if by.start else None, by.spread == "season"
        for year in range(-max(by.data_lag, 1) - (calendar.end > calendar.stop), 0):
            for *_, start, stop in calendar.turns_of(year):
                if (stop := min(stop, calendar.start)) > 0:
                    taken = self._landed(start, stop)
                    quota = Quota(taken, np.full(taken.shape, np.inf))
                    self.entries[max(start, 0)] = _Entry(stop, quota, quota.effort)
        for turn in calendar.turns_of(-1):
            self._refer_to_history(turn)
        # By decision. A closure leaves these alone, or a rule that scales them never reopens.
        self.exerted = np.tile(self._last_exerted(unit_f), (len(calendar.decision_steps), 1))
        self.allowed = np.repeat(self.exerted[..., None], len(fleets.names), axis=2)
        self.f_per_effort = np.full(len(landings), f_per_effort)

    def note(self, quota: Quota, standing: Quota, fished: Fished, turn: Turn) -> None:
        """The fleets aimed at `quota`. The `standing` one is that before any transfer."""
        self.landings += list(fished.landings.swapaxes(0, 1))
        self.fishing += list(fished.fishing.swapaxes(0, 1))
        advised, taken = standing.total_catch, fished.landings.sum(axis=(1, 2))
        short = (fished.fell_short & (taken > 0)) | np.isnan(advised)
        self.given[turn.start] = _Given(standing, np.where(short, np.fmin(taken, advised), advised))
        effort, most = ratio(fished.level, self.fleets.recent_f), quota.effort
        exerted = self._pooled(effort, turn)
        if effort.shape[1] > most.shape[1]:  # another stock's advice went by fleet
            effort = exerted[:, None]
        if (held := fished.stopped_by >= Bound.OTHER_STOCK).any():
            most = np.where(held[:, None], np.minimum(most, effort), most)
        self.entries[turn.start] = _Entry(turn.stop, quota, most)
        if turn.year < 0:
            return self._refer_to_history(self.calendar.turns_of(-1)[-1])
        self.advice.append(advised)

        if np.isfinite(quota.effort).any():
            is_open = (most.sum(axis=1) > 0)[:, None] & np.isfinite(most)
            np.copyto(self.allowed[turn.decision], most, where=is_open)
            # An advised effort is the fleets' plain mean, and so is what they exert of it.
            own = np.where(effort < most * (1 - ROUNDING), effort, most)
            exerted = np.where(np.isinf(quota.catch).all(axis=1), own.mean(axis=1), exerted)
        np.copyto(self.exerted[turn.decision], exerted, where=exerted > 0)

    def last(self, turn: Turn) -> Last:
        return Last(self._year_before(turn).quota, self.allowed[turn.decision])

    def last_catch(self, turn: Turn) -> Array:
        return self._year_before(turn).catch

    def rest_of_season(self, turn: Turn) -> Array:
        """What is left of a starting quota, or else what these steps landed a year before."""
        steps, season = self.calendar.steps, self.calendar.turns_of(-1)[-1]
        if self.starting is None:
            return self._landed(turn.start - steps, turn.stop - steps).sum(axis=1)
        so_far = self._landed(season.start, turn.start).sum(axis=1)
        return np.maximum(self.given[season.start].catch - so_far, 0.0)

    def refer_to(self, turn: Turn, catch: Values) -> None:
        """Set what was advised a year before a decision: a number, or by (replicate, fleet)."""
        catch = np.zeros((len(self.fleets.draw), 1)) + catch
        quota = Quota(catch, np.full(catch.shape, np.inf))
        self.given[turn.start - self.calendar.steps] = _Given(quota, catch.sum(axis=1))

    def _refer_to_history(self, turn: Turn) -> None:
        catch: Values = self._landed(turn.start, turn.stop)
        if self.starting is not None:
            share = (turn.stop - turn.start) / self.calendar.steps
            if self.by_season:
                share = self.fleets.share_of_year(self.calendar.turns_of(0)[turn.decision])
            catch = self.starting * share
        self.refer_to(self.calendar.turns_of(0)[turn.decision], catch)

    def _landed(self, start: int, stop: int) -> Array:
        """By (replicate, fleet)."""
        steps = self.landings[max(start, 0) : max(stop, 0)]
        shape = len(self.fleets.draw), len(self.fleets.names)
        return np.stack(steps, axis=1).sum(axis=1) if steps else np.zeros(shape)

    def learn(self, cutoff: int, f: Array) -> None:
        """Set an estimate of F beside the effort of its year, which ends at `cutoff`.

        A year that was closed leaves what was learnt before.
        """
        effort = ratio(self._f_of_year(cutoff - self.calendar.steps), self.fleets.recent_f[:, 0])
        found = ratio(f, effort, np.nan)
        np.copyto(self.f_per_effort, found, where=found > 0)

    def pending(self, cutoff: int) -> tuple[Pending, ...]:
        """Since the data end, the fleets are expected to have fished to their first limit."""
        return tuple(
            self._pending(t, cutoff) for t, entry in self.entries.items() if entry.stop > cutoff
        )

    def _pending(self, start: int, cutoff: int) -> Pending:
        stop, quota, most = self.entries[start]
        catch, unlimited = np.minimum(quota.catch, quota.cap), np.full(len(most), np.inf)
        if start < cutoff:  # a season over the new year, whose first part is in the data
            known = self._landed(start, cutoff)
            known = known if catch.shape[1] > 1 else known.sum(axis=1, keepdims=True)
            start, catch = cutoff, np.maximum(catch - known, 0.0)
        if start < self.calendar.start:
            return Pending(start, stop, catch.sum(axis=1), unlimited)
        if np.isinf(most).all():
            return Pending(start, stop, catch.sum(axis=1), unlimited, (catch, most))
        rate = self.f_per_effort[:, None]
        levels = pooled = most * rate
        if (mixed := np.isfinite(catch) & np.isinf(catch).any(axis=1, keepdims=True)).any():
            needed = self._effort_for(np.where(mixed, catch, 0.0), start, stop, cutoff)
            pooled = np.where(mixed, np.minimum(levels, needed * rate), levels)
        limited: Values = np.isfinite(pooled).all(axis=1)
        f = self.fleets.f_at(np.where(limited[:, None], pooled, 0.0)[:, None], start)
        return Pending(
            start, stop, catch.sum(axis=1), np.where(limited, f, np.inf), (catch, levels)
        )

    def _effort_for(self, catch: Array, start: int, stop: int, cutoff: int) -> Array:
        """By fleet, at the catch rates of this season in the last year of data; or else 1."""
        steps = self.calendar.steps
        back = -((cutoff - stop) // steps) * steps
        if start < back:
            return np.ones(catch.shape)
        then = slice(start - back, stop - back)
        unit = self.fleets.pattern_over(Turn(0, 0, start, stop)) * self.fleets.recent_f
        effort = ratio(sum(self.fishing[then]), unit)
        return ratio(effort * catch, sum(self.landings[then]), 1.0)

    def _year_before(self, turn: Turn) -> _Given:
        return self.given[turn.start - self.calendar.steps]

    def _pooled(self, effort: Array, turn: Turn) -> Array:
        """One effort for the fleets that are at sea, weighed by their usual fishing."""
        at_sea = self.fleets.at_sea(turn, effort.shape[1])
        if effort.shape[1] == 1:
            return (effort * at_sea)[:, 0]
        exerted, usual = (
            self.fleets.f_at(v[:, None], turn.start) for v in (effort * at_sea, at_sea)
        )
        return ratio(exerted, usual)

    def _f_of_year(self, first: int) -> Array:
        """The F reported of the year that begins at step `first`; 0 before history."""
        if first < 0:
            return np.zeros(len(self.fleets.draw))
        year = np.stack(self.fishing[first : first + self.calendar.steps], axis=1)
        return self.fleets.f_of(year, first)

    def _last_exerted(self, recent_f: Array) -> Array:
        """The effort of the last year with any fishing before management, or else 1."""
        f = np.zeros(len(recent_f))
        for first in reversed(range(0, self.calendar.start, self.calendar.steps)):
            if (f := np.where(f > 0, f, self._f_of_year(first))).all():
                break
        effort = ratio(f, recent_f)
        return np.where(effort > 0, effort, 1.0)
