"""The client stores and merges alone. These ratios say how many cores it can keep up with."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import mse
from benchmarks.measures import Row, assessed, hake, seconds, shortcut
from mse.experiment import plan_of
from mse.running.batches import divide, run_batch
from mse.storage.store import open_store


def rows() -> Iterator[Row]:
    fitting, storing, _ = _stages(hake(assessed(), 2500))
    # A replicate has the same bytes under either, and only a large run hides the merge's set-up.
    projecting, storing_many, merging = _stages(hake(shortcut(), 100_000))
    for measure, work, serial in (
        ("Simulating with catch-at-age over storing", fitting, storing),
        ("The same over merging", fitting, merging),
        ("Simulating with the shortcut over both", projecting, storing_many + merging),
    ):
        detail = f"{1e6 * work:,.0f} µs against {1e6 * serial:.0f} µs a replicate"
        yield Row(measure, work / serial, None, False, detail)


def _stages(experiment: mse.Experiment) -> list[float]:
    """A replicate's seconds in simulating, in storing its batch and in the merge."""
    hake(experiment.procedures["rule"], 2).run(progress=False)
    plan, simulating, storing = plan_of(experiment), 0.0, 0.0
    with TemporaryDirectory() as folder, open_store(Path(folder, "r.h5"), plan, False, None) as to:
        to.begin()
        for batch in divide(plan, to.missing, 1, None):
            began = time.perf_counter()
            records = run_batch(plan, batch)
            simulating += time.perf_counter() - began
            storing += seconds(partial(to.save, batch, records), time.perf_counter)
        merging = seconds(lambda: to.finish(()).close(), time.perf_counter)
    return [total / experiment.replicates for total in (simulating, storing, merging)]
