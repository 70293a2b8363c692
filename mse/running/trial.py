"""A short run of each procedure, so that a mistake shows in seconds. It also compiles kernels."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from mse.loop.management import Scenario
from mse.plan import Batch, Plan, Record
from mse.running.batches import mistake, run_batch, simulate_batch, with_metrics
from mse.running.own_code import has_own_code, share_in_own_code
from mse.variables import METRIC_PREFIX
from operating_models.areas import names_of
from operating_models.arrays import Array
from operating_models.errors import warn
from operating_models.simulation.inputs import named_parts

_REPLICATES, YEARS = 4, 3
_ALL_PAIRS = 50  # Of more pairs than this, some stand for the rest.
_WORTH_TIMING = 2.0  # seconds, for a procedure's whole run
_hushed = ContextVar("hushed", default=False)


class Trial(NamedTuple):
    """Times are generous, as a small batch is slow for its size."""

    warnings: list[str]
    pace: dict[str, float]  # each procedure's seconds for a replicate
    in_python: dict[str, float]  # the share of its time in the user's code, where that is large
    catches: dict[Batch, Array]  # which another process must repeat


def try_out(
    plan: Plan,
    todo: Iterable[Batch],
    at: Callable[[Batch], object] = lambda batch: None,
    worth_timing: float | None = None,
) -> Trial:
    """Raise `InputError` for a mistake. `at` is told of each pair before it is tried."""
    replicates = range(min(_REPLICATES, plan.replicates))
    trial, years = Trial([], {}, {}, {}), max(len(s.years) for s in plan.scenarios.values())
    least = _WORTH_TIMING if worth_timing is None else worth_timing
    for scenario, procedure in _worth_trying(plan, dict.fromkeys(batch[:2] for batch in todo)):
        at(batch := Batch(scenario, procedure, replicates))
        records = _scored(plan, batch, run_batch(plan, batch, YEARS))
        if procedure in trial.pace:
            continue
        began = time.perf_counter()
        found = list(_depends_on_batch(plan, batch, records))
        each = (time.perf_counter() - began) / len(replicates[len(replicates) // 2 :])
        trial.pace[procedure] = pace = each * years / records[0]["catch"].shape[1]
        trial.warnings.extend(warning for warning in found if warning not in trial.warnings)
        if not found:
            trial.catches[batch] = records[0]["catch"]
        if pace * plan.replicates * len(plan.scenarios) > least and has_own_code(
            plan.procedures[procedure]
        ):
            share = share_in_own_code(lambda batch=batch: run_batch(plan, batch, YEARS))  # type: ignore[misc]
            trial.in_python.update({procedure: share} if share > 0.3 else {})
    return trial


def _worth_trying(plan: Plan, pairs: dict[Any, None]) -> list[tuple[str, str]]:
    """In a large grid: each scenario once, and each procedure on each kind of scenario."""
    if len(pairs) <= _ALL_PAIRS:
        return list(pairs)
    kinds = {name: _kind(scenario) for name, scenario in plan.scenarios.items()}
    by_kind = {(kinds[s], p): (s, p) for s, p in reversed(pairs)}
    by_scenario = {s: (s, p) for s, p in reversed(pairs)}
    chosen = {*by_kind.values(), *by_scenario.values()}
    return [pair for pair in pairs if pair in chosen]


def _kind(scenario: Scenario) -> object:
    """What a procedure may depend on, other than the values of numbers."""
    return scenario.years, *(
        (
            *(
                stock.first_year,
                stock.steps,
                stock.years,
                len(stock.biology.ages),
                *names_of(stock.areas),
            ),
            *(stock.biology.sexes, stock.biology.length is None, stock.observations is None),
            *(part.name for part in named_parts(stock)),
        )
        for stock in scenario.stocks
    )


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
        again = with_metrics(plan, fewer, simulate_batch(plan, fewer, YEARS))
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
