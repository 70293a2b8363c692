"""A design on the study's own futures, with a shortcut in place of each assessment."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

from estimators.shortcut import Shortcut
from mse.design.tuning import tune
from mse.experiment import Experiment
from mse.objectives import FAIL, Objective
from mse.procedure import Procedure
from mse.workshop.designs import KINDS, Design
from mse.workshop.jobs import Job
from mse.workshop.setups import Setup, changes, procedure_of
from mse.workshop.shortcuts import NAME, Calibrated, Preview, Shortcuts

_TRIALS = 16  # about as many as a tuning takes


def preview(experiment: Experiment, setup: Setup, design: Design, job: Job) -> Preview:
    procedure = _quick(experiment, setup, design)
    shortcuts = _shortcuts(experiment, setup, design)
    return Preview.of(experiment, procedure, shortcuts=shortcuts, cancel=job.cancel)


def _shortcuts(experiment: Experiment, setup: Setup, design: Design) -> Shortcuts:
    blind = "estimator" in changes(experiment, design)
    return {} if blind else setup.shortcuts_for(design.kind)


def _quick(experiment: Experiment, setup: Setup, design: Design) -> Procedure:
    """With the first shortcut, which is the one that the page's table of rules names."""
    procedure, shortcuts = procedure_of(experiment, design), _shortcuts(experiment, setup, design)
    every = (one for by_stock in shortcuts.values() for one in by_stock.values())
    first = next(every, procedure.estimator)
    if isinstance(first, Calibrated):
        first = Shortcut(first.bias, first.sigma, first.rho)
    return replace(procedure, estimator=first)


def tune_design(
    experiment: Experiment,
    setup: Setup,
    design: Design,
    objectives: Sequence[Objective],
    job: Job,
    workers: int | None,
    full: bool,
) -> dict[str, Any]:
    """Tune the first parameter, among the places where its slider stops.

    Amounts by stock move together, in the proportions that the design has. A `full` tuning
    runs the real assessments, as a preview can be well out on a small risk.
    """
    parameter = KINDS[design.kind].parameters[0]
    own = [s for s in setup.sliders[design.kind] if s.parameter == parameter]
    sizes = [design.value(parameter, slider.stock) for slider in own]
    if not any(sizes):
        sizes = [slider.high for slider in own]
    # The slider that reaches its end first sets the range.
    lead, size = max(zip(own, sizes, strict=True), key=lambda pair: pair[1] / pair[0].high)

    def at(value: float) -> Design:
        moved: dict[Any, float] = {
            s.stock: s.snap(value * x / size) for s, x in zip(own, sizes, strict=True)
        }
        return replace(design, values={**design.values, parameter: moved.get(None, moved)})

    def build(value: float) -> Procedure:
        wanted = at(value)
        return procedure_of(experiment, wanted) if full else _quick(experiment, setup, wanted)

    study, trials = preview(experiment, setup, design, job), count()
    if full:
        study = replace(study, shortcuts={}, replicates=experiment.replicates)
    tuning = tune(
        study,
        NAME,
        build,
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
