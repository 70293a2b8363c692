"""A short run of every pair, so that a mistake shows in seconds. It also compiles kernels."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from mse.plan import Batch, Plan, Record
from mse.running.batches import mistake, run_batch, simulate_batch, with_metrics
from mse.variables import METRIC_PREFIX
from operating_models.errors import warn

_REPLICATES, _YEARS = 4, 3
_hushed = ContextVar("hushed", default=False)


def try_out(plan: Plan, todo: Iterable[Batch]) -> list[str]:
    """Raise `InputError` for a mistake, and return any warnings."""
    replicates = range(min(_REPLICATES, plan.replicates))
    found: list[str] = []
    compared = set()
    for scenario, procedure in dict.fromkeys(batch[:2] for batch in todo):
        batch = Batch(scenario, procedure, replicates)
        records = _scored(plan, batch, run_batch(plan, batch, _YEARS))
        if procedure not in compared and len(replicates) > 1:
            compared.add(procedure)
            found += _depends_on_batch(plan, batch, records)
    return list(dict.fromkeys(found))


def _scored(plan: Plan, batch: Batch, records: list[Record]) -> list[Record]:
    try:
        return with_metrics(plan, batch, records)
    except Exception:
        pass  # A metric may need later years, so only a trial of full length can condemn it.
    try:
        whole = simulate_batch(plan, batch)
    except (Exception, SystemExit):
        return records  # The run will meet this too, at the cost of this procedure alone.
    try:
        with_metrics(plan, batch, whole)
    except Exception as error:
        raise mistake(batch, error) from error
    return records


def _depends_on_batch(plan: Plan, batch: Batch, records: list[Record]) -> Iterator[str]:
    """Replicates must come out the same in other company."""
    fewer = batch._replace(replicates=batch.replicates[len(batch.replicates) // 2 :])
    try:
        again = with_metrics(plan, fewer, simulate_batch(plan, fewer, _YEARS))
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


@contextmanager
def hushed() -> Iterator[None]:
    """No warnings of likely slips, as at each step of a search."""
    token = _hushed.set(True)
    try:
        yield
    finally:
        _hushed.reset(token)


def is_hushed() -> bool:
    return _hushed.get()


def voice(found: Iterable[str]) -> None:
    """Warn of each. When hushed, a generator of warnings is not even started."""
    if not is_hushed():
        for warning in until_broken(found):
            warn(warning)


def until_broken(checks: Iterable[Any]) -> Iterator[Any]:
    """A check that cannot judge an unusual experiment has nothing more to say about it."""
    with suppress(Exception):
        yield from checks
