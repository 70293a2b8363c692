"""Scores in a form from which the page gets any period and any weights, at any size of run.

Values follow from yearly totals. Errors need the replicates, so they are worked out here for every
period: each scenario's standard error, and the correlations between scenarios, which share their
random numbers. The definitions are those of `mse.scoring.scores`. One pass over the replicates
finds the values and a second their errors, a chunk at a time.

Correlations grow as the square of the scenarios, so a large grid is kept brief: it has fewer
metrics, and in place of correlations the one error of the study's own weighted sum.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.metrics import F_RISKS, Outcomes, Score, Scoring, score, split_suffix
from mse.report.periods import Windows
from mse.scoring.scorer import Scorer, Years
from mse.scoring.stored import all_metrics, outcomes, statements
from mse.variables import VARIABLES
from operating_models.arrays import Array, Values, ratio

# Up to here a power of ten is exact, so scaling by one gives the float nearest to the decimal.
_POWERS = np.array([float(10**exponent) for exponent in range(23)])

# The scores that two rules are compared on, replicate by replicate.
PAIRED = (
    "mean_catch", "catch_variability", "mean_biomass", "p_ssb_below_limit",
    "p_ssb_below_limit_any", "p_ssb_below_limit_max", "p_ssb_below_target",
)  # fmt: skip

_BRIEF = (
    "mean_catch", "catch_variability", "mean_biomass", "p_ssb_below_limit", "p_ssb_below_target",
    "p_closure", "fit_failure_rate", "estimate_bias", "estimate_error",
)  # fmt: skip
MOST_SCENARIOS = 24  # that are shown in full
_OPEN = 40_000  # replicates of all scenarios, in memory at once


def is_brief(scorer: Scorer) -> bool:
    return len(scorer.weights) > MOST_SCENARIOS


def metrics_shown(scorer: Scorer) -> dict[str, Scoring]:
    every = all_metrics(scorer.data)
    if not is_brief(scorer):
        return every
    objectives = json.loads(scorer.data.attrs["settings"])["objectives"]
    wanted = {*_BRIEF, *(split_suffix(one["metric"], every)[0] for one in objectives)}
    wanted |= {name for name, said in statements(scorer.data).items() if "label" in said}
    return {name: metric for name, metric in every.items() if name in wanted}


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
        self.metrics, self.brief = metrics_shown(scorer), is_brief(scorer)
        shares = scorer.shares(stock)
        self.shares = np.array([shares.get(scenario, 0.0) for scenario in self.scenarios])
        periods = [Windows(spans, scorer.years(stock, s)) for s in self.scenarios]
        self.totals = {name: [_Totals(table) for table in periods] for name in self.metrics}
        self.missing = {name: np.zeros(len(periods)) for name in F_RISKS if name in self.metrics}
        self.products: dict[str, Array] = {}
        self.count = 0
        for chunks in self.chunks():
            self.count += len(chunks[0].catch)
            for name, metric in self.metrics.items():
                for totals, chunk in zip(self.totals[name], chunks, strict=True):
                    totals.add(score(name, metric, chunk))
            for name, missing in self.missing.items():
                missing += [np.isnan(getattr(c, F_RISKS[name])).mean(1).sum() for c in chunks]

    def chunks(self) -> Iterator[tuple[Outcomes, ...]]:
        """The same replicates of every scenario."""
        labels, most = (
            self.scorer.labels[self.stock].values(),
            max(_OPEN // len(self.scenarios), 10),
        )
        each = (outcomes(self.scorer.data, label, self.procedure, most) for label in labels)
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
                terms, key = np.stack([part[meaning] for part in parts], axis=1), name + meaning
                self.products[key] = self.products.get(key, 0) + self.products_of(terms)
                if key in PAIRED:
                    kept[key] = terms[:paired].copy()
        return np.array([kept[key] for key in PAIRED])

    def products_of(self, terms: Array) -> Array:
        """From (..., scenario, replicate), the sums over replicates that `errors` takes."""
        if not self.brief:
            return terms @ terms.mT
        pooled = self.shares @ np.nan_to_num(terms)
        return np.concatenate([np.vecdot(terms, terms), np.vecdot(pooled, pooled)[..., None]], -1)

    def as_data(self) -> dict[str, Any]:
        """Lists go by scenario, then year; `breached` and `errors` by period first."""
        scores, digits = {}, 7 if self.brief else 13
        for name, totals in self.totals.items():
            meanings = ("", "_any", "_max") if totals[0].is_risk else ("",)
            scores[name] = {
                "values": [rounded(t.yearly[0], digits) for t in totals],
                "weights": [rounded(t.yearly[1], digits) for t in totals],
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
        unbiased = np.sqrt(self.count / max(self.count - 1, 1))
        if self.brief:
            return [row if any(row) else 0 for row in rounded(np.sqrt(products) * unbiased, 3)]
        spread = np.sqrt(np.maximum(np.diagonal(products, axis1=1, axis2=2), 0))
        weighed = np.flatnonzero([s not in self.scorer.stress_tests for s in self.scenarios])
        a, b = (weighed[index] for index in np.triu_indices(len(weighed), 1))
        correlations = ratio(products[:, a, b], spread[:, a] * spread[:, b]).round(4)
        rows = rounded(np.hstack([spread * unbiased, correlations]), 5)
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
            for read in chunk:
                _forget(read)
            for j in range(i):
                gaps[i, j] = gaps.get((i, j), 0) + moments.products_of(terms[i] - terms[j])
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


def _forget(read: Outcomes) -> None:
    """Free the arrays that were read, as every procedure's chunk is open at once."""
    for name in VARIABLES:
        vars(read).pop(name, None)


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
