"""The unit of work: some replicates of one scenario under one procedure."""

import math
import traceback
from pathlib import Path
from typing import NamedTuple

import numpy as np

from estimators.shortcut import PerfectInformation, Shortcut
from mse.experiment import Experiment
from mse.loop import simulate
from mse.metrics import Outcomes, score
from mse.variables import METRIC_PREFIX
from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.streams import Stream

Record = dict[str, Array]

_TRIAL_REPLICATES, _TRIAL_YEARS = 3, 3
_BATCH_BYTES = 50e6


class Batch(NamedTuple):
    scenario: str
    procedure: str
    replicates: range


def run_batch(experiment: Experiment, batch: Batch, years: int | None = None) -> list[Record]:
    """Each stock's record, with the user's own metrics."""
    span = experiment.span(batch.scenario)[:years]
    stream = Stream(experiment.seed, np.array(batch.replicates))
    fishery, procedure = experiment.fishery(batch.scenario), experiment.procedures[batch.procedure]
    try:
        records = simulate(fishery, procedure, span, stream)
        for record in records if years is None else ():
            record |= _own_metrics(experiment, Outcomes(record.__getitem__, np.array(span)))
    except Exception as error:
        where = f"procedure {batch.procedure!r} failed on scenario {batch.scenario!r}"
        raise InputError(f"{where}: {explain(error)}") from error
    return records


def _own_metrics(experiment: Experiment, outcomes: Outcomes) -> Record:
    stored = {}
    for name, metric in experiment.metrics.items():
        values, weights, is_risk, _ = score(name, metric, outcomes)
        stored[METRIC_PREFIX + name] = values > 0 if is_risk else np.where(weights, values, np.nan)
    return stored


def explain(error: BaseException) -> str:
    """An exception in one message, with the last line of the user's own code that it passed."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    root = Path(__file__).parent.parent
    ours = [root / name for name in ("mse", "harvest_rules", "estimators", "operating_models")]
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        library = "site-packages" in path.parts or frame.filename.startswith("<")
        if not library and not any(path.is_relative_to(folder) for folder in ours):
            return f"{text} ({frame.filename}, line {frame.lineno})"
    return text


def try_out(experiment: Experiment) -> None:
    """A short run of every pair, so that a mistake shows in seconds. It also compiles kernels."""
    replicates = range(min(_TRIAL_REPLICATES, experiment.replicates))
    for scenario in experiment.scenarios:
        for procedure in experiment.procedures:
            run_batch(experiment, Batch(scenario, procedure, replicates), _TRIAL_YEARS)


def plan(experiment: Experiment, workers: int, batch_size: int | None) -> list[Batch]:
    batches = []
    for scenario in experiment.scenarios:
        for procedure in experiment.procedures:
            size = batch_size or _size(experiment, scenario, procedure, workers)
            everything = range(experiment.replicates)
            batches += [
                Batch(scenario, procedure, everything[i : i + size]) for i in everything[::size]
            ]
    return batches


def _size(experiment: Experiment, scenario: str, procedure: str, workers: int) -> int:
    """Large enough to hide Python's overhead, small enough for memory and for sharing out."""
    floats = sum(
        (stock.steps + experiment.years * stock.model.steps)
        * (2 * stock.model.selectivity.shape[3] + 12)
        for stock in experiment.fishery(scenario).stocks
    )
    fits = not isinstance(experiment.procedures[procedure].estimator, PerfectInformation | Shortcut)
    largest = max(1, min(125 if fits else 2000, int(_BATCH_BYTES / (8 * floats))))
    pairs = len(experiment.scenarios) * len(experiment.procedures)
    count = max(math.ceil(experiment.replicates / largest), math.ceil(workers / pairs))
    return math.ceil(experiment.replicates / count)
