"""Run an experiment's batches on dask, and store each as it finishes."""

import threading
from collections.abc import Callable, Collection
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr
from dask.system import CPU_COUNT

from mse.failures import Failure, FailureWarning, NothingFinished, how_to_debug
from mse.plan import Batch, First, Overwrite, Plan
from mse.running.batches import Outcome, attempt, divide, rerun, run_batch
from mse.running.local import run_here
from mse.running.placing import Choice, Placing
from mse.running.processes import CRASHED
from mse.running.progress import Reporter
from mse.running.trial import Trial, try_out, voice
from mse.running.work import Work
from mse.storage.layout import header
from mse.storage.memory import Memory
from mse.storage.store import Store, open_store
from operating_models.errors import InputError, check_range, check_whole, warn
from operating_models.simulation.keeping import forget

_FEW = 4  # scenarios


class Cancelled(Exception):
    """A run in memory was stopped by its caller."""


class Ended(NamedTuple):
    data: xr.Dataset
    failures: tuple[Failure, ...] = ()


class Options(NamedTuple):
    """As `Experiment.run` explains them."""

    workers: int | None = None
    scheduler: Any = None
    batch_size: int | None = None
    overwrite: Overwrite = False
    processes: Choice = False
    timeout: float | None = None

    def check(self) -> None:
        for name in ("workers", "batch_size"):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), 1)
        if self.timeout not in (None, float("inf")):
            check_range("timeout", self.timeout, above=0)
        for name, word in (("overwrite", "changed"), ("processes", "auto")):
            if not isinstance(value := getattr(self, name), bool) and value != word:
                raise InputError(f"{name} must be False, True or {word!r}, not {value!r}")
        if self.scheduler is not None and (self.workers is not None or self.processes is True):
            given = "processes" if self.workers is None else "workers"
            raise InputError(f"give {given} or a scheduler, not both")


def run(
    plan: Plan,
    path: str | Path | None,
    options: Options,
    reporter: Reporter,
    review: Callable[[Collection[str], xr.Dataset, First], list[str]] | None,
) -> Ended:
    """See `Experiment.run`. `review` is also given the procedures that were not all stored."""
    options.check()
    with ExitStack() as stack:
        store: Store | Memory
        if path is None:
            store = Memory(header(plan))
        else:
            reporter.waits_for(f"the stocks' histories, and the check of what {path} holds")
            opened = open_store(
                Path(path).expanduser(), plan, options.overwrite, partial(rerun, plan)
            )
            store = stack.enter_context(opened)
        threads = options.workers or CPU_COUNT
        batches = divide(plan, store.missing, threads, options.batch_size)
        just_run = {batch.procedure for batch in batches}
        find_warnings = None if review is None else partial(review, just_run)
        failures: tuple[Failure, ...] = ()
        if batches:
            simulate = _here if options.scheduler is None else _on_cluster
            found = simulate(plan, batches, store, options, reporter).failures
            failures = tuple(found[name] for name in plan.procedures if name in found)
        if len(failures) == len(plan.procedures):
            raise NothingFinished(failures)
        if path is not None:
            merging = f"Merging the batches into {path}."
            reporter.say(merging if batches else f"{path} already holds every replicate.")
        reporter.waits_for("the checks of the results, and their merge")
        data = store.finish(failures, find_warnings, threads)
    if len(plan.scenarios) > _FEW:  # or they would stay as long as the experiment
        forget(stock for scenario in plan.scenarios.values() for stock in scenario.stocks)
    for failure in failures:
        warn(how_to_debug(failure), FailureWarning)
    return Ended(data, failures)


def _here(
    plan: Plan, batches: list[Batch], store: Store | Memory, options: Options, reporter: Reporter
) -> Work:
    workers = min(options.workers or CPU_COUNT, len(batches))
    placing = Placing(plan, attempt, workers, options.processes, reporter.say, store.mark)
    crashed = suspects = store.marked() & {batch.procedure for batch in batches}
    try:
        with closing(placing):
            placing.after_crash(suspects)
            placing.after_trial(trial := _try_out(plan, batches, store, reporter), batches)
            if placing.refused:  # The others at least will finish.
                batches = sorted(batches, key=lambda batch: batch.procedure in suspects)
            work = _begin(plan, batches, store, trial, options, reporter)
            run_here(work, placing.run, workers, partial(placing.watch, work))
        crashed = {name for name, f in work.failures.items() if f.error.startswith(CRASHED)}
    finally:
        store.mark(crashed)
    return work


def _on_cluster(
    plan: Plan, batches: list[Batch], store: Store | Memory, options: Options, reporter: Reporter
) -> Work:
    from mse.running.cluster import connect

    reporter.waits_for("the dask scheduler")
    with connect(options.scheduler, plan, reporter.say) as cluster:
        trial = _try_out(plan, batches, store, reporter)
        reporter.waits_for("the cluster's workers")
        batches = divide(plan, store.missing, cluster.wait_for_threads(), options.batch_size)
        cluster.run(work := _begin(plan, batches, store, trial, options, reporter))
    return work


def _try_out(plan: Plan, batches: list[Batch], store: Store | Memory, reporter: Reporter) -> Trial:
    def at(batch: Batch) -> None:
        reporter.waits_for(f"the trial of procedure {batch.procedure!r} on {batch.scenario!r}")
        store.mark([batch.procedure])

    try:
        trial = try_out(plan, batches, at)
    finally:
        store.mark(())
    voice(trial.warnings)
    return trial


def _begin(
    plan: Plan,
    batches: list[Batch],
    store: Store | Memory,
    trial: Trial,
    options: Options,
    reporter: Reporter,
) -> Work:
    store.begin()
    reporter.say(_opening(plan, batches))
    reporter.start()
    return Work(plan, batches, store, reporter.update, reporter.say, trial.pace, options.timeout)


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
    Options(workers, batch_size=batch_size).check()

    def unless_cancelled(batch: Batch, _: object) -> Outcome:
        if cancel and cancel.is_set():
            raise Cancelled
        return (run_one or run_batch)(plan, batch)

    store, threads = Memory(header(plan)), workers or CPU_COUNT
    batches = divide(plan, store.missing, threads, batch_size)
    run_here(Work(plan, batches, store, on_progress), unless_cancelled, threads)
    return store.finish(())


def _opening(plan: Plan, batches: list[Batch]) -> str:
    todo = sum(len(batch.replicates) for batch in batches)
    stored = len(plan.scenarios) * len(plan.procedures) * plan.replicates - todo
    words = f"Running {todo:,} simulations in {len(batches):,} batch(es)"
    return words + (f"; {stored:,} more are already stored." if stored else ".")
