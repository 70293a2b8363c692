"""A short run of every pair, so that a mistake shows in seconds. It also compiles kernels."""

from collections.abc import Iterable, Iterator

import numpy as np

from mse.batches import Batch, Record, mistake, run_batch, simulate_batch, with_metrics
from mse.experiment import Experiment
from mse.variables import METRIC_PREFIX

_REPLICATES, _YEARS = 4, 3


def try_out(experiment: Experiment, todo: Iterable[Batch]) -> list[str]:
    """Raise `InputError` for a mistake, and return any doubts."""
    replicates = range(min(_REPLICATES, experiment.replicates))
    doubts: list[str] = []
    compared = set()
    for scenario, procedure in dict.fromkeys(batch[:2] for batch in todo):
        batch = Batch(scenario, procedure, replicates)
        records = _scored(experiment, batch, run_batch(experiment, batch, _YEARS))
        if procedure not in compared and len(replicates) > 1:
            compared.add(procedure)
            doubts += _depends_on_batch(experiment, batch, records)
    return list(dict.fromkeys(doubts))


def _scored(experiment: Experiment, batch: Batch, records: list[Record]) -> list[Record]:
    try:
        return with_metrics(experiment, batch, records)
    except Exception:
        pass  # A metric may need later years, so only a trial of full length can condemn it.
    try:
        whole = simulate_batch(experiment, batch)
    except (Exception, SystemExit):
        return records  # The run will meet this too, at the cost of this procedure alone.
    try:
        with_metrics(experiment, batch, whole)
    except Exception as error:
        raise mistake(batch, error) from error
    return records


def _depends_on_batch(experiment: Experiment, batch: Batch, records: list[Record]) -> Iterator[str]:
    """Replicates must come out the same in other company."""
    fewer = batch._replace(replicates=batch.replicates[len(batch.replicates) // 2 :])
    try:
        again = with_metrics(experiment, fewer, simulate_batch(experiment, fewer, _YEARS))
    except (Exception, SystemExit):
        return
    differing = [
        name
        for first, second in zip(records, again, strict=True)
        for name in first.keys() & second.keys()
        if not np.allclose(first[name][fewer.replicates], second[name], 1e-4, equal_nan=True)
    ]
    culprits = [f"the metric {name.removeprefix(METRIC_PREFIX)!r}" for name in sorted(differing)]
    if not all(name.startswith(METRIC_PREFIX) for name in differing):
        culprits = [f"procedure {batch.procedure!r}"]
    for culprit in culprits:
        yield (
            f"{culprit} gave a replicate two different results. It mixes replicates, draws its "
            "own random numbers or remembers earlier calls, so its results cannot be reproduced."
        )
