"""Move a design's first slider to the most catch that meets the objectives, on true runs."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from itertools import count
from typing import Any

from mse.design.tuning import tune
from mse.experiment import Experiment
from mse.objectives import FAIL, Objective
from mse.results import Results
from mse.scoring.comparison import Comparison
from mse.workshop.designs import KINDS, Design
from mse.workshop.jobs import Job
from mse.workshop.previews import NAME, extended
from mse.workshop.setups import Setup, procedure_of

_TRIALS = 16  # about as many as a tuning takes
_GLANCE = 100  # replicates


@dataclass(frozen=True, eq=False, kw_only=True)
class _Trial(Experiment):
    """It can be cancelled, and ends early if its first replicates already fail an objective."""

    cancel: threading.Event

    def run(self, path: Any = None, *, workers: int | None = None, **_: Any) -> Results:
        first = extended(self, None, min(_GLANCE, self.replicates), workers, self.cancel)
        rest = self.replicates - _GLANCE
        if rest <= 0 or (Comparison(Results(first)).verdicts()["verdict"] == FAIL).any():
            return Results(first)
        return Results(extended(self, first, rest, workers, self.cancel))


def tune_design(
    experiment: Experiment,
    setup: Setup,
    design: Design,
    objectives: Sequence[Objective],
    job: Job,
    workers: int | None,
    clearly: bool,
) -> dict[str, Any]:
    """Among the places where the slider stops. Amounts by stock keep their proportions."""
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

    settings = {f.name: getattr(experiment, f.name) for f in fields(Experiment)}
    settings["procedures"] = {NAME: procedure_of(experiment, design)}
    trials = count()
    tuning = tune(
        _Trial(**settings, cancel=job.cancel),
        NAME,
        lambda value: procedure_of(experiment, at(value)),
        (lead.low, lead.high),
        objectives,
        tolerance=lead.step / (lead.high - lead.low),
        on_trial=lambda value: job.advance(min(next(trials) / _TRIALS, 0.95)),
        clearly=clearly,
        workers=workers,
    )
    if tuning.value is None or tuning.confirmation is None:
        return {"design": None}
    return {
        "design": vars(at(tuning.value)),
        "at_end": lead.snap(tuning.value) in (lead.low, lead.high),
        "holds": not (tuning.confirmation["verdict"] == FAIL).any(),
    }
