"""Exceptional circumstances: real observations outside what an evaluation simulated."""

import json
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from estimators import indicators
from mse.metrics import Outcomes, Score
from mse.procedure import Procedure
from mse.results import Results
from mse.scoring.scorer import Scorer
from mse.scoring.scores import quantile
from mse.scoring.stored import check_results
from mse.storage.provenance import describe
from operating_models import InputError, Observations
from operating_models.arrays import Array
from operating_models.errors import check_choice, check_number

COLUMNS = ("series", "year", "observed", "low", "median", "high", "outside")
_CATCH, _LENGTH = "catch", "mean length"


def compare(
    results: Results,
    procedure: Procedure,
    evaluated: str | None,
    stock: str | None,
    data: Observations,
    coverage: float,
) -> tuple[pd.DataFrame, list[str]]:
    """Every year of each series over the weighted reference set, and what to warn of."""
    check_results("a check for exceptional circumstances", results)
    check_number("coverage, a share,", coverage, above=0, below=1)
    scorer, (name, notes) = Scorer(results.data), _evaluated(results, procedure, evaluated)
    stocks = [name for name, _ in scorer.cases(by_scenario=False)]
    check_choice("stock", stock := stocks[0] if len(stocks) == 1 else stock, stocks)
    shares, years = scorer.shares(stock := str(stock)), scorer.years(stock, None)
    data_years, rows, tail = indicators.years_of(data), [], (1 - coverage) / 2
    runs = [list(scorer.outcomes(stock, scenario, name)) for scenario in shares]
    for series, real in _real(data):
        seen = pd.Series(real[0], data_years).reindex(years)
        each = [
            np.vstack([_simulated(o, series)[:, np.isin(o.year, years)] for o in run])
            for run in runs
        ]
        if all(np.isnan(values).all() for values in each):
            if seen.notna().any():
                notes.append(f"{series} was not simulated under that name, so it is not checked")
            continue
        # The results hold the true catch, so its range is widened by the error of reporting it.
        slack = np.exp(NormalDist().inv_cdf(1 - tail) * data.catch.cv[-1] * (series == _CATCH))
        for i, (year, value) in enumerate(seen.items()):
            scores = [Score(np.nan_to_num(v[:, [i]]), 1.0 * ~np.isnan(v[:, [i]])) for v in each]
            low, median, high = (
                quantile(scores, [*shares.values()], p).value for p in (tail, 0.5, 1 - tail)
            )
            side = "below" if value < low / slack else "above" if value > high * slack else ""
            rows.append((series, year, value, low / slack, median, high * slack, side))
    table = pd.DataFrame(rows, columns=list(COLUMNS))
    return table, [*notes, *_findings(table, coverage, years)]


def _evaluated(results: Results, procedure: Procedure, name: str | None) -> tuple[str, list[str]]:
    ours, known = (
        json.loads(json.dumps(describe(procedure))),
        results.data["procedure"].values.tolist(),
    )
    stored = results.provenance["settings"]["procedures"]
    same = [n for n in known if all(ours.get(key) == value for key, value in stored[n].items())]
    if name is None and len(same) != 1 and len(known) > 1:
        raise InputError(f"say with evaluated= which procedure of the results this is: {known}")
    check_choice("evaluated", name := name or (same or known)[0], known)
    return name, [f"this procedure's settings are not those evaluated as {name!r}"] * (
        name not in same
    )


def _real(data: Observations) -> Iterator[tuple[str, Array]]:
    """Whole years only: a part of one has no simulated counterpart."""
    whole = np.arange(-(-data.steps // data.steps_per_year)) < data.steps // data.steps_per_year
    for series in data.indices:
        yield series.name, np.where(whole, indicators.yearly_mean(data, series.values), np.nan)
    if data.catch.at_length is not None:
        yield _LENGTH, np.where(whole, indicators.mean_length(data), np.nan)
    starts = np.arange(0, data.steps, data.steps_per_year)
    yield _CATCH, np.where(whole, np.add.reduceat(data.catch.values, starts, axis=1), np.nan)


def _simulated(o: Outcomes, series: str) -> Array:
    if series in o.series:
        return np.asarray(o.index[..., o.series.index(series)])
    if series == _CATCH:
        return np.asarray(o.catch + o.discards)
    return o.mean_length if series == _LENGTH else np.full(o.catch.shape, np.nan)


def _findings(table: pd.DataFrame, coverage: float, years: Array) -> Iterator[str]:
    checked = table.dropna(subset=["observed", "median"])
    if checked.empty:
        yield f"no observation is from {years[0]}-{years[-1]}, as simulated, so none is checked"
    if len(outside := checked[checked["outside"] != ""]):
        cases = ", ".join(f"{r.series} in {r.year} ({r.outside})" for r in outside.itertuples())
        yield (
            f"exceptional circumstances: {len(outside)} of {len(checked)} new observations are "
            f"outside the {coverage:.0%} range that was simulated, where chance would give "
            f"{(1 - coverage) * len(checked):.1f}: {cases}"
        )
