"""A design on the study's own futures, with a shortcut in place of each assessment."""

import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, fields, replace
from itertools import count
from typing import Any

from dask.system import CPU_COUNT

from mse.batches import Batch, plan, run_batch
from mse.experiment import Experiment
from mse.objectives import FAIL, Objective
from mse.procedure import AnyEstimator, Procedure
from mse.results import Results
from mse.running.memory import Memory
from mse.running.runner import Cancelled
from mse.tuning import tune
from mse.workshop.designs import KINDS, Design
from mse.workshop.jobs import Job
from mse.workshop.setups import Setup, changes, procedure_of

NAME = "preview"
MOST_REPLICATES = 1000
_TRIALS = 16  # about as many as a tuning takes


@dataclass(frozen=True, eq=False, kw_only=True)
class Preview(Experiment):
    """An experiment whose one procedure has other estimators in each scenario."""

    shortcuts: Mapping[str, Mapping[str, AnyEstimator]] = field(default_factory=dict)
    cancel: threading.Event = field(default_factory=threading.Event)

    def run(self, path: Any = None, *, workers: int | None = None, **_: Any) -> Results:
        store, threads = Memory(self), workers or CPU_COUNT

        def run_one(batch: Batch) -> None:
            if self.cancel.is_set():
                raise Cancelled
            procedure = self.procedures[NAME]
            if batch.scenario in self.shortcuts:
                procedure = replace(procedure, estimator=self.shortcuts[batch.scenario])
            store.save(batch, run_batch(replace(self, procedures={NAME: procedure}), batch))

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_one, plan(self, store.missing, threads, None)))
        return store.finish(())


def preview(experiment: Experiment, setup: Setup, design: Design, job: Job) -> Preview:
    settings = {f.name: getattr(experiment, f.name) for f in fields(Experiment)} | {
        "procedures": {NAME: _quick(experiment, setup, design)},
        "replicates": min(experiment.replicates, MOST_REPLICATES),
    }
    blind = "estimator" in changes(experiment, design)
    return Preview(**settings, shortcuts={} if blind else setup.shortcuts, cancel=job.cancel)


def _quick(experiment: Experiment, setup: Setup, design: Design) -> Procedure:
    """With the first shortcut, which is the one that the page's table of rules names."""
    procedure = procedure_of(experiment, design)
    if "estimator" in changes(experiment, design):
        return procedure
    first = next(one for by_stock in setup.shortcuts.values() for one in by_stock.values())
    return replace(procedure, estimator=first)


def tune_design(
    experiment: Experiment,
    setup: Setup,
    design: Design,
    objectives: Sequence[Objective],
    job: Job,
    workers: int | None,
) -> dict[str, Any]:
    """Tune the first parameter, among the places where its slider stops.

    Amounts by stock move together, in the proportions that the design has.
    """
    parameter = KINDS[design.kind].parameters[0]
    own = [s for s in setup.sliders[design.kind] if s.parameter == parameter]
    sizes = [design.value(parameter, slider.stock) for slider in own]
    if not any(sizes):
        sizes = [slider.high for slider in own]
    # The slider that reaches its end first sets the range.
    lead, size = max(zip(own, sizes, strict=True), key=lambda pair: pair[1] / pair[0].high)

    def at(value: float) -> Design:
        moved = {s.stock: s.snap(value * x / size) for s, x in zip(own, sizes, strict=True)}
        return replace(design, values={**design.values, parameter: moved.get(None, moved)})  # type: ignore[dict-item]

    trials = count()
    tuning = tune(
        preview(experiment, setup, design, job),
        NAME,
        lambda value: _quick(experiment, setup, at(value)),
        (lead.low, lead.high),
        objectives,
        tolerance=lead.step / (lead.high - lead.low),
        on_trial=lambda value: job.advance(min(next(trials) / _TRIALS, 0.95)),
        workers=workers,
    )
    if tuning.value is None or tuning.confirmation is None:
        return {"design": None}
    return {
        "design": vars(at(tuning.value)),
        "at_end": lead.snap(tuning.value) in (lead.low, lead.high),
        "holds": not (tuning.confirmation["verdict"] == FAIL).any(),
    }
