"""Compare the procedures of a run: the tables that a decision rests on."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.metrics import METRICS, MORE_IS_BETTER
from mse.objectives import Objective
from mse.pareto import on_front
from mse.scorer import WEIGHTED, Scorer, Years
from mse.scores import Measured, combine
from operating_models.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd

    from mse.results import Results

Row = dict[str, Any]
_HEADLINE = ("mean_catch", "p_ssb_below_limit")


class Comparison:
    """Tables of `results`. A metric is any of the summary's, and `years` is (first, last).

    A score is the weighted mean of the reference set's scores, or with `by_scenario` each
    scenario's own, stress tests included. `weights` replace the experiment's for the scenarios
    they name. Each stock of a mixed fishery has its own rows. `low` and `high` bound a 95%
    interval for Monte Carlo error, allowing for the random numbers that all runs share.
    """

    def __init__(self, results: Results, weights: Mapping[str, float] | None = None) -> None:
        if not hasattr(results, "objectives") or not hasattr(results, "data"):
            raise InputError(f"a comparison needs the results of a run, not {results!r:.60}")
        self._results, self._scorer = results, Scorer(results.data, weights)

    def scores(self, *metrics: str, years: Years = None, by_scenario: bool = False) -> pd.DataFrame:
        """A row for each procedure and metric; by default, catch and the risk to the limit."""
        return _frame(
            row | {"metric": metric} | _figures(self._scorer.measure(*case, metric, years))
            for row, case in self._rows(by_scenario)
            for metric in metrics or _HEADLINE
        )

    def verdicts(
        self, objectives: Sequence[Objective] | None = None, *, by_scenario: bool = False
    ) -> pd.DataFrame:
        """Pass, fail or too close to call, on the experiment's objectives or on these."""
        objectives = as_objectives(self._results.objectives if objectives is None else objectives)
        rows = []
        for row, case in self._rows(by_scenario):
            for objective in objectives:
                found = self._scorer.measure(*case, objective.metric, objective.years)
                verdict = {"verdict": objective.verdict(found.value, *found.interval)}
                rows.append(row | {"objective": str(objective)} | _figures(found) | verdict)
        return _frame(rows)

    def pareto(
        self,
        *metrics: str,
        years: Years = None,
        by_scenario: bool = False,
        better: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """A column for each metric, and `on_front` where no procedure is better all round.

        `better` says "higher" or "lower" for those of the user's own metrics that are not risks.
        """
        rows, gains = [], []
        for row, case in self._rows(by_scenario):
            found = {m: self._scorer.measure(*case, m, years) for m in metrics or _HEADLINE}
            rows.append(row | {metric: part.value for metric, part in found.items()})
            gains.append([_sign(m, p, (better or {}).get(m)) * p.value for m, p in found.items()])
        groups = np.split(np.array(gains), len(gains) // len(self._scorer.procedures))
        return _frame(rows).assign(on_front=np.concatenate([on_front(g) for g in groups]))

    def differences(
        self,
        metric: str,
        against: str | None = None,
        *,
        years: Years = None,
        by_scenario: bool = False,
    ) -> pd.DataFrame:
        """Each procedure's score minus another's on the same futures; by default, every pair."""
        scorer, rows = self._scorer, []
        if against is not None:
            check_choice("against", against, scorer.procedures)
        if len(scorer.procedures) < 2:
            raise InputError("differences need two or more procedures")
        for row, (stock, scenario, procedure) in self._rows(by_scenario):
            earlier = scorer.procedures[: scorer.procedures.index(procedure)]
            for other in earlier if against is None else {against} - {procedure}:
                pair = [
                    scorer.measure(stock, scenario, p, metric, years) for p in (procedure, other)
                ]
                rows.append(row | {"against": other} | _figures(combine(pair, [1, -1])))
        return _frame(rows)

    def _rows(self, by_scenario: bool) -> Iterator[tuple[Row, tuple[str, str | None, str]]]:
        for stock, scenario in self._scorer.cases(by_scenario):
            for procedure in self._scorer.procedures:
                row = {"stock": stock, "scenario": scenario or WEIGHTED, "procedure": procedure}
                yield row, (stock, scenario, procedure)


def as_objectives(given: Objective | Iterable[Objective]) -> tuple[Objective, ...]:
    objectives = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not objectives:
        raise InputError("there are no objectives; give some here, or to the Experiment")
    if not all(isinstance(objective, Objective) for objective in objectives):
        raise InputError(
            f"objectives are like Objective('p_ssb_below_limit', at_most=0.05), not {given!r}"
        )
    return objectives


def _sign(metric: str, found: Measured, better: str | None) -> int:
    """1 if more of a metric is better, and -1 if less is."""
    if better is not None:
        check_choice("better", better, ("higher", "lower"))
        return 1 if better == "higher" else -1
    if not found.is_risk and metric not in METRICS:
        raise InputError(f"say with `better` whether a 'higher' or a 'lower' {metric} is wanted")
    return 1 if metric in MORE_IS_BETTER else -1


def _figures(found: Measured) -> Row:
    low, high = found.interval
    return {"value": found.value, "mc_se": found.mc_se, "low": low, "high": high}


def _frame(rows: Iterable[Row]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(rows))
