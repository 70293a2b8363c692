"""Run an experiment's batches on dask, and store each as it finishes."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import dask
import dask.threaded
from dask.system import CPU_COUNT
from rich.console import Console
from rich.progress import Progress

from mse.batches import Batch, Record, plan, run_batch, try_out
from mse.experiment import Experiment
from mse.results import Results, load_results
from mse.store import Store
from operating_models.errors import InputError, check_whole

Finished = Callable[[Batch, list[Record]], None]


def run(
    experiment: Experiment,
    path: str | Path | None,
    workers: int | None,
    scheduler: Any,
    batch_size: int | None,
    overwrite: bool,
    progress: bool,
) -> Results:
    for name, value in (("workers", workers), ("batch_size", batch_size)):
        if value is not None:
            check_whole(name, value, 1)
    if workers is not None and scheduler is not None:
        raise InputError("give workers or a scheduler, not both")
    with ExitStack() as stack:
        target = path or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "results.h5"
        store = Store(Path(target), experiment, overwrite)
        try_out(experiment)
        batches = plan(experiment, workers or CPU_COUNT, batch_size)
        bar = stack.enter_context(Progress(console=Console(stderr=True), disable=not progress))
        task = bar.add_task("Simulating", total=sum(len(batch.replicates) for batch in batches))

        def finished(batch: Batch, records: list[Record]) -> None:
            store.save(batch, records)
            bar.advance(task, len(batch.replicates))

        if scheduler is None:
            _on_threads(experiment, batches, finished, workers or CPU_COUNT)
        else:
            _on_cluster(experiment, batches, finished, scheduler)
        store.merge(batches)
        results = load_results(target)
        if path is None:
            results.data.load().close()
        return results


def _on_threads(
    experiment: Experiment, batches: Sequence[Batch], finished: Finished, workers: int
) -> None:
    def work(i: int) -> None:
        finished(batches[i], run_batch(experiment, batches[i]))

    graph = {f"batch-{i}": (partial(work, i),) for i in range(len(batches))}
    dask.threaded.get(graph, list(graph), num_workers=workers)


def _on_cluster(
    experiment: Experiment, batches: Sequence[Batch], finished: Finished, scheduler: Any
) -> None:
    from distributed import Client, as_completed

    with ExitStack() as stack:
        client = stack.enter_context(Client(scheduler)) if isinstance(scheduler, str) else scheduler
        shared = dask.delayed(experiment, traverse=False)
        futures = client.compute([dask.delayed(run_batch)(shared, batch) for batch in batches])
        pending = dict(zip(futures, batches, strict=True))
        del futures
        for future in as_completed(list(pending)):
            finished(pending.pop(future), future.result())
