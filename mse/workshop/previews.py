"""A design's true run, a few replicates at a time. Replicates are keyed, so the parts add up."""

import threading
import time
from dataclasses import replace

import xarray as xr

from mse.experiment import Experiment, plan_of, scenario_of
from mse.plan import Batch, Plan, Record
from mse.results import Results
from mse.running import runner
from mse.workshop.designs import KINDS, Design
from mse.workshop.setups import procedure_of

NAME = "preview"
MOST_REPLICATES = 2000
FIRST = 24  # replicates of one stock, until the pace is known
_FIRST_SECONDS, _MOST_SECONDS = 0.4, 3.0  # for a preview's first part, and for any later one
_BATCH = 25  # replicates at least, or overheads would outweigh the work
_HELD = 400e6  # bytes


def extended(
    experiment: Experiment,
    known: xr.Dataset | None,
    count: int,
    workers: int | None,
    cancel: threading.Event,
    batch_size: int | None = None,
) -> xr.Dataset:
    """The `known` replicates of an experiment, and `count` more."""
    first = 0 if known is None else known.sizes["replicate"]

    def run_later(plan: Plan, batch: Batch) -> list[Record]:
        later = range(first + batch.replicates.start, first + batch.replicates.stop)
        return runner.run_batch(plan, batch._replace(replicates=later))

    plan = replace(plan_of(experiment), replicates=count)
    more = runner.run_in_memory(
        plan, workers=workers, batch_size=batch_size, cancel=cancel, run_one=run_later
    )
    if known is None:
        return more
    return joined([known, more.assign_coords(replicate=more["replicate"] + first)], "replicate")


def joined(parts: list[xr.Dataset], along: str) -> xr.Dataset:
    return xr.concat(
        parts, along, data_vars="minimal", coords="minimal", compat="override", join="outer"
    )


class Previews:
    """Each request adds a short part, so participants take turns."""

    def __init__(self, experiment: Experiment, workers: int | None) -> None:
        self.experiment, self.workers = experiment, workers
        self.most = min(experiment.replicates, MOST_REPLICATES)
        self._lock = threading.Lock()
        self._runs: dict[str, xr.Dataset] = {}  # the last to grow is last
        self._pace: dict[tuple[str, bool], float] = {}  # replicates a second

    def beyond(self, design: Design, after: int, cancel: threading.Event) -> Results:
        """More than `after` replicates, unless there are no more."""
        procedures = {NAME: procedure_of(self.experiment, design)}
        alone, run = replace(self.experiment, procedures=procedures), self._runs.get(repr(design))
        while run is None or run.sizes["replicate"] <= min(after, self.most - 1):
            self._keep(repr(design), run := self._grown(alone, design, run, cancel))
        return Results(run)

    def _grown(
        self, alone: Experiment, design: Design, run: xr.Dataset | None, cancel: threading.Event
    ) -> xr.Dataset:
        sort, scenarios = (design.like, KINDS[design.kind].blind), len(alone.scenarios)
        stocks = sum(len(scenario_of(alone, name).stocks) for name in alone.scenarios)
        pace = self._pace.get(sort, FIRST / stocks / _FIRST_SECONDS)
        done, began = 0 if run is None else run.sizes["replicate"], time.monotonic()
        count = max(pace * _FIRST_SECONDS, min(2 * done, pace * _MOST_SECONDS), done / 4, 2)
        count = min(round(count), self.most - done)
        # A slider that moves on waits only for the batches under way.
        size = max(round(pace * scenarios * _FIRST_SECONDS / 2), _BATCH)
        run = extended(alone, run, count, self.workers, cancel, size if count > size else None)
        self._pace[sort] = count / max(time.monotonic() - began, 1e-3)
        return run

    def _keep(self, key: str, run: xr.Dataset) -> None:
        with self._lock:
            self._runs[key] = max(self._runs.pop(key, run), run, key=lambda one: one.nbytes)
            while len(self._runs) > 1 and sum(one.nbytes for one in self._runs.values()) > _HELD:
                del self._runs[next(iter(self._runs))]
