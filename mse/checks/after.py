"""Signs, in a run's outcome, that it did not test what its author meant."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from inspect import isfunction
from itertools import combinations

import numpy as np
import xarray as xr

from estimators.estimate import Estimate
from mse.checks.before import FAR_ABOVE, FAR_BELOW, amount, is_ours, rules_within
from mse.loop.management import Strategy
from mse.metrics import Outcomes
from mse.plan import Batch, First, Plan
from mse.running.batches import simulate_batch
from mse.running.trial import try_out
from mse.storage.fingerprint import fingerprint
from mse.variables import BY_YEAR, REFERENCE_POINTS
from operating_models.arrays import Array
from operating_models.errors import InputError

_FAILING = 0.25  # of fits
_COMPARED = (*BY_YEAR, *REFERENCE_POINTS)
_ARRAYS = (
    "Each quantity is an array with a value for each replicate: write np.where(condition, a, b) "
    "for `if`, & and | for `and` and `or`, and np.minimum, np.maximum or np.exp for Python's own"
)
_OFFERED = ", ".join(name for name in vars(Estimate) if not name.startswith("_"))
# NumPy's own advice, any() or all(), would let one replicate decide for the others.
_HINTS = {
    r"ValueError: The truth value of an array.*?a\.all\(\)": f"one value was expected. {_ARRAYS}",
    r"TypeError: only \S+ arrays can be converted to Python scalars": (
        f"one value was expected. {_ARRAYS}"
    ),
    r"AttributeError: '\w*Estimate' object has no attribute ('\w+')": (
        rf"an estimate has no \1; it has {_OFFERED}"
    ),
}


@contextmanager
def plain_errors() -> Iterator[None]:
    """Reword the errors that a first rule of one's own usually meets."""
    try:
        yield
    except InputError as error:
        for pattern, hint in _HINTS.items():
            error.args = (re.sub(pattern, hint, str(error)),)
        raise


def warnings_after(
    plan: Plan,
    data: xr.Dataset,
    first_of: First,
    just_run: Collection[str],
    warned_of: Collection[str | None],
) -> Iterator[str]:
    """Judged on the first chunk of replicates. Units are not warned of twice in a procedure."""
    scenario_of = dict(
        zip(*(data[n].values.tolist() for n in ("scenario", "fishery")), strict=True)
    )
    paths: dict[str, list[bytes]] = {scenario: [] for scenario in plan.scenarios}
    fates: dict[str, list[bytes]] = {name: [] for name in data["procedure"].values.tolist()}
    for name, fate in fates.items():
        found: dict[str, str] = {}
        lowest: tuple[float, str, Array] | None = None
        for label, scenario in scenario_of.items():
            o = first_of(label, name)
            fate.append(_digest(o))
            paths[scenario].append(fate[-1])
            for kind, warning in _signs(o):
                if kind == "fits" or name not in warned_of:
                    found.setdefault(kind, f"procedure {name!r} on {label!r}: {warning}")
            status = (o.spawning_output / o.b0).min()
            if lowest is None or status < lowest[0]:
                lowest = status, label, o.catch[0].copy()
        yield from found.values()
        if lowest and name in just_run and _has_own_rule(plan.procedures[name]):
            _, label, catch = lowest
            yield from _alone(plan, Batch(scenario_of[label], name, range(1)), label, catch)
    for first, second in _twins(fates):
        if _made_in_a_loop(plan.procedures[first], plan.procedures[second]):
            yield (
                f"procedures {first!r} and {second!r} gave the same results. A function made in a "
                "loop sees only the loop's last value, unless bound as in lambda e, rate=rate: ..."
            )
            break
    if twins := _twins(paths):
        yield (
            "scenarios {!r} and {!r} gave the same results: what differs between them comes after "
            "the last year, is too rare for these replicates, or touches none of these "
            "procedures".format(*twins[0])
        )


def _twins(digests: Mapping[str, list[bytes]]) -> list[tuple[str, str]]:
    return [(a, b) for a, b in combinations(digests, 2) if digests[a] == digests[b]]


def _made_in_a_loop(first: Strategy, second: Strategy) -> bool:
    a, b = (list(rules_within(strategy.usual.rule))[-1] for strategy in (first, second))
    copies = isfunction(a) and isfunction(b) and a is not b and a.__code__ is b.__code__
    # Rules that differ in a limit which never binds agree too, and are sound.
    return copies and fingerprint(first) == fingerprint(second)


def _digest(o: Outcomes) -> bytes:
    """Rounded, as the same reference point may be solved in two ways."""
    return " ".join(f"{np.nansum(getattr(o, name)):.7g}" for name in _COMPARED).encode()


def _signs(o: Outcomes) -> Iterator[tuple[str, str]]:
    fits = o.fit_failed[~np.isnan(o.fit_failed)]
    if fits.size and fits.mean() > _FAILING:
        words = "so its scores are largely those of the fallback, not of the rule"
        yield "fits", f"{fits.mean():.0%} of fits failed or gave no number, {words}"
    biomass = np.median(o.true_biomass[:, 0, 0])
    if not biomass > np.median(o.catch) / FAR_ABOVE:
        return  # as before a short-lived stock's recruits arrive, it says nothing of the unit
    if has_wrong_unit(o):
        estimate = np.nanmedian(o.estimated_biomass[:, 0, 0])
        words = f"the estimator gave a biomass of {amount(estimate)} t"
        yield "unit", f"{words} when the truth was {amount(biomass)} t; check its unit"
        return
    advice = np.nan_to_num(o.raw_advice).sum(axis=2)
    first, before = np.median(advice[:, 0]), np.median(o.catch_before)
    if 0 < advice.max() < before / FAR_BELOW or first > biomass * FAR_ABOVE:
        advised = amount(first or advice.max())
        words = f"the rule advised {advised} t from a biomass of {amount(biomass)} t"
        yield "unit", f"{words}. A rule returns tonnes; for an F, return estimate.catch_at_f(f)"


def has_wrong_unit(o: Outcomes) -> bool:
    """By the first estimate of biomass."""
    seen, biomass = o.estimated_biomass[:, 0, 0], np.median(o.true_biomass[:, 0, 0])
    if np.isnan(seen).all() or not biomass > np.median(o.catch) / FAR_ABOVE:
        return False
    return not biomass / FAR_BELOW < np.nanmedian(seen) < biomass * FAR_BELOW


def _has_own_rule(strategy: Strategy) -> bool:
    given = [own.rule for own in (strategy.usual, *strategy.named.values()) if own.rule is not None]
    rules = [rule for whole in given for rule in rules_within(whole)]
    return not all(map(is_ours, rules))


def _alone(plan: Plan, batch: Batch, label: str, catch: Array) -> Iterator[str]:
    """The trial is too short to catch a rule that mixes replicates only when a stock is low."""
    try:
        records = simulate_batch(plan, batch)
        again = records[plan.scenarios[batch.scenario].labels(batch.scenario).index(label)][
            "catch"
        ][0]
        first = batch._replace(scenario=next(iter(plan.scenarios)))
        if np.allclose(again, catch, rtol=1e-3) or any(
            warning.startswith("procedure") for warning in try_out(plan, [first]).warnings
        ):
            return  # sound, or the trial has already said so
    except (Exception, SystemExit):
        return  # the run itself succeeded, and must not be lost to a check
    yield (
        f"procedure {batch.procedure!r} gave a replicate two different results, alone and among "
        "others. Its rule must treat each on its own: use np.where, not any(), all() or one element"
    )
