"""The unit of work: some replicates of one scenario under one procedure."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estimators.shortcut import PerfectInformation, Shortcut
from mse.experiment import Experiment
from mse.loop import simulate
from mse.metrics import Outcomes, score
from mse.running.failures import Failure, as_traceback, explain, last_words, users_frames
from mse.variables import METRIC_PREFIX
from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.streams import Stream

Record = dict[str, Array]
# Given a scenario and a procedure, the replicates that are still to be run.
Missing = Callable[[str, str], list[range]]

_BATCH_BYTES = 50e6
_LARGEST = {True: 250, False: 2000}  # replicates, with and without a model to fit
_LONG_SERIES = 80  # steps
_FIT_COST = 50  # roughly, a replicate with fits against one without


class Batch(NamedTuple):
    scenario: str
    procedure: str
    replicates: range


Outcome = list[Record] | Failure


def simulate_batch(experiment: Experiment, batch: Batch, years: int | None = None) -> list[Record]:
    """Each stock's record. Any exception is left as it was raised."""
    stream = Stream(experiment.seed, np.array(batch.replicates))
    fishery, procedure = experiment._fishery(batch.scenario), experiment.procedures[batch.procedure]
    return simulate(fishery, procedure, experiment._span(batch.scenario)[:years], stream)


def with_metrics(experiment: Experiment, batch: Batch, records: list[Record]) -> list[Record]:
    """Add the user's own metrics."""
    years = np.array(experiment._span(batch.scenario)[: records[0]["catch"].shape[1]])
    for record in records:
        outcomes = Outcomes(record.__getitem__, years)
        for name, metric in experiment.metrics.items():
            try:
                values, weights, is_risk, _ = score(name, metric, outcomes)
            except Exception as error:
                if f"the metric {name!r}" not in str(error):
                    error.add_note(f"in the metric {name!r}")
                raise
            stored = values > 0 if is_risk else np.where(weights, values, np.nan)
            record[METRIC_PREFIX + name] = stored
    return records


def run_batch(experiment: Experiment, batch: Batch, years: int | None = None) -> list[Record]:
    """Each stock's record, with the user's own metrics unless `years` cuts it short."""
    try:
        records = simulate_batch(experiment, batch, years)
        return with_metrics(experiment, batch, records) if years is None else records
    except (Exception, SystemExit) as error:
        raise mistake(batch, error) from error


def mistake(batch: Batch, error: BaseException) -> InputError:
    where = f"procedure {batch.procedure!r} failed on scenario {batch.scenario!r}"
    return InputError(f"{where}: {explain(error)}")


def attempt(experiment: Experiment, batch: Batch) -> Outcome:
    """The records, or the failure, narrowed by halves to one replicate if one fails alone."""
    try:
        return with_metrics(experiment, batch, simulate_batch(experiment, batch))
    except (Exception, SystemExit) as error:
        words, replicates = last_words(error), batch.replicates
        trace = as_traceback(users_frames(error), words)
    middle = len(replicates) // 2
    for half in (replicates[:middle], replicates[middle:]) if middle else ():
        if isinstance(outcome := attempt(experiment, batch._replace(replicates=half)), Failure):
            return outcome
    return Failure(batch.procedure, batch.scenario, replicates[0], replicates[-1], words, trace)


def plan(
    experiment: Experiment, missing: Missing, workers: int, batch_size: int | None
) -> list[Batch]:
    """Early replicates come first, so that every procedure has some when a run is looked at."""
    gaps = [
        Batch(scenario, procedure, gap)
        for scenario in experiment.scenarios
        for procedure in experiment.procedures
        for gap in missing(scenario, procedure)
    ]
    batches = []
    for gap in gaps:
        todo = gap.replicates
        count = max(math.ceil(len(todo) / largest(experiment, gap)), math.ceil(workers / len(gaps)))
        size = batch_size or math.ceil(len(todo) / count)
        batches += [gap._replace(replicates=todo[i : i + size]) for i in range(0, len(todo), size)]
    return sorted(batches, key=lambda batch: batch.replicates.start)


def largest(experiment: Experiment, batch: Batch) -> int:
    """Large enough to hide Python's overhead, small enough for memory and for sharing out."""
    stocks, fits = experiment._fishery(batch.scenario).stocks, _fits(experiment, batch)
    steps = [stock.steps + experiment.years * stock._model.steps for stock in stocks]
    floats = sum(
        count * (2 * stock._model.selectivity.shape[3] + 12)
        for count, stock in zip(steps, stocks, strict=True)
    )
    # A long series' fits keep large inverse Hessians, and are slow enough to hide the overhead.
    most = _LARGEST[fits] // 2 if fits and max(steps) > _LONG_SERIES else _LARGEST[fits]
    return max(1, min(most, int(_BATCH_BYTES / (8 * floats))))


def cost(experiment: Experiment, batch: Batch) -> int:
    """A batch's rough share of the work, for the time left."""
    return len(batch.replicates) * (_FIT_COST if _fits(experiment, batch) else 1)


def _fits(experiment: Experiment, batch: Batch) -> bool:
    estimator = experiment.procedures[batch.procedure].estimator
    return not isinstance(estimator, PerfectInformation | Shortcut)
