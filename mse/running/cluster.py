"""Run batches on a dask.distributed cluster, whose workers need share no files with us."""

import hashlib
import queue
import time
import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple
from uuid import uuid4

from distributed import Client, KilledWorker, get_worker, secede
from distributed.client import FutureCancelledError
from distributed.comm import CommClosedError

from mse.failures import explain
from mse.plan import Batch, Plan
from mse.running.batches import Outcome, attempt
from mse.running.jobs import Job
from mse.running.memory_use import resident
from mse.running.packing import pack, unpack
from mse.running.progress import size
from mse.running.work import Patience, Work, failure, hung
from mse.storage.provenance import versions
from operating_models.errors import InputError

_AHEAD = 3  # batches handed out for each thread; more would only pile up results in memory
_TICK, _LOOK, _REMINDER = 0.2, 2.0, 300.0  # seconds
_MUST_MATCH = ("python", "fisheries-mse", "engine", "numpy", "scipy", "numba")


@contextmanager
def connect(scheduler: Any, plan: Plan, say: Callable[[str], None]) -> Iterator["Cluster"]:
    """`scheduler` is an address, a cluster or a `Client`. A client that is given stays open."""
    payload = pack(plan)
    with ExitStack() as stack:
        client = scheduler
        if not isinstance(scheduler, Client):
            if not isinstance(scheduler, str) and not hasattr(scheduler, "scheduler_address"):
                raise InputError(f"scheduler must be an address or a Client, not {scheduler!r}")
            try:
                client = stack.enter_context(Client(scheduler, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"cannot reach a dask scheduler at {scheduler}: {error}") from None
        try:
            yield Cluster(client, payload, say)
        except (FutureCancelledError, CommClosedError) as error:
            raise InputError(
                "the dask scheduler was lost, or cancelled the work. If the run has a results "
                "file, finished batches are kept and the same command will resume."
            ) from error


class Cluster:
    def __init__(self, client: Client, payload: bytes, say: Callable[[str], None]) -> None:
        self.client, self.payload, self.say = client, payload, say
        self.threads, self.paused, self.growth = 0, set[str](), Counter[str]()
        self.looked = self.reminded = -_REMINDER

    def wait_for_threads(self) -> int:
        """Wait for a worker, and check all that have come. Any later one checks itself."""

        # Defined here so that it travels as code, to a worker that may lack this package.
        def ask() -> dict[str, str] | str:
            try:
                from mse.storage.provenance import versions

                return versions()
            except Exception as error:
                return f"{type(error).__name__}: {error}"

        if not self._threads():
            self.say("Waiting for a worker to join the cluster.")
            self.client.submit(int, pure=False).result()  # a task wakes an adaptive cluster
        for address, found in self.client.run(ask, on_error="return").items():
            if isinstance(found, dict):
                _check_versions(f"the worker {address}", found, versions())
            elif not isinstance(found, OSError):  # or it has just died, which loses nothing
                raise InputError(
                    f"the worker {address} cannot import fisheries-mse ({found}); install the "
                    "same versions there as here"
                )
        return max(1, self._threads())

    def run(self, work: Work) -> None:
        client, topic = self.client, f"overdue-{uuid4().hex}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, which the scheduler can run again; scattered data die with their worker.
            key = f"experiment-{hashlib.sha256(self.payload).hexdigest()}"
            shared = client.submit(bytes, self.payload, key=key)
        pending: dict[str, tuple[Any, Batch]] = {}
        events: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
        client.subscribe_topic(topic, lambda event: events.put(tuple(event[1])))
        # Dask blames every task of a worker that dies, so each is tried again with no other.
        suspects, alone = deque[Batch](), None

        def submit(batch: Batch) -> None:
            key = f"batch-{uuid4().hex}"
            order = _Order(batch, work.patience(batch), versions(), topic, key)
            future = client.submit(_work, shared, order, key=key, priority=-batch.replicates.start)
            pending[key] = future, batch
            future.add_done_callback(lambda _: events.put((key,)))

        try:
            while not work.has_ended:
                room = _AHEAD * self._look() + _AHEAD + len(work.overdue)
                if suspects and work.overdue >= {batch for _, batch in pending.values()}:
                    submit(alone := suspects.popleft())
                while not (suspects or alone) and len(pending) < room and (batch := work.take()):
                    submit(batch)
                try:
                    key, *overdue = events.get(timeout=_TICK)
                except queue.Empty:
                    continue
                if key in pending and overdue:
                    work.is_overdue(pending[key][1], *overdue)
                elif key in pending:
                    future, batch = pending.pop(key)
                    if not self._take_in(work, future, batch, batch == alone):
                        suspects.append(batch)
                    alone = None if batch == alone else alone
                for batch in [b for b in suspects if b.procedure in work.failures]:
                    suspects.remove(batch)
                    work.drop(batch)
                for key in [k for k, (_, b) in pending.items() if b.procedure in work.failures]:
                    work.drop(pending.pop(key)[1])
        finally:
            for future in (*(future for future, _ in pending.values()), shared):
                with suppress(Exception):
                    future.release()
            with suppress(Exception):
                client.unsubscribe_topic(topic)

    def _take_in(self, work: Work, future: Any, batch: Batch, was_alone: bool) -> bool:
        """False if its workers died, and the fault may be another's."""
        try:
            outcome, seconds, growth = future.result()
        except KilledWorker:
            others = {other.procedure for other in work.under_way} - {batch.procedure}
            was_alone |= not (others or work.failures)
            if was_alone:
                words = "every worker that took it died, perhaps for lack of memory"
                work.done(batch, failure(batch, words))
            return was_alone
        except (InputError, FutureCancelledError, CommClosedError):
            raise
        except Exception as error:  # not the procedure's, which come back as outcomes
            raise InputError(f"a worker could not run a batch: {explain(error)}") from error
        finally:
            future.release()
        self.growth[batch.procedure] += growth
        work.done(batch, outcome, seconds)
        return True

    def _look(self) -> int:
        """The threads that can work, as workers come, go and fill their memory."""
        if time.monotonic() - self.looked < _LOOK:
            return self.threads

        def ask(dask_scheduler: Any) -> list[tuple[str, int, bool, bool]]:
            return [
                (w.address, w.nthreads, w.status.name == "paused", bool(w.nanny))
                for w in dask_scheduler.workers.values()
            ]

        workers = self.client.run_on_scheduler(ask)
        self.threads = sum(threads for _, threads, paused, _ in workers if not paused)
        paused = {address: nanny for address, _, is_paused, nanny in workers if is_paused}
        # Dask pauses a worker before it is full enough to be restarted, and there it stays.
        stuck = [address for address in self.paused & paused.keys() if paused[address]]
        self.paused, self.looked = set(paused), time.monotonic()
        leak = "".join(
            f"; procedure {name!r} has leaked {size(growth)}"
            for name, growth in self.growth.most_common(1)
            if growth > 0
        )
        if stuck and leak:
            self.say(f"Restarting {len(stuck)} worker(s) paused for lack of memory{leak}.")
            self.client.restart_workers(stuck, raise_for_error=False)
        elif self.threads:
            self.reminded = -_REMINDER
        elif self.looked - self.reminded > _REMINDER:
            self.reminded = self.looked
            why = f"all are paused for lack of memory{leak}" if paused else "there are none"
            self.say(f"Waiting for a worker: {why}.")
        return self.threads

    def _threads(self) -> int:
        return sum(self.client.nthreads().values())


def _check_versions(who: str, theirs: dict[str, str], ours: dict[str, str]) -> None:
    def release(found: dict[str, str], name: str) -> str:
        text = found.get(name, "none")
        return ".".join(text.split(".")[:2]) if name == "python" else text

    differing = [
        f"{name} {theirs.get(name)} (here {ours[name]})"
        for name in _MUST_MATCH
        if release(theirs, name) != release(ours, name)
    ]
    if differing:
        raise InputError(f"{who} has {', '.join(differing)}; install the same versions everywhere")


class _Order(NamedTuple):
    batch: Batch
    patience: Patience
    versions: dict[str, str]
    topic: str
    key: str


def _work(payload: bytes, order: _Order) -> tuple[Outcome, float, int]:
    """The outcome, its seconds, and the memory that it kept."""
    _check_versions("a worker that joined late", versions(), order.versions)
    plan, batch, outcomes, before = unpack(payload), order.batch, [], resident()
    job, told = Job(lambda _: outcomes.append(attempt(plan, batch))), False
    job.start()
    while job.is_alive():
        if job.tick() > order.patience.limit:
            outcomes.insert(0, hung(batch, order.patience.limit, job.where()))
            job.give_up()
            break
        if job.age > order.patience.overdue and not told:
            told = True
            get_worker().log_event(order.topic, (order.key, job.age, job.where()))
            secede()  # which frees this thread's place for other batches
        job.join(_TICK)
    if job.error:
        raise job.error
    # A worker's first batch of a procedure also loads its kernels.
    growth = resident() - before if batch.procedure in _met else 0
    _met.add(batch.procedure)
    return outcomes[0], job.age, growth


_met: set[str] = set()
