"""Everything that the page shows, as plain data."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from mse.labels import labels_in
from mse.metrics import score, split_quantile
from mse.objectives import Objective
from mse.plots import areas, series, style
from mse.report import outlook
from mse.report.differences import differences, facts_of, share_of_b0
from mse.report.moments import PAIRED, is_brief, keep_periods, metrics_shown, rounded, scores_of
from mse.report.periods import periods_of
from mse.report.warnings import worded
from mse.results import Results
from mse.scoring.scorer import Scorer, Years
from mse.scoring.scores import interval
from mse.scoring.stored import outcomes, statements
from mse.variables import Bound
from operating_models.errors import InputError

Payload = dict[str, Any]

BUDGET = 4_800_000  # characters; with plotly.js, that keeps the file under 10 MB
_MOST_ERRORS = 100_000  # for one score; beyond this, so many periods could not fit the budget
_MOST_PAIRED = 250_000
_DRAWN = 6  # of a large grid's scenarios, and of its stress tests
_SMALL = 250_000_000  # bytes of results that are quicker read once than in many pieces


def objectives_of(results: Results) -> tuple[Objective, ...]:
    """The study's or, as a page must judge by something, a default."""
    return results.objectives or (Objective("p_ssb_below_limit", at_most=0.05),)


def build(results: Results, budget: int = BUDGET, also: Sequence[Objective] = ()) -> Payload:
    """The periods on offer get coarser to fit the budget, but keep the objectives' and `also`'s."""
    objectives = [*results.objectives, *also]
    scorer = _scorer(results)
    data, names = scorer.data, scorer.procedures
    runs = list(zip(*(data[n].values.tolist() for n in ("first_year", "last_year")), strict=True))
    longest = max(last - first + 1 for first, last in runs)
    errors = sum(len(labels) * (len(labels) + 1) // 2 for labels in scorer.labels.values())
    periods = periods_of(runs, objectives)
    if is_brief(scorer):
        periods = periods_of(runs, objectives, longest, yearly=False)
    while len(names) * errors * len(periods.spans) > _MOST_ERRORS and periods.step < longest:
        periods = periods_of(runs, objectives, 2 * periods.step)
    pairs = len(PAIRED) * errors * len(names) ** 2 // 2 * len(periods.spans)
    paired = len(periods.spans) if pairs <= _MOST_PAIRED else 1
    payload: Payload = _about(results, scorer) | {"periods": periods._asdict()}
    payload["procedures"] = _procedures(results, scorer, names, periods.spans, paired)
    while periods.step < longest and len(pack(payload)) > budget:
        places = {span: i for i, span in enumerate(periods.spans)}
        periods = periods_of(runs, objectives, 2 * periods.step)
        payload["periods"] = periods._asdict()
        for procedure in payload["procedures"]:
            for scored in procedure["stocks"]:
                keep_periods(scored, [places[span] for span in periods.spans])
    return payload


def procedure_data(results: Results, name: str, payload: Payload) -> Payload:
    """One more procedure for the page of `payload`, from a run on the same scenarios and years."""
    (found,) = _procedures(results, _scorer(results), [name], payload["periods"]["spans"], 0)
    return found | {"warnings": [worded(warning) for warning in results.warnings]}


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
    drawn = _drawn(scorer)
    accounted = {*scorer.procedures, *(failure.procedure for failure in results.failures)}
    return {
        "title": data.attrs.get("title", ""),
        "created": provenance["created"],
        "seed": str(provenance["seed"]),
        "versions": provenance["versions"],
        "replicates": data.sizes["replicate"],
        "planned": settings["replicates"] if results.partial else None,
        "failures": [{"name": f.procedure, "reason": f.error} for f in results.failures],
        "warnings": [worded(warning) for warning in results.warnings],
        "labels": labels_in(settings),
        "waiting": [name for name in settings["procedures"] if name not in accounted],
        # The normal deviate of a 95% interval's lower end, for the worst of 1, 2, ... years.
        "z": [-interval(0, 1, 2, False, years)[0] for years in range(1, data.sizes["year"] + 1)],
        "objectives": [asdict(objective) for objective in objectives_of(results)],
        "defaulted": not results.objectives,
        "agreed": {"objectives": [], "weights": None},  # by a workshop's room
        "outlook": {
            "probabilities": outlook.PROBABILITIES,
            "early": outlook.EARLY,
            "late": outlook.LATE,
        },
        "bounds": [bound.name.lower() for bound in Bound],
        "metrics": _metrics(scorer, results.objectives),
        "brief": is_brief(scorer),
        "pairedScores": PAIRED,
        "looks": {
            "colours": style.COLOURS,
            "symbols": list(style.SYMBOLS),
            "dashes": list(style.DASHES),
            "kobe": style.KOBE,
            "quadrants": style.QUADRANTS,
        },
        "scenarios": [
            {
                "name": name,
                "weight": weight,
                "stress": name in scorer.stress_tests,
                "drawn": name in drawn,
            }
            for name, weight in scorer.weights.items()
        ],
        "stocks": [
            {"name": stock, "cases": _cases(data, labels, settings["scenarios"], drawn)}
            for stock, labels in scorer.labels.items()
        ],
    }


def _metrics(scorer: Scorer, objectives: Sequence[Objective]) -> list[Payload]:
    """`better` is 1 where more is better, -1 where less is, and 0 where only the user knows."""
    data = scorer.data
    sample = next(outcomes(data, data["scenario"].values[0], data["procedure"].values[0]))
    metrics, said = {}, statements(data)
    for name, metric in metrics_shown(scorer).items():
        found = score(name, metric, sample)
        better = {"higher": 1, "lower": -1, None: -int(found.is_risk)}[said[name]["better"]]
        otherwise = rounded(found.otherwise)
        about = {"id": name, "risk": found.is_risk, "better": better, "empty": otherwise}
        metrics[name] = said[name] | about | {"own": "label" in said[name]}
    for name in dict.fromkeys(objective.metric for objective in objectives):
        if found_in := split_quantile(name, said):
            of, share = found_in
            metrics[name] = metrics[of] | {"id": name, "of": of, "quantile": share}
    return list(metrics.values())


def _drawn(scorer: Scorer) -> set[str]:
    """The scenarios whose futures are drawn: of a large grid, a few spread through it."""
    if not is_brief(scorer):
        return set(scorer.weights)
    found = {next(iter(labels)) for labels in scorer.labels.values()}
    for is_stress in (False, True):
        names = [name for name in scorer.weights if (name in scorer.stress_tests) == is_stress]
        found |= {names[round(i)] for i in np.linspace(0, len(names) - 1, _DRAWN * bool(names))}
    return found


def _settings_of(data: xr.Dataset, label: str, scenarios: Payload) -> Payload:
    row = data.indexes["scenario"].get_loc(label)
    given = scenarios[data.variables["fishery"].values[row]]
    name = data.variables["stock"].values[row]
    return next(stock for stock in given.get("stocks", [given]) if stock["name"] == name)


def _cases(
    data: xr.Dataset, labels: dict[str, str], scenarios: Payload, drawn: set[str]
) -> list[Payload]:
    """One stock in each scenario, and how each differs from the first."""
    stocks = [_settings_of(data, label, scenarios) for label in labels.values()]
    return [
        _case(data, label, stock, name in drawn) | {"differs": differences(stock, stocks[0])}
        for (name, label), stock in zip(labels.items(), stocks, strict=True)
    ]


def _case(data: xr.Dataset, label: str, stock: Payload, drawn: bool) -> Payload:
    names = ("fishery", "stock", "basis", "source", "first_year", "last_year")
    about = {
        n: data[n].sel(scenario=label).item() for n in (*names, "spawning_unit", "number_unit")
    }
    histories = {name: series.history(data, label, name) for name in series.TRAJECTORIES if drawn}
    first = outlook.first_chunk(data, label, data["procedure"].values[0])
    b0 = float(np.median(first.b0))
    return about | facts_of(stock) | {
        "label": label,
        "drawn": drawn,
        "areas": areas.areas_of(data, label),
        "b0": rounded(b0),
        **{name: share_of_b0(stock[name], b0) for name in ("limit", "target")},
        "history": {
            name: {"years": past.years.tolist(), "bands": rounded(past.bands)}
            for name, past in histories.items()
        },
    }  # fmt: skip


def _procedures(
    results: Results, scorer: Scorer, names: Sequence[str], spans: Sequence[Years], paired: int
) -> list[Payload]:
    data, settings, drawn = scorer.data, results.provenance["settings"], _drawn(scorer)

    def fished(label: str, procedure: str) -> outlook.Fished:
        stock = _settings_of(data, label, settings["scenarios"])
        start = settings["procedures"][procedure].get("start") or {}
        start = start if "type" in start else start.get(stock["name"], {})
        first = outlook.first_chunk(data, label, procedure)
        return outlook.Fished(first, stock["implementation"]["unreported"], start.get("quota"))

    def totals(procedure: str) -> list[Payload]:
        """By scenario, a mixed fishery's catch of all its stocks."""
        each = ([own[s] for own in scorer.labels.values() if s in own] for s in scorer.weights)
        return [outlook.catches([fished(label, procedure) for label in labels]) for labels in each]

    procedures = [
        {
            "name": name,
            "settings": settings["procedures"][name],
            "replicates": data.sizes["replicate"],
            "stocks": [],
            "warnings": [],
            "totals": totals(name) if len(scorer.labels) > 1 else None,
        }
        for name in names
    ]
    for stock, labels in scorer.labels.items():
        every = scores_of(scorer, stock, names, spans, paired)
        for procedure, scored in zip(procedures, every, strict=True):
            name = procedure["name"]
            paths = [_series(data, k, name, fished(k, name), s in drawn) for s, k in labels.items()]
            fixed = _quantiles(scorer, stock, name, results.objectives)
            procedure["stocks"].append(scored | {"series": paths, "quantiles": fixed})
    return procedures


def _quantiles(
    scorer: Scorer, stock: str, procedure: str, objectives: Sequence[Objective]
) -> list[Payload]:
    """The page cannot pool a quantile, so it gets the objectives' by scenario, then weighted."""

    def measured(objective: Objective, scenario: str | None) -> Any:
        try:
            found = scorer.measure(stock, scenario, procedure, objective.metric, objective.years)
        except InputError:  # the scenario lacks those years
            return None
        return rounded(np.array([found.value, found.mc_se, *found.interval]), 13)

    scenarios = [*scorer.labels[stock], *[None] * bool(scorer.shares(stock))]
    return [
        {"id": o.metric, "years": o.years, "scores": [measured(o, s) for s in scenarios]}
        for o in objectives
        if split_quantile(o.metric, scorer.metrics)
    ]


def _series(
    data: xr.Dataset, label: str, procedure: str, first: outlook.Fished, drawn: bool
) -> Payload:
    def plain(found: Any) -> Payload:
        parts = found if isinstance(found, dict) else found._asdict()
        return {k: plain(v) if isinstance(v, dict) else rounded(v) for k, v in parts.items()}

    def kobe(against: str) -> Payload:
        shares = rounded(series.kobe_shares(data, label, procedure, against), 3)
        path = plain(series.kobe(data, label, procedure, against)) if drawn else {}
        return path | {"shares": shares}

    weighable = {
        "kobe": {against: kobe(against) for against in series.KOBE_POINTS},
        "outlook": outlook.catches([first]) | {"status": outlook.status(first.o)},
        "fleets": outlook.fleets(first.o, first.unreported),
    }
    if not drawn:
        return weighable
    return weighable | {
        **{v: plain(series.trajectory(data, label, procedure, v)) for v in series.TRAJECTORIES},
        "shape": plain(series.shape(data, label, procedure)),
        "story": outlook.story(first.o),
        "areas": _by_area(data, label, procedure),
    }


def _by_area(data: xr.Dataset, label: str, procedure: str) -> Payload:
    if not areas.areas_of(data, label):
        return {}
    found = {v: rounded(areas.bands(data, label, procedure, v)) for v in areas.VARIABLES}
    return found | {"unfished": rounded(areas.unfished(data, label, procedure))}
