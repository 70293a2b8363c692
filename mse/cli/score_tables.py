"""The summary as tables for people, each narrow enough for a terminal."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from mse.cli.output import print_table
from mse.metrics import METRICS
from mse.results import Results
from mse.scoring.comparison import Comparison
from mse.scoring.scores import unseen
from operating_models.errors import InputError

_MEANS = {
    "mean_catch": "catch (t)",
    "mean_biomass": "biomass (t)",
    "catch_variability": "variability (%)",
}
_RISKS = {
    "p_ssb_below_limit": "SSB < limit",
    "p_ssb_below_target": "SSB < target",
    "p_f_above_f01": "F > F0.1",
    "p_f_above_f40": "F > F40%",
    "p_f_above_f20": "F > F20%",
    "p_f_above_fmax": "F > Fmax",
}
_MEANINGS = {"": "in an average year", "_max": "in the worst year", "_any": "at least once"}
_TROUBLES = {
    "p_closure": "years closed",
    "catch_shortfall": "catch out of reach",
    "catch_forgone": "catch forgone",
    "fit_failure_rate": "fits failed",
}
_ESTIMATES = {"estimate_bias": "bias", "estimate_error": "mean error"}
KEY = "± is one Monte Carlo standard error. < and > are 95% bounds for what no replicate showed."


class _Table(NamedTuple):
    title: str
    headings: Mapping[str, str]  # by metric


def print_summary(results: Results, by_year: bool = False) -> None:
    table, data = results.summary(by_year=by_year), results.data
    count = data.sizes["replicate"]
    estimators = estimators_of(results)
    for scenario, part in table.groupby("scenario", sort=False):
        title = title_of(results, scenario, [scenario])
        print(title if by_year else f"{title}, {part['period'].iloc[0]}", end="\n\n")
        cells = {
            place: {
                r.metric: cell(r.metric, r.value, r.mc_se, not math.isnan(r.upper_bound), count)
                for r in rows.itertuples()
            }
            for place, rows in part.groupby(["procedure", "period"], sort=False)
        }
        for title, headings in _tables(part, by_year):
            extra = (
                ["year"] if by_year else ["estimator"] if headings in (_MEANS, _ESTIMATES) else []
            )
            rows = []
            for (procedure, period), found in cells.items():
                label = [period if by_year else estimators[procedure]] if extra else []
                rows.append([procedure, *label, *(found[metric] for metric in headings)])
            print_table(title, ["procedure", *extra, *headings.values()], rows)
    if results.objectives and not by_year:
        _print_verdicts(results)
    print(KEY, *table.attrs["notes"], sep="\n")


def title_of(results: Results, name: str, labels: list[str]) -> str:
    about = results.data[["stock", "basis"]].sel(scenario=labels)
    stocks, bases = (list(dict.fromkeys(about[k].values.tolist())) for k in ("stock", "basis"))
    stock = stocks[0] + ", ..." * (len(stocks) > 1)
    title = f"{name}: {stock} ({', '.join(bases)}), {results.data.sizes['replicate']:,} replicates"
    return title + " so far (PARTIAL)" * results.partial


def estimators_of(results: Results) -> dict[str, str]:
    """A fixed catch or effort is given the truth by default, but never looks at it."""
    settings, names = results.provenance["settings"]["procedures"], results.data["estimator"]
    found = dict(zip(names["procedure"].values.tolist(), names.values.tolist(), strict=True))
    for procedure, name in found.items():
        is_fixed = settings[procedure]["rule"].get("type") in ("ConstantCatch", "ConstantEffort")
        if is_fixed and name == "PerfectInformation":
            found[procedure] = "none"
    return found


def _print_verdicts(results: Results) -> None:
    try:
        verdicts = Comparison(results).verdicts()
    except InputError as error:  # as when --years ends the run before an objective's period
        print(f"The objectives cannot be judged: {error}.", end="\n\n")
        return
    over = ", weighted over the reference set" * (len(set(results.data["fishery"].values)) > 1)
    labels = ["stock"] * (verdicts["stock"].nunique() > 1) + ["procedure"]
    for objective, part in verdicts.groupby("objective", sort=False):
        rows = part[[*labels, "value", "low", "high", "verdict"]].itertuples(index=False)
        headings = [*labels, "value", "95% from", "to", "verdict"]
        print_table(f"Objective{over}: {objective}", headings, rows)


def _tables(part: pd.DataFrame, by_year: bool) -> Iterator[_Table]:
    yield _Table("Means", _MEANS)
    for suffix, words in ({"": "in each year"} if by_year else _MEANINGS).items():
        yield _Table(f"Risk {words} (%)", {m + suffix: head for m, head in _RISKS.items()})
    yield _Table("Estimates against the truth (%)", _ESTIMATES)
    yield _Table("Trouble (%)", _TROUBLES)
    if own := [metric for metric in part["metric"].unique() if not _is_built_in(metric)]:
        yield _Table("Your metrics", dict(zip(own, own, strict=True)))


def _is_built_in(metric: str) -> bool:
    return metric.removesuffix("_any").removesuffix("_max") in METRICS


def cell(metric: str, mean: float, mc_se: float, never: bool, replicates: int) -> str:
    """Built-in shares are percentages. A rare event is never rounded to never."""
    if math.isnan(mean):
        return "none"
    in_percent = _is_built_in(metric) and not metric.startswith("mean_")
    scale, digits = (100, 1) if in_percent else (1, 0 if abs(mean) >= 100 else 3)
    value, error = scale * mean, scale * mc_se
    bound = math.ceil(scale * unseen(replicates) * 10**digits) / 10**digits
    if never:
        return f"<{bound:.{digits}f}"
    if in_percent and metric.startswith("p_") and mean == 1:
        return f">{scale - bound:.{digits}f}"
    if math.isnan(error):  # one replicate
        return f"{value:,.{digits}f} ±?"
    if error <= 1e-8 * max(abs(value), scale):  # the solver's rounding
        return f"{value:,.{digits}f}"
    while round(error, digits) == 0:
        digits += 1
    return f"{value:,.{digits}f} ±{error:,.{digits}f}"
