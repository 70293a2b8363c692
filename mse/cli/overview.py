"""A run in one screen: the trade-off between catch and risk, and the verdicts."""

from collections.abc import Iterator

import numpy as np

from mse.cli.output import print_table
from mse.cli.score_tables import KEY, cell, estimators_of, title_of
from mse.objectives import PASS, TOO_CLOSE, check_share, verdict_on
from mse.results import Results
from mse.scoring.robustness import on_front
from mse.scoring.scorer import Scorer
from mse.scoring.scores import Measured
from operating_models.errors import InputError

_CATCH, _RISK = "mean_catch", "p_ssb_below_limit_max"
_COLUMNS = {_CATCH: "catch (t)", "catch_variability": "varies (%)", _RISK: "risk (%)"}
_TROUBLES = {
    "catch_shortfall": "out of reach (%)",
    "catch_forgone": "forgone (%)",
    "fit_failure_rate": "fits failed (%)",
}
_MOST_ROWS, _NOTABLE = 20, 0.005


def print_overview(results: Results, more: str) -> None:
    """`more` is the command that prints the rest."""
    scorer, notes = Scorer(results.data), dict[str, None]()
    if not any(map(scorer.shares, scorer.labels)):  # With no reference set, all count alike.
        scorer.stress_tests, scorer.weights = set(), dict.fromkeys(scorer.weights, 1.0)
    for stock in filter(scorer.shares, scorer.labels):
        _print_stock(results, scorer, stock, notes)
    for number, objective in enumerate(results.objectives, 1):
        print(f"Objective {number}: {objective}")
    beside = "; beside it, that of the worst scenario" * (len(scorer.weights) > 1)
    print(f"Risk is that of SSB below the limit in the worst year{beside}.")
    print(*notes, KEY, *results.notes, sep="\n")
    print(f"For every score: {more} --full" + " (or --scenario NAME)" * (len(scorer.weights) > 1))


def _print_stock(results: Results, scorer: Scorer, stock: str, notes: dict[str, None]) -> None:
    columns: dict[str, list[str]] = {"procedure": list(scorer.procedures)}
    count = results.data.sizes["replicate"]

    def scores(metric: str) -> list[Measured]:
        return [scorer.measure(stock, None, name, metric) for name in scorer.procedures]

    def shown(metric: str, found: Measured) -> str:
        never = found.is_risk and found.value == 0
        return cell(metric, found.value, found.mc_se, never, count)

    columns |= {head: [shown(m, each) for each in scores(m)] for m, head in _COLUMNS.items()}
    others = {"worst case": list(scorer.shares(stock))} if len(scorer.shares(stock)) > 1 else {}
    others["stressed"] = [s for s in scorer.labels[stock] if s in scorer.stress_tests]
    for head, scenarios in filter(lambda item: item[1], others.items()):
        risks = [[scorer.measure(stock, s, p, _RISK) for s in scenarios] for p in scorer.procedures]
        columns[head] = [shown(_RISK, max(each, key=lambda risk: risk.value)) for each in risks]
    uses = [name != "none" for name in estimators_of(results).values()]
    columns["est. error (%)"] = [
        f"{100 * found.value:.0f}" if used and found.exists else "none"
        for found, used in zip(scores("estimate_error"), uses, strict=True)
    ]
    for metric, head in _TROUBLES.items():
        if any(found.value >= _NOTABLE for found in scores(metric)):
            columns[head] = [f"{100 * found.value:.1f}" for found in scores(metric)]
    verdicts = dict(_verdicts(results, scorer, stock, notes))
    columns |= {
        k: [v.replace(TOO_CLOSE, "too close") for v in each] for k, each in verdicts.items()
    }

    gains = np.array(
        [[c.value, -r.value] for c, r in zip(*map(scores, (_CATCH, _RISK)), strict=True)]
    )
    best = on_front(gains)
    if not best.all():
        columns["procedure"] = [
            p + " *" * bool(b) for p, b in zip(scorer.procedures, best, strict=True)
        ]
        notes["* marks those that no other beats on both catch and risk."] = None
    passes = [sum(each[i] == PASS for each in verdicts.values()) for i in range(len(best))]
    ranked = sorted(range(len(best)), key=lambda i: (-passes[i], not best[i], -gains[i, 0]))
    rows = [[column[i] for column in columns.values()] for i in sorted(ranked[:_MOST_ROWS])]
    if len(rows) < len(best):
        notes[f"The {len(rows)} best of {len(best)} procedures are shown."] = None
    print_table(_title(results, scorer, stock), list(columns), rows)


def _verdicts(
    results: Results, scorer: Scorer, stock: str, notes: dict[str, None]
) -> Iterator[tuple[str, list[str]]]:
    for number, objective in enumerate(results.objectives, 1):
        try:
            found = [
                scorer.measure(stock, None, name, objective.metric, objective.years)
                for name in scorer.procedures
            ]
            if found[0].is_risk:
                check_share(objective)
        except InputError as error:  # as when --years ends the run before an objective's period
            notes[f"The objectives cannot be judged: {error}."] = None
        else:
            yield (
                f"objective {number}",
                [verdict_on(objective, f.value, *f.interval) for f in found],
            )


def _title(results: Results, scorer: Scorer, stock: str) -> str:
    labels = [scorer.labels[stock][scenario] for scenario in scorer.shares(stock)]
    name = labels[0] if len(labels) == 1 else f"{len(labels)} scenarios, weighted"
    years = results.data[["first_year", "last_year"]].sel(scenario=labels)
    span = f"{years['first_year'].min().item()}-{years['last_year'].max().item()}"
    return f"{title_of(results, name, labels)}, {span}"
