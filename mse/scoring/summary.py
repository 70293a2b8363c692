"""The summary: every metric of every scenario and procedure, in one pass over the results.

The figures are those of `scores.measure`. That keeps a term for each replicate, so that scores can
be combined; this keeps only sums, so that a summary of every metric takes no more memory as a run
grows.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from mse.metrics import F_RISKS, Score, Scoring, check_free, score
from mse.scoring.scores import quantile, unseen
from mse.scoring.stored import all_metrics, groups, outcomes, spans_of, years_of
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError, check_range

COLUMNS = ("scenario", "procedure", "metric", "period", "value", "mc_se", "upper_bound")


def summarise(
    data: xr.Dataset,
    periods: Sequence[tuple[int, int]] | None,
    by_year: bool,
    extra: Mapping[str, Scoring],
    quantiles: Sequence[float] = (),
) -> pd.DataFrame:
    if by_year and periods is not None:
        raise InputError("give periods or by_year, not both")
    check_range("quantiles, as shares,", [*quantiles, 0.5], above=0, below=1)
    metrics, rows, notes = all_metrics(data), [], []
    for name in extra:
        check_free(name, [*metrics, *extra.keys() - {name}])
    metrics |= extra
    for scenario in data["scenario"].values.tolist():
        spans = spans_of(scenario, years_of(data, scenario), periods, by_year)
        labels = list(spans)
        # A function of the user's may compare replicates, so it sees one procedure's.
        for group in [[p] for p in data.indexes["procedure"]] if extra else groups(data):
            tallies = {name: Tally(list(spans.values()), len(group)) for name in metrics}
            missing = {name: np.zeros(len(group)) for name in F_RISKS}
            for chunk in outcomes(data, scenario, group):
                for name, metric in metrics.items():
                    tallies[name].add(score(name, metric, chunk))
                for name, point in F_RISKS.items():
                    gone = np.isnan(getattr(chunk, point)).mean(axis=1)
                    missing[name] += gone.reshape(len(group), -1).sum(axis=1)
            numeric = [n for n, tally in tallies.items() if not tally.is_risk and n not in extra]
            for i, procedure in enumerate(group):
                for name, tally in tallies.items():
                    share = missing[name][i] / data.sizes["replicate"] if name in missing else 0
                    if share:
                        notes.append(_missing_note(scenario, F_RISKS[name], share))
                    for suffix, period, *numbers in tally.figures(i):
                        shown = [np.nan] * 3 if share == 1 else numbers
                        rows.append((scenario, procedure, name + suffix, labels[period], *shown))
                for name in numeric if len(quantiles) else ():
                    rows += _quantiles(data, scenario, procedure, name, quantiles, spans)
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    table.attrs["notes"] = list(dict.fromkeys(notes))
    return table


def _quantiles(
    data: xr.Dataset,
    scenario: str,
    procedure: str,
    name: str,
    shares: Sequence[float],
    spans: Mapping[str, slice],
) -> Iterator[tuple[object, ...]]:
    metric = all_metrics(data)[name]
    chunks = [score(name, metric, chunk)[:2] for chunk in outcomes(data, scenario, procedure)]
    whole = np.concatenate(chunks, axis=1)
    for share, (period, span) in product(shares, spans.items()):
        label = "median" if share == 0.5 else f"q{'0' * (share < 0.1)}{100 * share:g}"
        found = quantile([Score(*whole[..., span])], [1.0], share)
        row = scenario, procedure, f"{label}_{name.removeprefix('mean_')}", period
        yield *row, found.value, found.mc_se, np.nan


def _missing_note(scenario: str, point: str, share: float) -> str:
    if share == 1:
        return f"{scenario}: {point} does not exist, so it has no risk."
    return (
        f"{scenario}: {point} does not exist in {share:.1%} of replicates, which count as below it."
    )


class Figure(NamedTuple):
    suffix: str  # "" for the mean; "_any" and "_max" for the other two meanings of a risk
    period: int
    value: float
    mc_se: float
    upper_bound: float  # one-sided 95%, for a risk of zero


class _Ratio:
    """Ratios of totals, with delta-method errors. Arrays go by (procedure, replicate, column)."""

    def __init__(self) -> None:
        self.count = 0
        self.centre: Array = np.zeros(0)
        self.sums: Array = np.zeros(0)

    def add(self, values: Array, weights: Array) -> None:
        if not self.count:
            # Working about a first estimate keeps a constant catch from getting a rounding error.
            self.centre = ratio(values[:, 0], weights[:, 0])
            self.sums = np.zeros((5, *self.centre.shape))
        miss = values - self.centre[:, None] * weights
        terms = (values, weights, miss * miss, miss * weights, weights * weights)
        self.sums += [term.sum(axis=1) for term in terms]
        self.count += values.shape[1]

    def result(self, otherwise: float) -> tuple[Array, Array]:
        total, weight, miss_miss, miss_weight, weight_weight = self.sums
        value = ratio(total, weight, otherwise)
        shift = value - self.centre
        squares = np.maximum(miss_miss - 2 * shift * miss_weight + shift**2 * weight_weight, 0)
        inflation = self.count / (self.count - 1) if self.count > 1 else np.nan
        return value, ratio(np.sqrt(squares * inflation), weight, 0 * otherwise)


class Tally:
    """One metric of some procedures, whose replicates come one procedure after another."""

    def __init__(self, periods: Sequence[slice], procedures: int = 1) -> None:
        self.periods, self.procedures = periods, procedures
        self.mean, self.ever, self.yearly = _Ratio(), _Ratio(), _Ratio()
        self.is_risk, self.otherwise = False, np.nan

    def add(self, score: Score) -> None:
        self.is_risk, self.otherwise = score.is_risk, score.otherwise
        shape = self.procedures, -1, score.values.shape[1]
        yearly = [np.ascontiguousarray(part).reshape(shape) for part in score[:2]]
        values, weights = (
            np.stack([part[..., period].sum(axis=2) for period in self.periods], axis=2)
            for part in yearly
        )
        self.mean.add(values, weights)
        if self.is_risk:
            self.ever.add((values > 0).astype(float), np.ones(values.shape))
            self.yearly.add(*yearly)

    def figures(self, procedure: int = 0) -> Iterator[Figure]:
        """Ask only once every chunk has been added."""
        # No breach in n replicates bounds the chance of any, and so the other two meanings too.
        bound = unseen(self.mean.count)
        for suffix, found in self._meanings.items():
            for i, (value, error) in enumerate(found[procedure]):
                yield Figure(
                    suffix, i, value, error, bound if self.is_risk and value == 0 else np.nan
                )

    @cached_property
    def _meanings(self) -> dict[str, Any]:
        """By meaning, procedure and period, a value and its error."""
        meanings = {"": np.stack(self.mean.result(self.otherwise), axis=2)}
        if self.is_risk:
            meanings["_any"] = np.stack(self.ever.result(np.nan), axis=2)
            yearly = np.stack(self.yearly.result(np.nan), axis=2)
            worst = [p.start + np.argmax(yearly[:, p, 0], axis=1) for p in self.periods]
            meanings["_max"] = yearly[np.arange(self.procedures), np.array(worst)].swapaxes(0, 1)
        return {suffix: found.tolist() for suffix, found in meanings.items()}
