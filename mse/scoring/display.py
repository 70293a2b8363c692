"""Results in a notebook."""

import pandas as pd

from mse.objectives import UNDEFINED, Objective, verdict_on
from mse.scoring.scorer import WEIGHTED, Scorer
from mse.scoring.scores import Measured
from mse.scoring.stored import ResultsLike
from operating_models.display import BASES, card, number
from operating_models.errors import InputError

_COLUMNS = {
    "mean_catch": "catch (t)",
    "catch_variability": "variability",
    "p_ssb_below_limit": "SSB < limit, yearly mean",
    "p_ssb_below_limit_max": "SSB < limit, worst year",
    "estimate_bias": "estimate's bias",
    "estimate_error": "estimate's error",
    "fit_failure_rate": "failed fits",
}


def results_html(results: ResultsLike) -> str:
    """The headline scores of the reference set, or of each scenario if none has a weight."""
    data, scorer, rows = results.data, Scorer(results.data), []
    for stock, scenario in scorer.cases(not any(map(scorer.shares, scorer.labels))):
        names = list(scorer.shares(stock)) if scenario is None else [scenario]
        for procedure in scorer.procedures:
            case = (stock, scenario, procedure)
            row = {"stock": stock, "scenario": names[0] if len(names) == 1 else WEIGHTED}
            row["procedure"] = procedure
            row |= {head: _cell(scorer.measure(*case, metric)) for metric, head in _COLUMNS.items()}
            row |= {str(goal): _verdict(scorer, case, goal) for goal in results.objectives}
            rows.append(row)
    bases = dict.fromkeys(zip(data["stock"].values, data["basis"].values, strict=True))
    lines = [
        *results.notes,
        *(f"Warning: {warning}." for warning in results.warnings),
        f"{data.sizes['replicate']:,} replicates, {data['year'].values[0]}-"
        f"{data['year'].values[-1]}. ± is one Monte Carlo standard error; < is the 95% upper "
        "bound of a risk never seen.",
        *(f"{stock}: {BASES[basis].lower()}." for stock, basis in bases if basis != "assessment"),
    ]
    return card(data.attrs.get("title") or "Results", lines, pd.DataFrame(rows))


def _verdict(scorer: Scorer, case: tuple[str, str | None, str], objective: Objective) -> str:
    try:
        found = scorer.measure(*case, objective.metric, objective.years)
    except InputError:  # as when a scenario lacks the objective's years
        return UNDEFINED
    return verdict_on(objective, found.value, *found.interval)


def _cell(found: Measured) -> str:
    if found.is_risk and found.value == 0:
        return f"<{found.interval[1]:.2g}"
    # A constant catch has no error but the solver's rounding.
    error = 0.0 if found.mc_se < 1e-9 * abs(found.value) else float(f"{found.mc_se:.2g}")
    return f"{number(found.value)} ±{number(error)}"
