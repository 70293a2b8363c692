"""A dry run: time, memory and disk, from a small sample of the work."""

import math
import shutil
import time
import tracemalloc
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dask.system import CPU_COUNT

from mse.plan import Batch, Plan
from mse.running.batches import divide, largest, rerun, run_batch
from mse.running.memory_use import resident
from mse.running.placing import WORTH_PROCESSES, suggestion
from mse.running.progress import duration, size
from mse.running.runner import Options
from mse.running.trial import try_out
from mse.storage.hdf5 import pack
from mse.storage.layout import header
from mse.storage.store import Store
from operating_models.errors import warn

_SCENARIOS = 3  # sampled for each procedure
_SAMPLE_SHARE = 8  # a sample is this many times smaller than the largest batch
_MERGING = 100e6  # bytes
_CALLS = 1000
# In units of `_unit`: starting processes; making a file; storing, merging and checking one pair,
# and one byte; and drawing the figures.
_PROCESS, _FILE, _PAIR, _BYTE, _FIGURES = 400, 50, 1.2, 3e-7, 500


class Forecast(NamedTuple):
    """What a run would need, as `Experiment.dry_run` estimates it.

    Attributes
    ----------
    simulations, stored
        The numbers still to run, and already stored.
    workers, seconds
        The cores assumed, and the time on them.
    memory, file
        The bytes of memory, and of the results file.
    disk, free
        The most bytes of disk that are needed during the run, and those that are free.
    """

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
            f"Memory:  about {size(self.memory)}\n"
            f"Disk:    about {size(self.file)} of results, and {size(self.disk)} while "
            f"running; {size(self.free)} is free.{short}"
        )


class _Sample(NamedTuple):
    """Seconds for each batch, and the rest for each replicate."""

    overhead: float
    seconds: float
    memory: float
    raw: float
    packed: float


def forecast(
    plan: Plan, path: str | Path | None, options: Options, check: Callable[[], None]
) -> Forecast:
    """What comes before the batches is done and timed, as is the `check` of the scenarios."""
    options.check()
    workers, scenarios = options.workers or CPU_COUNT, list(plan.scenarios)
    pairs = [Batch(s, p, range(0)) for s in scenarios for p in plan.procedures]
    chosen = scenarios[:: math.ceil(len(scenarios) / _SCENARIOS)]
    first = try_out(plan, pairs[: len(plan.procedures)], worth_timing=0)  # which loads the kernels

    began = time.perf_counter()
    if path is None:
        header(plan)
        batches = divide(plan, lambda *_: [range(plan.replicates)], workers, options.batch_size)
    else:
        path = Path(path).expanduser()
        with closing(Store(path, plan, options.overwrite, partial(rerun, plan))) as store:
            batches = divide(plan, store.missing, workers, options.batch_size)
    check()
    try_out(plan, pairs, worth_timing=math.inf)
    preparing = time.perf_counter() - began
    taken = defaultdict(list)
    for batch in (batch for batch in pairs if batch.scenario in chosen):
        taken[batch.procedure].append(_sample(plan, batch))
    samples = {name: _Sample(*np.mean(each, axis=0).tolist()) for name, each in taken.items()}

    todo: Counter[str] = Counter()
    in_turn = in_parallel = memory = 0.0
    for batch in batches:
        sample, count = samples[batch.procedure], len(batch.replicates)
        todo[batch.procedure] += count
        share = first.in_python.get(batch.procedure, 0.0)
        in_turn += sample.overhead + share * count * sample.seconds
        in_parallel += (1 - share) * count * sample.seconds
        memory = max(memory, count * sample.memory)
    busy, unit, held = max(1, min(workers, len(batches))), _unit(), resident()
    slow = busy > 1 and first.in_python and in_turn > WORTH_PROCESSES
    if options.processes is True or (slow and options.processes == "auto"):
        in_turn, in_parallel, memory = _PROCESS * unit, in_turn + in_parallel, memory + held
    elif busy > 1 and first.in_python and options.processes is False:
        warn(suggestion(first.in_python))
    each = len(scenarios) * plan.replicates
    parts = sum(count * samples[name].raw for name, count in todo.items())
    whole = each * sum(sample.raw for sample in samples.values())
    file = each * sum(sample.packed for sample in samples.values())
    after = len(pairs) * _PAIR + (path is not None) * (_FILE + (parts + whole) * _BYTE)
    return Forecast(
        simulations=todo.total(),
        stored=each * len(samples) - todo.total(),
        workers=workers,
        seconds=preparing + bool(batches) * float(in_turn + in_parallel / busy + after * unit),
        memory=held + busy * memory + (whole if path is None else _MERGING),
        file=file,
        disk=parts + file,
        free=shutil.disk_usage(
            next(f for f in Path(path or "x").resolve().parents if f.is_dir())
        ).free,
    )


def as_a_command(found: Forecast, pairs: int, loading: float) -> Forecast:
    """With the seconds of `loading` the script, and those of the table and the figures."""
    scoring = _FIGURES + pairs * _PAIR / 2 + found.file * _BYTE
    return found._replace(seconds=found.seconds + loading + scoring * _unit())


def _unit() -> float:
    """The seconds of some small NumPy calls, which is what most of the work around a run is."""
    values, began = np.ones((50, 20)), time.perf_counter()
    for _ in range(_CALLS * 10):
        np.where(values > 0, values, 0.0).sum(axis=1)
    return (time.perf_counter() - began) / 10


def _sample(plan: Plan, pair: Batch) -> _Sample:
    count = min(plan.replicates, max(2, largest(plan, pair) // _SAMPLE_SHARE))
    batch, times = pair._replace(replicates=range(count)), []
    run_batch(plan, pair._replace(replicates=range(1)), 1)  # to make its stocks' tables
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
