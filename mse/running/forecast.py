"""A dry run: time, memory and disk, from a small sample of the work."""

import math
import shutil
import time
import tracemalloc
from collections import Counter, defaultdict
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from dask.system import CPU_COUNT

from mse.plan import Batch, Overwrite, Plan
from mse.running.batches import divide, largest, rerun, run_batch
from mse.running.progress import duration
from mse.running.runner import Options
from mse.running.trial import try_out
from mse.storage.hdf5 import pack
from mse.storage.store import Store

_SCENARIOS = 3  # sampled for each procedure
_SAMPLE_SHARE = 8  # a sample is this many times smaller than the largest batch
_STORE_SPEED = 150e6  # bytes a second to store batches and merge them, on a modest disk


class Forecast(NamedTuple):
    """Sizes are bytes. `disk` is the most that is needed: the batches and the results together."""

    simulations: int
    stored: int
    workers: int
    seconds: float
    memory: float
    file: float
    disk: float
    free: float

    def __str__(self) -> str:
        stored = f", and {self.stored:,} already stored" if self.stored else ""
        short = " THAT IS NOT ENOUGH." if self.disk > self.free else ""
        return (
            f"To run:  {self.simulations:,} simulations{stored}\n"
            f"Time:    about {duration(self.seconds)} on {self.workers} core(s) like these\n"
            f"Memory:  about {_size(self.memory)}\n"
            f"Disk:    about {_size(self.file)} of results, and {_size(self.disk)} while "
            f"running; {_size(self.free)} is free.{short}"
        )


class _Sample(NamedTuple):
    """Seconds for each batch, and the rest for each replicate."""

    overhead: float
    seconds: float
    memory: float
    raw: float
    packed: float


def forecast(
    plan: Plan, path: str | Path | None, workers: int | None, overwrite: Overwrite
) -> Forecast:
    Options(workers, overwrite=overwrite).check()
    workers = workers or CPU_COUNT
    if path is None:
        batches = divide(plan, lambda *_: [range(plan.replicates)], workers, None)
    else:
        path = Path(path).expanduser()
        with closing(Store(path, plan, overwrite, partial(rerun, plan))) as store:
            batches = divide(plan, store.missing, workers, None)
    scenarios = list(plan.scenarios)
    everything = [Batch(s, p, range(0)) for s in scenarios for p in plan.procedures]
    try_out(plan, everything)
    chosen = scenarios[:: math.ceil(len(scenarios) / _SCENARIOS)]
    taken = defaultdict(list)
    for batch in (batch for batch in everything if batch.scenario in chosen):
        taken[batch.procedure].append(_sample(plan, batch))
    samples = {name: _Sample(*np.mean(each, axis=0).tolist()) for name, each in taken.items()}

    todo: Counter[str] = Counter()
    seconds = memory = 0.0
    for batch in batches:
        sample, count = samples[batch.procedure], len(batch.replicates)
        todo[batch.procedure] += count
        seconds += sample.overhead + count * sample.seconds
        memory = max(memory, count * sample.memory)
    each = len(scenarios) * plan.replicates
    parts = sum(count * samples[name].raw for name, count in todo.items())
    file = each * sum(sample.packed for sample in samples.values())
    busy = max(1, min(workers, len(batches)))
    return Forecast(
        simulations=todo.total(),
        stored=each * len(samples) - todo.total(),
        workers=workers,
        seconds=seconds / busy + parts / _STORE_SPEED,
        memory=psutil.Process().memory_info().rss + busy * memory,
        file=file,
        disk=parts + file,
        free=shutil.disk_usage(
            next(f for f in Path(path or "x").resolve().parents if f.is_dir())
        ).free,
    )


def _sample(plan: Plan, pair: Batch) -> _Sample:
    count = min(plan.replicates, max(2, largest(plan, pair) // _SAMPLE_SHARE))
    batch, times = pair._replace(replicates=range(count)), []
    for replicates in (range(1), range(count)):
        start = time.perf_counter()
        records = run_batch(plan, pair._replace(replicates=replicates))
        times.append(time.perf_counter() - start)
    slope = max(0.0, times[1] - times[0]) / max(1, count - 1)
    tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    try:
        run_batch(plan, batch)
        peak = tracemalloc.get_traced_memory()[1] - before
    finally:
        if not tracing:
            tracemalloc.stop()
    arrays = [values for record in records for values in record.values()]
    raw = sum(values.nbytes for values in arrays)
    packed = sum(len(pack(values.astype(float))[0]) for values in arrays)
    return _Sample(max(0.0, times[0] - slope), slope, peak / count, raw / count, packed / count)


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
