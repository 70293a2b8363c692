"""Scores in a form from which the page gets any period and any weights, at any size of run.

Values follow from yearly totals. Errors need the replicates, so they are worked out here for every
period: each scenario's standard error, and the correlations between scenarios, which share their
random numbers. The definitions are those of `mse.scoring.scores`. One pass over the replicates
finds the values and a second their errors, a chunk at a time.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from mse.metrics import F_RISKS, Outcomes, Score, Scoring, score
from mse.report.periods import Windows
from mse.scoring.scorer import Scorer, Years
from mse.scoring.stored import all_metrics
from mse.variables import VARIABLES
from operating_models.arrays import Array, Values, ratio

# Up to here a power of ten is exact, so scaling by one gives the float nearest to the decimal.
_POWERS = np.array([float(10**exponent) for exponent in range(23)])

# The scores that two rules are compared on, replicate by replicate.
PAIRED = (
    "mean_catch", "catch_variability", "mean_biomass", "p_ssb_below_limit",
    "p_ssb_below_limit_any", "p_ssb_below_limit_max", "p_ssb_below_target",
)  # fmt: skip


class _Totals:
    """One metric of one scenario and procedure, summed over replicates."""

    def __init__(self, periods: Windows) -> None:
        self.periods = periods
        self.yearly = np.zeros((2, periods.holds.shape[1]))
        self.breached = np.zeros(len(periods.holds))
        self.count, self.is_risk, self.otherwise = 0, False, np.nan

    def add(self, found: Score) -> None:
        self.is_risk, self.otherwise = found.is_risk, found.otherwise
        self.count += len(found.values)
        self.yearly += [found.values.sum(axis=0), found.weights.sum(axis=0)]
        if found.is_risk and found.values.any():
            self.breached += (self.periods.sums(found.values) > 0).sum(axis=1)

    def influences(self, found: Score) -> dict[str, Array]:
        """By meaning, each replicate's part in the error of each period's score."""
        # Most metrics weigh every replicate alike, and one of them then does for all.
        alike = (found.weights == found.weights[0]).all()
        values = self.periods.sums(found.values)
        weights = self.periods.sums(found.weights[:1] if alike else found.weights)
        total, weight = self.periods.sums(self.yearly).T[..., None]
        parts = {"": values - ratio(total, weight) * weights}
        parts[""] *= ratio(1.0, weight)
        if self.is_risk:
            parts["_any"] = (values > 0) - self.breached[:, None] / self.count
            parts["_any"] /= self.count
            means = ratio(*self.yearly)
            yearly = (found.values - means * found.weights) * ratio(1.0, self.yearly[1])
            parts["_max"] = yearly.T[np.argmax(np.where(self.periods.holds, means, -1), axis=1)]
        return parts


class Moments:
    """One procedure's scores for one stock, in every scenario that has the stock."""

    def __init__(self, scorer: Scorer, stock: str, procedure: str, spans: Sequence[Years]) -> None:
        self.scorer, self.stock, self.procedure = scorer, stock, procedure
        self.scenarios = list(scorer.labels[stock])
        self.metrics: dict[str, Scoring] = all_metrics(scorer.data)
        periods = [Windows(spans, scorer.years(stock, s)) for s in self.scenarios]
        self.totals = {name: [_Totals(table) for table in periods] for name in self.metrics}
        self.missing = {name: np.zeros(len(periods)) for name in F_RISKS}
        self.products: dict[str, Array] = {}
        self.count = 0
        for chunks in self.chunks():
            self.count += len(chunks[0].catch)
            for name, metric in self.metrics.items():
                for totals, chunk in zip(self.totals[name], chunks, strict=True):
                    totals.add(score(name, metric, chunk))
            for name, point in F_RISKS.items():
                self.missing[name] += [np.isnan(getattr(c, point)).mean(1).sum() for c in chunks]

    def chunks(self) -> Iterator[tuple[Outcomes, ...]]:
        """The same replicates of every scenario."""
        each = (self.scorer.outcomes(self.stock, s, self.procedure) for s in self.scenarios)
        return zip(*each, strict=True)

    def add_errors(self, chunks: Sequence[Outcomes], paired: int) -> Array:
        """Returns the PAIRED influences, by (score, period, scenario, replicate)."""
        kept = {}
        for name, metric in self.metrics.items():
            parts = [
                totals.influences(score(name, metric, chunk))
                for totals, chunk in zip(self.totals[name], chunks, strict=True)
            ]
            for meaning in parts[0]:
                terms, key = [part[meaning] for part in parts], name + meaning
                self.products[key] = self.products.get(key, 0) + _products(terms)
                if key in PAIRED:
                    kept[key] = np.stack([one[:paired] for one in terms], axis=1)
        return np.array([kept[key] for key in PAIRED])

    def as_data(self) -> dict[str, Any]:
        """Lists go by scenario, then year; `breached` and `errors` by period first."""
        scores = {}
        for name, totals in self.totals.items():
            meanings = ("", "_any", "_max") if totals[0].is_risk else ("",)
            scores[name] = {
                "values": [rounded(t.yearly[0], 13) for t in totals],
                "weights": [rounded(t.yearly[1], 13) for t in totals],
                "errors": {m: self.errors(self.products[name + m]) for m in meanings},
            }
            if totals[0].is_risk:
                scores[name]["breached"] = rounded(np.array([t.breached for t in totals]).T, 13)
            if name in F_RISKS:
                scores[name]["missing"] = rounded(self.missing[name] / self.count, 13)
        return scores

    def errors(self, products: Array) -> list[Any]:
        """For each period, standard errors and then correlations; or just 0 if there is no error.

        Stress tests are never weighed with other scenarios, so they have no correlations.
        """
        spread = np.sqrt(np.maximum(np.diagonal(products, axis1=1, axis2=2), 0))
        weighed = np.flatnonzero([s not in self.scorer.stress_tests for s in self.scenarios])
        a, b = (weighed[index] for index in np.triu_indices(len(weighed), 1))
        correlations = ratio(products[:, a, b], spread[:, a] * spread[:, b]).round(4)
        spread = spread * np.sqrt(self.count / max(self.count - 1, 1))
        rows = rounded(np.hstack([spread, correlations]), 5)
        return [row if any(row) else 0 for row in rows]


def scores_of(
    scorer: Scorer, stock: str, procedures: Sequence[str], spans: Sequence[Years], paired: int
) -> list[dict[str, Any]]:
    """Each procedure's `scores`, and the errors of its differences from each earlier procedure.

    Those grow as the square of the procedures, so they cover only the first `paired` periods.
    """
    every = [Moments(scorer, stock, procedure, spans) for procedure in procedures]
    gaps: dict[tuple[int, int], Array] = {}
    for chunks in zip(*(moments.chunks() for moments in every), strict=True):
        terms: list[Array] = []
        for i, (moments, chunk) in enumerate(zip(every, chunks, strict=True)):
            terms.append(moments.add_errors(chunk, paired))
            for outcomes in chunk:
                _forget(outcomes)
            for j in range(i):
                gap = terms[i] - terms[j]
                gaps[i, j] = gaps.get((i, j), 0) + gap @ gap.mT
    return [
        {
            "scores": moments.as_data(),
            "paired": [
                [procedures[j], dict(zip(PAIRED, map(moments.errors, gaps[i, j]), strict=True))]
                for j in range(i)
            ],
        }
        for i, moments in enumerate(every)
    ]


def keep_periods(scored: Mapping[str, Any], kept: Sequence[int]) -> None:
    """Cut one item of `scores_of` down to some of its periods, the first among them."""
    tables = [table for _, by_score in scored["paired"] for table in by_score.values()]
    for found in scored["scores"].values():
        tables += [*found["errors"].values(), found.get("breached", [])]
    for table in tables:
        table[:] = [table[i] for i in kept if i < len(table)]


def _products(terms: Sequence[Array]) -> Array:
    """Summed over replicates, by (period, scenario, scenario)."""
    products = np.empty((len(terms[0]), len(terms), len(terms)))
    for a, b in combinations_with_replacement(range(len(terms)), 2):
        products[:, a, b] = products[:, b, a] = np.vecdot(terms[a], terms[b])
    return products


def _forget(outcomes: Outcomes) -> None:
    """Free the arrays that were read, as every procedure's chunk is open at once."""
    for name in VARIABLES:
        vars(outcomes).pop(name, None)


def rounded(values: Values, digits: int = 4) -> Any:
    """Nested lists to so many significant digits, with None for what is not a number."""
    flat = np.asarray(values, dtype=float).ravel()
    known = np.isfinite(flat)
    flat = np.where(known, flat, 0.0)
    places = digits - 1 - np.floor(np.log10(np.where(flat == 0, 1, np.abs(flat)))).astype(int)
    up, down = (_POWERS.take(exponent, mode="clip") for exponent in (places, -places))
    short = np.rint(flat * up / down) / up * down
    for i in np.flatnonzero(np.abs(places) >= len(_POWERS)):
        short[i] = float(f"{flat[i]:.{digits}g}")
    plain, whole = short.astype(object), (short == np.rint(short)) & (np.abs(short) < 1e15)
    plain[whole] = short[whole].astype(np.int64)
    plain[~known] = None
    return plain.reshape(np.shape(values)).tolist()
