"""The client stores and merges alone. These ratios say how many cores it can keep up with."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mse
from benchmarks.measures import Row, assessed, hake, seconds, shortcut
from mse.batches import plan, run_batch
from mse.running.store import open_store


def rows() -> Iterator[Row]:
    yield from _stages("catch-at-age", hake(assessed(), 10_000))
    yield from _stages("shortcut", hake(shortcut(), 100_000))


def _stages(name: str, experiment: mse.Experiment) -> Iterator[Row]:
    hake(experiment.procedures["rule"], 2).run(progress=False)
    simulating = storing = 0.0
    with TemporaryDirectory() as folder, open_store(Path(folder, "r.h5"), experiment, False) as to:
        to.begin()
        batches = plan(experiment, to.missing, 1, None)
        for batch in batches:
            began = time.perf_counter()
            records = run_batch(experiment, batch)
            simulating += time.perf_counter() - began
            storing += seconds(partial(to.save, batch, records), time.perf_counter)
        size = sum(file.stat().st_size for file in to.folder.iterdir())
        merging = seconds(lambda: to.finish(()).close(), time.perf_counter)
    simulating, storing, merging = (1e3 * t / len(batches) for t in (simulating, storing, merging))
    batch = f"a batch of {len(batches[0].replicates):,}, of {size / len(batches) / 1e6:.2g} MB"
    for stage, taken in (("storing", storing), ("merging", merging)):
        detail = f"{simulating:,.0f} ms against {taken:.3g} ms for {batch}"
        yield Row(f"Simulating over {stage}, {name}", simulating / taken, None, False, detail)
