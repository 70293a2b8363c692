"""The batches of a run: which is next, which are overdue, and what became of each."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mse.failures import Failure, with_source
from mse.plan import Batch, Plan
from mse.running.batches import Outcome, cost
from mse.running.progress import duration
from mse.storage.memory import Memory
from mse.storage.store import Store

# The least seconds, and the multiple of a batch's expected time.
_OVERDUE, _HUNG = (10.0, 3), (600.0, 30)


class Patience(NamedTuple):
    """After `overdue` seconds other procedures go first, and after `limit` a batch has hung."""

    overdue: float
    limit: float


class Work:
    """Hands out batches in order, and takes in their outcomes. Any thread may call it.

    `pace` is each procedure's seconds for a replicate. Without it no batch is ever overdue.
    """

    def __init__(
        self,
        plan: Plan,
        batches: list[Batch],
        store: Store | Memory,
        on_progress: Callable[[float], object],
        say: Callable[[str], None] = lambda message: None,
        pace: Mapping[str, float] | None = None,
        timeout: float | None = None,
    ) -> None:
        self.plan, self.store, self.on_progress, self.say = plan, store, on_progress, say
        self.pace, self.timeout = dict(pace or {}), timeout
        self.failures: dict[str, Failure] = {}
        self.under_way: set[Batch] = set()
        self.overdue: set[Batch] = set()
        self.lock = threading.RLock()
        self._next, self._put_off = deque(batches), list[Batch]()
        self._finished = dict.fromkeys(plan.procedures, 0)
        self._total = dict.fromkeys(plan.procedures, 0)
        for batch in batches:
            self._total[batch.procedure] += cost(plan, batch)

    @property
    def share(self) -> float:
        return sum(self._finished.values()) / sum(self._total.values())

    @property
    def has_ended(self) -> bool:
        with self.lock:
            return not (self._next or self._put_off or self.under_way)

    def take(self) -> Batch | None:
        """None if there is nothing to start for now."""
        with self.lock:
            stuck = {batch.procedure for batch in self.overdue}
            while self._next:
                if (batch := self._next.popleft()).procedure in self.failures:
                    continue
                if batch.procedure not in stuck:
                    self.under_way.add(batch)
                    return batch
                self._put_off.append(batch)
            return None

    def patience(self, batch: Batch) -> Patience:
        expected = self.pace.get(batch.procedure, float("inf")) * len(batch.replicates)
        overdue, limit = (max(least, times * expected) for least, times in (_OVERDUE, _HUNG))
        limit = self.timeout or limit
        return Patience(min(overdue, limit / 2), limit)

    def is_overdue(self, batch: Batch, seconds: float, where: str = "") -> None:
        with self.lock:
            if batch not in self.under_way:
                return
            self.overdue.add(batch)
        limit = self.patience(batch).limit
        end = f", and it is given up after {duration(limit)}" if limit < float("inf") else ""
        self.say(
            f"Waiting for {named(batch)}, which has taken {duration(seconds)}{where}. Other "
            f"procedures go first{end}."
        )

    def done(self, batch: Batch, outcome: Outcome, seconds: float = 0.0) -> None:
        if not isinstance(outcome, Failure):
            self.store.save(batch, outcome)
        with self.lock:
            name = batch.procedure
            if name not in self.failures:
                self._finished[name] += cost(self.plan, batch)
                if name in self.pace:
                    self.pace[name] = max(self.pace[name], seconds / len(batch.replicates))
                if isinstance(outcome, Failure):
                    self.failures[name] = with_source(outcome)
                    self._total[name] = self._finished[name]
                    self.store.note(list(self.failures.values()))
                    self.say(f"{outcome}. Any other procedures go on.")
                self.on_progress(self.share)
            self.drop(batch)

    def drop(self, batch: Batch) -> None:
        """Wait for it no longer."""
        with self.lock:
            self.under_way.discard(batch)
            if batch in self.overdue:
                self.overdue.remove(batch)
                self._next.extendleft(reversed(self._put_off))
                self._put_off.clear()


def named(batch: Batch) -> str:
    first, last = batch.replicates[0], batch.replicates[-1]
    return f"procedure {batch.procedure!r} on {batch.scenario!r}, replicates {first}-{last}"


def failure(batch: Batch, words: str) -> Failure:
    return Failure(
        batch.procedure, batch.scenario, batch.replicates[0], batch.replicates[-1], words
    )


def hung(batch: Batch, limit: float, where: str) -> Failure:
    return failure(
        batch,
        f"it had not ended after {duration(limit)}{where}; if it is only slow, give more seconds "
        "with --timeout (timeout= in Python)",
    )
