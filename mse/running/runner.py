"""Run an experiment's batches on dask, and store each as it finishes."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dask.threaded
from dask.system import CPU_COUNT

from mse.batches import Batch, Outcome, attempt, cost, plan, run_batch
from mse.experiment import Experiment, Overwrite
from mse.results import Results
from mse.running.failures import Failure, FailureWarning, NothingFinished
from mse.running.memory import Memory
from mse.running.progress import Reporter
from mse.running.trial import try_out
from mse.running.warning import voice
from operating_models.errors import InputError, check_whole, warn

if TYPE_CHECKING:
    from mse.running.store import Store


class Cancelled(Exception):
    """A run in memory was stopped by its caller."""


def run(
    experiment: Experiment,
    path: str | Path | None,
    workers: int | None,
    scheduler: Any,
    batch_size: int | None,
    overwrite: Overwrite,
    progress: bool,
) -> Results:
    """See `Experiment.run`."""
    check_options(workers, batch_size, overwrite)
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both")
    with ExitStack() as stack:
        reporter = stack.enter_context(Reporter(progress))
        store: Store | Memory
        if path is None:
            store = Memory(experiment)
        else:
            from mse.running.store import open_store

            store = stack.enter_context(open_store(Path(path).expanduser(), experiment, overwrite))
        threads = workers or CPU_COUNT
        if not (batches := plan(experiment, store.missing, threads, batch_size)):
            reporter.say(f"{path} already holds every replicate.")
            return store.finish(())
        if scheduler is not None:
            from mse.running.cluster import connect

            cluster = stack.enter_context(connect(scheduler, experiment, reporter.say))
        voice(try_out(experiment, batches))
        if scheduler is not None:
            batches = plan(experiment, store.missing, cluster.wait_for_threads(), batch_size)
        store.begin()
        reporter.say(_opening(experiment, batches))
        reporter.start()
        work = Work(experiment, batches, store, reporter.update, reporter.say)
        if scheduler is None:
            _on_threads(work, attempt, threads)
        else:
            cluster.run(iter(work), work.done)
        failures = tuple(work.failures[p] for p in experiment.procedures if p in work.failures)
        if len(failures) == len(experiment.procedures):
            raise NothingFinished(failures)
        if path is not None:
            reporter.say(f"Merging the batches into {path}.")
        results = store.finish(failures)
    results.failures = failures  # with their paths, which the file does not keep
    results._just_run = frozenset(batch.procedure for batch in batches)
    for failure in failures:
        warn(failure._report, FailureWarning)
    return results


def run_in_memory(
    experiment: Experiment,
    *,
    workers: int | None = None,
    batch_size: int | None = None,
    on_progress: Callable[[float], object] = lambda share: None,
    cancel: threading.Event | None = None,
) -> Results:
    """Run with no file, trial or output. Any exception in a procedure raises `InputError`.

    `on_progress` is told the share done after each batch, from the thread that ran it. Once
    `cancel` is set, the batches under way end and `Cancelled` is raised.
    """
    check_options(workers, batch_size, False)

    def unless_cancelled(experiment: Experiment, batch: Batch) -> Outcome:
        if cancel and cancel.is_set():
            raise Cancelled
        return run_batch(experiment, batch)

    store, threads = Memory(experiment), workers or CPU_COUNT
    batches = plan(experiment, store.missing, threads, batch_size)
    _on_threads(Work(experiment, batches, store, on_progress), unless_cancelled, threads)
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
        experiment: Experiment,
        batches: list[Batch],
        store: "Store | Memory",
        on_progress: Callable[[float], object],
        say: Callable[[str], None] = lambda message: None,
    ) -> None:
        self.experiment, self.batches, self.store = experiment, batches, store
        self.on_progress, self.say = on_progress, say
        self.failures: dict[str, Failure] = {}
        self.lock = threading.Lock()
        self.finished = dict.fromkeys(experiment.procedures, 0)
        self.total = dict.fromkeys(experiment.procedures, 0)
        for batch in batches:
            self.total[batch.procedure] += cost(experiment, batch)

    def __iter__(self) -> Iterator[Batch]:
        return (batch for batch in self.batches if batch.procedure not in self.failures)

    def done(self, batch: Batch, outcome: Outcome) -> None:
        if not isinstance(outcome, Failure):
            self.store.save(batch, outcome)
        with self.lock:
            if batch.procedure in self.failures:
                return
            self.finished[batch.procedure] += cost(self.experiment, batch)
            if isinstance(outcome, Failure):
                self.failures[batch.procedure] = outcome._with_source()
                self.total[batch.procedure] = self.finished[batch.procedure]
                self.store.note(list(self.failures.values()))
                self.say(f"{outcome}. Any other procedures go on.")
            self.on_progress(sum(self.finished.values()) / sum(self.total.values()))


def _on_threads(work: Work, run_one: Callable[[Experiment, Batch], Outcome], threads: int) -> None:
    batches = iter(work)

    def task() -> None:
        # Dask would choose its own order, so a task takes whichever batch is next.
        with work.lock:
            batch = next(batches, None)
        if batch is not None:
            work.done(batch, run_one(work.experiment, batch))

    graph = {f"batch-{i}": (task,) for i in range(len(work.batches))}
    # Leaving the pool waits for the batches under way, so that Ctrl-C does not lose them.
    with ThreadPoolExecutor(threads) as pool:
        try:
            dask.threaded.get(graph, list(graph), pool=pool, chunksize=1)
        except KeyboardInterrupt:
            work.say("Stopping when the batches under way have ended.")
            raise


def _opening(experiment: Experiment, batches: list[Batch]) -> str:
    todo = sum(len(batch.replicates) for batch in batches)
    stored = len(experiment.scenarios) * len(experiment.procedures) * experiment.replicates - todo
    words = f"Running {todo:,} simulations in {len(batches):,} batch(es)"
    return words + (f"; {stored:,} more are already stored." if stored else ".")
