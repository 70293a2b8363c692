"""Run an experiment's batches on dask, and store each as it finishes."""

import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import dask.threaded
import xarray as xr
from dask.system import CPU_COUNT

from mse.failures import Failure, FailureWarning, NothingFinished, how_to_debug, with_source
from mse.plan import Batch, Overwrite, Plan
from mse.running.batches import Outcome, attempt, cost, divide, rerun, run_batch
from mse.running.progress import Reporter
from mse.running.trial import try_out, voice
from mse.storage.layout import header
from mse.storage.memory import Memory
from mse.storage.store import Store, open_store
from operating_models.errors import InputError, check_whole, warn


class Cancelled(Exception):
    """A run in memory was stopped by its caller."""


class Ended(NamedTuple):
    data: xr.Dataset
    failures: tuple[Failure, ...] = ()


def run(
    plan: Plan,
    path: str | Path | None,
    workers: int | None,
    scheduler: Any,
    batch_size: int | None,
    overwrite: Overwrite,
    progress: bool,
    review: Callable[[Collection[str], xr.Dataset], list[str]] | None,
) -> Ended:
    """See `Experiment.run`. `review` is also given the procedures that were not all stored."""
    check_options(workers, batch_size, overwrite)
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both")
    with ExitStack() as stack:
        reporter = stack.enter_context(Reporter(progress))
        store: Store | Memory
        if path is None:
            store = Memory(header(plan))
        else:
            store = stack.enter_context(
                open_store(Path(path).expanduser(), plan, overwrite, partial(rerun, plan))
            )
        threads = workers or CPU_COUNT
        batches = divide(plan, store.missing, threads, batch_size)
        just_run = {batch.procedure for batch in batches}
        find_warnings = None if review is None else partial(review, just_run)
        if not batches:
            reporter.say(f"{path} already holds every replicate.")
            return Ended(store.finish((), find_warnings))
        if scheduler is not None:
            from mse.running.cluster import connect

            cluster = stack.enter_context(connect(scheduler, plan, reporter.say))
        voice(try_out(plan, batches))
        if scheduler is not None:
            batches = divide(plan, store.missing, cluster.wait_for_threads(), batch_size)
        store.begin()
        reporter.say(_opening(plan, batches))
        reporter.start()
        work = Work(plan, batches, store, reporter.update, reporter.say)
        if scheduler is None:
            _on_threads(work, attempt, threads)
        else:
            cluster.run(iter(work), work.done)
        failures = tuple(work.failures[p] for p in plan.procedures if p in work.failures)
        if len(failures) == len(plan.procedures):
            raise NothingFinished(failures)
        if path is not None:
            reporter.say(f"Merging the batches into {path}.")
        data = store.finish(failures, find_warnings, threads)
    for failure in failures:
        warn(how_to_debug(failure), FailureWarning)
    return Ended(data, failures)


def run_in_memory(
    plan: Plan,
    *,
    workers: int | None = None,
    batch_size: int | None = None,
    on_progress: Callable[[float], object] = lambda share: None,
    cancel: threading.Event | None = None,
    run_one: Callable[[Plan, Batch], Outcome] | None = None,
) -> xr.Dataset:
    """Run with no file, trial or output. Any exception in a procedure raises `InputError`.

    `on_progress` is told the share done after each batch, from the thread that ran it. Once
    `cancel` is set, the batches under way end and `Cancelled` is raised.
    """
    check_options(workers, batch_size, False)

    def unless_cancelled(plan: Plan, batch: Batch) -> Outcome:
        if cancel and cancel.is_set():
            raise Cancelled
        return (run_one or run_batch)(plan, batch)

    store, threads = Memory(header(plan)), workers or CPU_COUNT
    batches = divide(plan, store.missing, threads, batch_size)
    _on_threads(Work(plan, batches, store, on_progress), unless_cancelled, threads)
    return store.finish(())


def check_options(workers: int | None, batch_size: int | None, overwrite: Overwrite) -> None:
    for name, value in (("workers", workers), ("batch_size", batch_size)):
        if value is not None:
            check_whole(name, value, 1)
    if not isinstance(overwrite, bool) and overwrite != "changed":
        raise InputError(f"overwrite must be False, True or 'changed', not {overwrite!r}")


class Work:
    """Hands out batches in order, skipping a failed procedure's, and takes in their outcomes."""

    def __init__(
        self,
        plan: Plan,
        batches: list[Batch],
        store: Store | Memory,
        on_progress: Callable[[float], object],
        say: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.plan, self.batches, self.store = plan, batches, store
        self.on_progress, self.say = on_progress, say
        self.failures: dict[str, Failure] = {}
        self.lock = threading.Lock()
        self.finished = dict.fromkeys(plan.procedures, 0)
        self.total = dict.fromkeys(plan.procedures, 0)
        for batch in batches:
            self.total[batch.procedure] += cost(plan, batch)

    def __iter__(self) -> Iterator[Batch]:
        return (batch for batch in self.batches if batch.procedure not in self.failures)

    def done(self, batch: Batch, outcome: Outcome) -> None:
        if not isinstance(outcome, Failure):
            self.store.save(batch, outcome)
        with self.lock:
            if batch.procedure in self.failures:
                return
            self.finished[batch.procedure] += cost(self.plan, batch)
            if isinstance(outcome, Failure):
                self.failures[batch.procedure] = with_source(outcome)
                self.total[batch.procedure] = self.finished[batch.procedure]
                self.store.note(list(self.failures.values()))
                self.say(f"{outcome}. Any other procedures go on.")
            self.on_progress(sum(self.finished.values()) / sum(self.total.values()))


def _on_threads(work: Work, run_one: Callable[[Plan, Batch], Outcome], threads: int) -> None:
    batches = iter(work)

    def task() -> None:
        # Dask would choose its own order, so a task takes whichever batch is next.
        with work.lock:
            batch = next(batches, None)
        if batch is not None:
            work.done(batch, run_one(work.plan, batch))

    graph = {f"batch-{i}": (task,) for i in range(len(work.batches))}
    # Leaving the pool waits for the batches under way, so that Ctrl-C does not lose them.
    with ThreadPoolExecutor(threads) as pool:
        try:
            dask.threaded.get(graph, list(graph), pool=pool, chunksize=1)
        except KeyboardInterrupt:
            work.say("Stopping when the batches under way have ended.")
            raise


def _opening(plan: Plan, batches: list[Batch]) -> str:
    todo = sum(len(batch.replicates) for batch in batches)
    stored = len(plan.scenarios) * len(plan.procedures) * plan.replicates - todo
    words = f"Running {todo:,} simulations in {len(batches):,} batch(es)"
    return words + (f"; {stored:,} more are already stored." if stored else ".")
