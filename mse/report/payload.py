"""Everything that the page shows, as plain data."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from mse.metrics import score
from mse.plots import series, style
from mse.report.moments import PAIRED, keep_periods, rounded, scores_of
from mse.report.periods import periods_of
from mse.results import Results
from mse.scoring.scorer import Scorer, Years
from mse.scoring.scores import interval
from mse.scoring.stored import all_metrics, outcomes, statements

Payload = dict[str, Any]

BUDGET = 4_800_000  # characters; with plotly.js, that keeps the file under 10 MB
_MOST_ERRORS = 100_000  # for one score; beyond this, so many periods could not fit the budget
_MOST_PAIRED = 250_000
_SMALL = 250_000_000  # bytes of results that are quicker read once than in many pieces


def build(results: Results, budget: int = BUDGET) -> Payload:
    """The periods on offer get coarser if that is what it takes to fit the budget."""
    scorer = _scorer(results)
    data, names = scorer.data, scorer.procedures
    runs = list(zip(*(data[n].values.tolist() for n in ("first_year", "last_year")), strict=True))
    longest = max(last - first + 1 for first, last in runs)
    errors = sum(len(labels) * (len(labels) + 1) // 2 for labels in scorer.labels.values())
    periods = periods_of(runs, results.objectives)
    while len(names) * errors * len(periods.spans) > _MOST_ERRORS and periods.step < longest:
        periods = periods_of(runs, results.objectives, 2 * periods.step)
    pairs = len(PAIRED) * errors * len(names) ** 2 // 2 * len(periods.spans)
    paired = len(periods.spans) if pairs <= _MOST_PAIRED else 1
    payload: Payload = _about(results, scorer) | {"periods": periods._asdict()}
    payload["procedures"] = _procedures(results, scorer, names, periods.spans, paired)
    while periods.step < longest and len(pack(payload)) > budget:
        places = {span: i for i, span in enumerate(periods.spans)}
        periods = periods_of(runs, results.objectives, 2 * periods.step)
        payload["periods"] = periods._asdict()
        for procedure in payload["procedures"]:
            for scored in procedure["stocks"]:
                keep_periods(scored, [places[span] for span in periods.spans])
    return payload


def procedure_data(results: Results, name: str, payload: Payload) -> Payload:
    """One more procedure for the page of `payload`, from a run on the same scenarios and years."""
    return _procedures(results, _scorer(results), [name], payload["periods"]["spans"], 0)[0]


def pack(payload: Payload) -> str:
    """Compressed, and in an alphabet in which no user's text can end a script."""
    text = json.dumps(payload, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _scorer(results: Results) -> Scorer:
    data = results.data
    return Scorer(data.compute() if data.nbytes < _SMALL else data)


def _about(results: Results, scorer: Scorer) -> Payload:
    data, provenance = scorer.data, results.provenance
    settings = provenance["settings"]
    accounted = {*scorer.procedures, *(failure.procedure for failure in results.failures)}
    return {
        "title": data.attrs.get("title", ""),
        "created": provenance["created"],
        "seed": str(provenance["seed"]),
        "versions": provenance["versions"],
        "replicates": data.sizes["replicate"],
        "planned": settings["replicates"] if results.partial else None,
        "failures": [{"name": f.procedure, "reason": f.error} for f in results.failures],
        "warnings": results.warnings,
        "waiting": [name for name in settings["procedures"] if name not in accounted],
        # The normal deviate of a 95% interval's lower end, for the worst of 1, 2, ... years.
        "z": [-interval(0, 1, 2, False, years)[0] for years in range(1, data.sizes["year"] + 1)],
        "objectives": [asdict(objective) for objective in results.objectives],
        "metrics": _metrics(data),
        "pairedScores": PAIRED,
        "looks": {
            "colours": style.COLOURS,
            "symbols": list(style.SYMBOLS),
            "dashes": list(style.DASHES),
            "kobe": style.KOBE,
        },
        "scenarios": [
            {"name": name, "weight": weight, "stress": name in scorer.stress_tests}
            for name, weight in scorer.weights.items()
        ],
        "stocks": [
            {"name": stock, "cases": _cases(data, labels, settings["scenarios"])}
            for stock, labels in scorer.labels.items()
        ],
    }


def _metrics(data: xr.Dataset) -> list[Payload]:
    """`better` is 1 where more is better, -1 where less is, and 0 where only the user knows."""
    sample = next(outcomes(data, data["scenario"].values[0], data["procedure"].values[0]))
    metrics, said = [], statements(data)
    for name, metric in all_metrics(data).items():
        found = score(name, metric, sample)
        better = {"higher": 1, "lower": -1, None: -int(found.is_risk)}[said[name]["better"]]
        otherwise = rounded(found.otherwise)
        metrics.append({"id": name, "risk": found.is_risk, "better": better, "empty": otherwise})
    return metrics


def _cases(data: xr.Dataset, labels: dict[str, str], scenarios: Payload) -> list[Payload]:
    """One stock in each scenario, and the settings in which each differs from the first."""
    stocks = []
    for scenario, label in labels.items():
        name, given = data["stock"].sel(scenario=label).item(), scenarios[scenario]
        stocks.append(next(s for s in given.get("stocks", [given]) if s["name"] == name))
    named = ("name", "source", "basis")
    return [
        _case(data, label, stock)
        | {"differs": [k for k in stock if k not in named and stock[k] != stocks[0][k]]}
        for label, stock in zip(labels.values(), stocks, strict=True)
    ]


def _case(data: xr.Dataset, label: str, stock: Payload) -> Payload:
    names = ("fishery", "stock", "basis", "source", "first_year", "last_year")
    about = {
        n: data[n].sel(scenario=label).item() for n in (*names, "spawning_unit", "number_unit")
    }
    recruitment = stock["recruitment"]
    histories = {name: series.history(data, label, name) for name in series.TRAJECTORIES}
    return about | {
        "label": label,
        **{name: _share_of_b0(data, label, stock[name]) for name in ("limit", "target")},
        "dynamic_b0": stock["dynamic_b0"],
        "mortality": _mean(stock["biology"]["natural_mortality"]),
        "curve": recruitment["curve"]["type"],
        "steepness": _mean(recruitment["curve"].get("steepness")),
        "unreported": _mean(stock["implementation"]["unreported"]),
        "omitted": (stock["origin"] or {}).get("omitted", []),
        "history": {
            name: {"years": past.years.tolist(), "bands": rounded(past.bands)}
            for name, past in histories.items()
        },
    }


def _share_of_b0(data: xr.Dataset, label: str, level: Any) -> float | None:
    if isinstance(level, dict) and "amount" in level:
        level = level["amount"] / float(data["b0"].sel(scenario=label)[0].median())
    return _mean(level)


def _mean(described: Any) -> float | None:
    """Of a setting as provenance gives it: a number, lists, or a long array's shape and mean."""
    if isinstance(described, dict):
        described = described.get("mean")
    return rounded(np.mean(np.array(described, dtype=float)), 3)


def _procedures(
    results: Results, scorer: Scorer, names: Sequence[str], spans: Sequence[Years], paired: int
) -> list[Payload]:
    data, settings = scorer.data, results.provenance["settings"]["procedures"]
    procedures = [
        {
            "name": name,
            "settings": settings[name],
            "replicates": data.sizes["replicate"],
            "stocks": [],
        }
        for name in names
    ]
    for stock, labels in scorer.labels.items():
        every = scores_of(scorer, stock, names, spans, paired)
        for procedure, scored in zip(procedures, every, strict=True):
            drawn = [_series(data, label, procedure["name"]) for label in labels.values()]
            procedure["stocks"].append(scored | {"series": drawn})
    return procedures


def _series(data: xr.Dataset, label: str, procedure: str) -> Payload:
    def plain(found: Any) -> Payload:
        parts = found if isinstance(found, dict) else found._asdict()
        return {k: plain(v) if isinstance(v, dict) else rounded(v) for k, v in parts.items()}

    return {
        **{v: plain(series.trajectory(data, label, procedure, v)) for v in series.TRAJECTORIES},
        "kobe": {k: plain(series.kobe(data, label, procedure, k)) for k in series.KOBE_POINTS},
        "shape": plain(series.shape(data, label, procedure)),
    }
