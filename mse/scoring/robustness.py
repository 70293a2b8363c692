"""How procedures rank: the unbeaten ones, worst cases, regret, and the factors behind a score."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from mse.scoring.scores import Measured, combine, figures
from operating_models.arrays import Array, Values
from operating_models.errors import InputError

Row = dict[str, Any]
_TIE = 1e-9  # scores this close differ only by rounding


def worst_cases(
    table: Mapping[str, Mapping[str, Measured]],
    procedure: str,
    shares: Mapping[str, float],
    stress_tests: list[str],
    sign: int,
) -> Iterator[Row]:
    """`table` goes by scenario and procedure, and `sign` is 1 if a higher score is better."""
    own = {scenario: scores[procedure] for scenario, scores in table.items()}
    regret = {}
    for scenario in shares:
        best = max(table[scenario].values(), key=lambda found: (found.exists, sign * found.value))
        regret[scenario] = combine([best, own[scenario]], [sign, -sign])

    def row(measure: str, scenario: str, found: Measured) -> Row:
        return {"measure": measure, "scenario": scenario} | figures(found)

    def worst(
        scores: Mapping[str, Measured], among: Iterable[str], sign: int
    ) -> tuple[str, Measured]:
        # A score that does not exist must show, not hide behind the others.
        name = min(among, key=lambda s: (scores[s].exists, sign * scores[s].value))
        return name, scores[name]

    yield row("weighted", "", _mean(own, shares))
    yield row("worst", *worst(own, shares, sign))
    if stress_tests:
        yield row("worst stress test", *worst(own, stress_tests, sign))
    yield row("weighted regret", "", _mean(regret, shares))
    yield row("worst regret", *worst(regret, shares, -1))


def levels_of(scenario: str) -> dict[str, str]:
    """A scenario's level of each factor, read from its name; empty if no grid named it."""
    parts = [part.partition("=") for part in scenario.split(", ")]
    return {factor: level for factor, _, level in parts} if all(p[1] for p in parts) else {}


def factor_effects(scores: Mapping[str, Measured], shares: Mapping[str, float]) -> list[Row]:
    """Each factor's main effect, the largest share of the variance among scenarios first."""
    levels = {scenario: levels_of(scenario) for scenario in shares}
    if len({tuple(found) for found in levels.values()}) > 1 or not all(levels.values()):
        raise InputError(
            "factors need a reference set that is one grid; make any other scenario a stress test"
        )
    mean = _mean(scores, shares).value
    variance = sum(share * (scores[s].value - mean) ** 2 for s, share in shares.items())
    rows = []
    for factor in next(iter(levels.values())):
        groups: dict[str, dict[str, float]] = {}
        for scenario, share in shares.items():
            groups.setdefault(levels[scenario][factor], {})[scenario] = share
        means = {level: _mean(scores, group) for level, group in groups.items()}
        ranked = sorted(means, key=lambda level: means[level].value)
        lowest, highest = ranked[0], ranked[-1]
        explained = sum(sum(groups[k].values()) * (means[k].value - mean) ** 2 for k in means)
        steady = variance <= (1e-9 * mean) ** 2
        rows.append(
            {"factor": factor, "variance_share": 0.0 if steady else explained / variance}
            | {"lowest": lowest, "highest": highest}
            | figures(combine([means[highest], means[lowest]], [1, -1]))
        )
    return sorted(rows, key=lambda row: -row["variance_share"])


def _mean(scores: Mapping[str, Measured], weights: Mapping[str, float]) -> Measured:
    total = sum(weights.values())
    return combine([scores[s] for s in weights], [w / total for w in weights.values()])


def on_front(gains: Values) -> Array:
    """Whether each row of (choice, score) is unbeaten, where higher is better in every column.

    A row is beaten by one that is as good on every score and better on one. NaN is off the front.
    """
    gains = np.asarray(gains, dtype=float)
    lead, tie = gains[:, None] - gains[None], _TIE * np.abs(gains[None])
    beats = (lead >= -tie).all(axis=2) & (lead > tie).any(axis=2)
    return ~beats.any(axis=0) & ~np.isnan(gains).any(axis=1)
