"""`mse summary`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.output import CsvFlag, number, print_csv, print_table, say
from mse.metrics import METRICS
from mse.results import Results, load_results

if TYPE_CHECKING:
    import pandas as pd

_RISKS = {
    "p_f_above_f01": "F > F0.1",
    "p_f_above_f40": "F > F40%",
    "p_f_above_f20": "F > F20%",
    "p_f_above_fmax": "F > Fmax",
    "p_ssb_below_limit": "SSB < limit",
    "p_ssb_below_target": "SSB < target",
}
_SCORES = {
    "mean_catch": "catch (t)",
    "mean_biomass": "biomass (t)",
    "catch_variability": "variability",
    "p_closure": "closures",
    "catch_shortfall": "shortfall",
    "fit_failure_rate": "failed fits",
}
_MEANINGS = {"": "yearly mean", "_any": "at least once", "_max": "worst year"}


def summary(
    results: Annotated[Path, typer.Argument(help="A results file.")],
    by_year: Annotated[bool, typer.Option("--by-year", help="Make each year a period.")] = False,
    csv: CsvFlag = False,
) -> None:
    """Print each procedure's performance, with Monte Carlo errors, even while it runs."""
    from mse.running.store import is_under_way

    loaded = load_results(results, partial=True)
    if not loaded.partial and is_under_way(results):
        say(f"These results are whole, but a run that writes {results} has not ended.")
    if not csv:
        print_summary(loaded, by_year)
        return
    import pandas as pd

    table = loaded.summary(by_year=by_year)
    zero = table.dropna(subset="upper_bound")
    bounds = zero.assign(metric=zero["metric"] + "_upper_bound", value=zero["upper_bound"])
    print_csv(pd.concat([table, bounds]).sort_index(kind="stable").drop(columns="upper_bound"))
    for note in table.attrs["notes"]:
        say(note)


def print_summary(results: Results, by_year: bool = False) -> None:
    table, data = results.summary(by_year=by_year), results.data
    own = [
        m
        for m in table["metric"].unique()
        if m.removesuffix("_any").removesuffix("_max") not in METRICS
    ]
    estimators = dict(zip(data["procedure"].values, data["estimator"].values, strict=True))
    for scenario, part in table.groupby("scenario", sort=False):
        about = data.sel(scenario=scenario)
        title = f"{scenario}: {about['stock'].item()} ({about['basis'].item()})"
        title += f", {data.sizes['replicate']:,} replicates"
        if results.partial:
            title += " so far (PARTIAL)"
        if not by_year:
            title += f", {part['period'].iloc[0]}"
        _print_scenario(
            title, part, by_year, _SCORES | dict(zip(own, own, strict=True)), estimators
        )
    print("± is one Monte Carlo standard error; < is the 95% upper bound of a risk never seen.")
    for note in table.attrs["notes"]:
        print(note)


def _print_scenario(
    title: str,
    part: pd.DataFrame,
    by_year: bool,
    scores: dict[str, str],
    estimators: dict[str, str],
) -> None:
    risks, others = [], []
    for (procedure, period), rows in part.groupby(["procedure", "period"], sort=False):
        cells = {row.metric: _cell(row) for row in rows.itertuples()}
        meanings = {"": str(period)} if by_year else _MEANINGS
        for suffix, label in meanings.items():
            name = "" if suffix else str(procedure)
            risks.append([name, label, *(cells[metric + suffix] for metric in _RISKS)])
        label = str(period) if by_year else estimators[str(procedure)]
        others.append([str(procedure), label, *(cells[metric] for metric in scores)])
    print_table(title, ["procedure", "year" if by_year else "risk", *_RISKS.values()], risks)
    print_table(
        "Means", ["procedure", "year" if by_year else "estimator", *scores.values()], others
    )


def _cell(row: Any) -> str:
    if not math.isnan(row.upper_bound):
        return f"<{math.ceil(row.upper_bound * 1000) / 1000:.3f}"
    if math.isnan(row.value):
        return "none"
    if abs(row.value) >= 1000:
        return f"{number(row.value)} ±{number(round(row.mc_se, 0)) if row.mc_se >= 0 else '?'}"
    # A rare event must not be rounded to never.
    digits = 3 if row.value == 0 else max(3, -math.floor(math.log10(abs(row.value))))
    digits = 3 if digits > 8 else digits
    return f"{row.value:.{digits}f} ±" + (f"{row.mc_se:.{digits}f}" if row.mc_se >= 0 else "?")
