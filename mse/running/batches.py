"""Divide a plan into batches, and run one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np

from estimators.fitting.common_start import Pilot
from estimators.fitting.method import Method
from mse.failures import Failure, as_traceback, explain, last_words, users_frames
from mse.loop import simulate
from mse.loop.management import Scenario, Strategy
from mse.metrics import Outcomes, score
from mse.plan import Batch, Plan, Record
from mse.variables import METRIC_PREFIX
from operating_models.areas import names_of
from operating_models.errors import InputError
from operating_models.numerics.streams import Stream
from operating_models.simulation.operating_model import OperatingModel

# Given a scenario and a procedure, the replicates that are still to be run.
Missing = Callable[[str, str], list[range]]

_BATCH_BYTES = 50e6
_LARGEST = {True: 250, False: 2000}  # replicates, with and without a model to fit
_LONG_SERIES = 80  # steps
_FIT_COST = 50  # roughly, a replicate with fits against one without


Outcome = list[Record] | Failure

_pilots: WeakKeyDictionary[Plan, dict[tuple[str, str], Pilot]] = WeakKeyDictionary()


def simulate_batch(plan: Plan, batch: Batch, years: int | None = None) -> list[Record]:
    """Each stock's record. Any exception is left as it was raised."""
    scenario, strategy = plan.use(batch.scenario), plan.procedures[batch.procedure]
    run = partial(_simulate, scenario, strategy, plan.seed)
    methods = [strategy.of(stock.name).estimator for stock in scenario.stocks]
    pilot = Pilot([m for m in methods if isinstance(m, Method)], partial(run, range(1), 1))
    with _pilots.setdefault(plan, {}).setdefault(batch[:2], pilot).starting():
        return run(batch.replicates, years)


def _simulate(
    scenario: Scenario, strategy: Strategy, seed: int, replicates: range, years: int | None
) -> list[Record]:
    stream = Stream(seed, np.array(replicates))
    return simulate(replace(scenario, years=scenario.years[:years]), strategy, stream)


def rerun(plan: Plan, scenario: str, procedure: str, replicates: Sequence[int]) -> list[Record]:
    """Any few replicates, as they would be stored."""
    return run_batch(plan, Batch(scenario, procedure, cast(range, replicates)))


def with_metrics(plan: Plan, batch: Batch, records: list[Record]) -> list[Record]:
    """Add the user's own metrics."""
    scenario = plan.scenarios[batch.scenario]
    years = np.array(scenario.years[: records[0]["catch"].shape[1]])
    for stock, record in zip(scenario.stocks, records, strict=True):
        fleets, indices = (
            [p.name for p in parts] for parts in (stock.fleets, stock.sampling.indices)
        )
        outcomes = Outcomes(record.__getitem__, years, fleets, indices, names_of(stock.areas))
        for name, metric in plan.metrics.items():
            try:
                values, weights, is_risk, _ = score(name, metric, outcomes)
            except Exception as error:
                if f"the metric {name!r}" not in str(error):
                    error.add_note(f"in the metric {name!r}")
                raise
            stored = values > 0 if is_risk else np.where(weights, values, np.nan)
            record[METRIC_PREFIX + name] = stored
    return records


def run_batch(plan: Plan, batch: Batch, years: int | None = None) -> list[Record]:
    """Each stock's record, with the user's own metrics unless `years` cuts it short."""
    try:
        records = simulate_batch(plan, batch, years)
        return with_metrics(plan, batch, records) if years is None else records
    except (Exception, SystemExit) as error:
        raise mistake(batch, error) from error


def mistake(batch: Batch, error: BaseException) -> InputError:
    where = f"procedure {batch.procedure!r} failed on scenario {batch.scenario!r}"
    return InputError(f"{where}: {explain(error)}")


def attempt(plan: Plan, batch: Batch) -> Outcome:
    """The records, or the failure, narrowed by halves to one replicate if one fails alone."""
    try:
        return with_metrics(plan, batch, simulate_batch(plan, batch))
    except (Exception, SystemExit) as error:
        words, replicates = last_words(error), batch.replicates
        trace = as_traceback(users_frames(error), words)
    middle = len(replicates) // 2
    for half in (replicates[:middle], replicates[middle:]) if middle else ():
        if isinstance(outcome := attempt(plan, batch._replace(replicates=half)), Failure):
            return outcome
    return Failure(batch.procedure, batch.scenario, replicates[0], replicates[-1], words, trace)


def divide(plan: Plan, missing: Missing, workers: int, batch_size: int | None) -> list[Batch]:
    """Early replicates come first, so that every procedure has some when a run is looked at."""
    gaps = [
        Batch(scenario, procedure, gap)
        for scenario in plan.scenarios
        for procedure in plan.procedures
        for gap in missing(scenario, procedure)
    ]
    batches = []
    for gap in gaps:
        todo = gap.replicates
        count = max(math.ceil(len(todo) / largest(plan, gap)), math.ceil(workers / len(gaps)))
        size = batch_size or math.ceil(len(todo) / count)
        batches += [gap._replace(replicates=todo[i : i + size]) for i in range(0, len(todo), size)]
    return sorted(batches, key=lambda batch: batch.replicates.start)


def largest(plan: Plan, batch: Batch) -> int:
    """Large enough to hide Python's overhead, small enough for memory and for sharing out."""
    stocks, fits = plan.scenarios[batch.scenario].stocks, _fits(plan, batch)
    years = len(plan.scenarios[batch.scenario].years)
    steps = [stock.steps + years * stock.biology.steps_per_year for stock in stocks]
    floats = sum(
        count * (2 * _classes(stock) + 12) for count, stock in zip(steps, stocks, strict=True)
    )
    # A long series' fits keep large inverse Hessians, and are slow enough to hide the overhead.
    most = _LARGEST[fits] // 2 if fits and max(steps) > _LONG_SERIES else _LARGEST[fits]
    return max(1, min(most, int(_BATCH_BYTES / (8 * floats))))


def _classes(stock: OperatingModel) -> int:
    return stock.biology.sexes * len(stock.biology.ages) * len(names_of(stock.areas))


def cost(plan: Plan, batch: Batch) -> int:
    """A batch's rough share of the work, for the time left."""
    return len(batch.replicates) * (_FIT_COST if _fits(plan, batch) else 1)


def _fits(plan: Plan, batch: Batch) -> bool:
    return not plan.procedures[batch.procedure].usual.sees_truth
