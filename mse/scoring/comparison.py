"""Compare the procedures of a run: the tables that a decision rests on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mse.metrics import QUADRANTS, at_or_above, quadrant, split_suffix
from mse.objectives import Objective, check_share, required, verdict_on
from mse.scoring.robustness import factor_effects, on_front, worst_cases
from mse.scoring.scorer import WEIGHTED, Scorer, Years
from mse.scoring.scores import Measured, combine, figures, quotient
from mse.scoring.stored import ResultsLike, check_results, statements
from operating_models.errors import InputError, check_choice, check_range, warn

Row = dict[str, Any]
_HEADLINE = ("mean_catch", "p_ssb_below_limit")


class Comparison:
    """The tables that a decision among procedures rests on.

    Each method returns a DataFrame. `low` and `high` bound a 95% interval for Monte Carlo error. A
    score is the weighted mean over the reference set, and each stock of a mixed fishery has its own
    rows.

    A metric is any name in `Results.summary`. A prefix asks for a quantile of the yearly values, as
    in "median_catch" or "q05_ssb_over_bmsy".

    Parameters
    ----------
    results
        Those of a run.
    weights
        Other weights than the experiment's, for the scenarios that they name.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> comparison = mse.Comparison(experiment.run())
    >>> scores = comparison.scores("mean_catch", "p_ssb_below_limit", years=(2020, 2022))
    >>> comparison.verdicts([mse.Objective("mean_catch", at_least=1)])["verdict"].tolist()
    ['pass']
    """

    def __init__(self, results: ResultsLike, weights: Mapping[str, float] | None = None) -> None:
        check_results("a comparison", results)
        self._results, self._scorer = results, Scorer(results.data, weights)
        self._statements = statements(results.data)

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(map(repr, self._scorer.procedures))}>"

    def scores(self, *metrics: str, years: Years = None, by_scenario: bool = False) -> pd.DataFrame:
        """Give a row for each procedure and metric.

        Parameters
        ----------
        *metrics
            Their names. By default, the catch and the risk to the limit.
        years
            The (first, last) years that are scored. By default all.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        return _frame(
            row | {"metric": metric} | figures(self._scorer.measure(*case, metric, years))
            for row, case in self._rows(by_scenario)
            for metric in metrics or _HEADLINE
        )

    def by_period(
        self,
        *metrics: str,
        periods: Mapping[str, tuple[int, int]] | None = None,
        by_scenario: bool = False,
    ) -> pd.DataFrame:
        """The short, medium and long term side by side, each with its error as `NAME_se`.

        Parameters
        ----------
        *metrics
            By default, the catch and the risk to the limit.
        periods
            The (first, last) years of each column, by name. By default "short" is the first five
            years, "medium" the next five, and "long" the rest, as far as the run lasts.
        by_scenario
            Whether each scenario has its own rows.
        """
        rows = []
        for row, case in self._rows(by_scenario):
            years = self._scorer.years(*case[:2]).tolist()
            terms = {"short": years[:5], "medium": years[5:10], "long": years[10:]}
            spans = periods or {name: (own[0], own[-1]) for name, own in terms.items() if own}
            for metric in metrics or _HEADLINE:
                rows.append(row | {"metric": metric})
                for name, span in spans.items():
                    found = self._scorer.measure(*case, metric, span)
                    rows[-1] |= {name: found.value, f"{name}_se": found.mc_se}
        return _frame(rows)

    def by_year(self, metric: str, *, by_scenario: bool = False) -> pd.DataFrame:
        """Give one metric for each procedure in each year.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        return _frame(
            row | {"year": year} | figures(found)
            for row, case in self._rows(by_scenario)
            for year, found in self._scorer.yearly(*case, metric).items()
        )

    def verdicts(
        self, objectives: Sequence[Objective] | None = None, *, by_scenario: bool = False
    ) -> pd.DataFrame:
        """Tell whether each procedure passes each objective, fails it, or is too close to call.

        Parameters
        ----------
        objectives
            A list of `Objective`. By default the experiment's.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        objectives = required(self._results.objectives if objectives is None else objectives)
        rows = []
        for row, case in self._rows(by_scenario):
            for objective in objectives:
                found = self._scorer.measure(*case, objective.metric, objective.years)
                if found.is_risk:
                    check_share(objective)
                verdict = {"verdict": verdict_on(objective, found.value, *found.interval)}
                rows.append(row | {"objective": str(objective)} | figures(found) | verdict)
        return _frame(rows)

    def pareto(
        self,
        *metrics: str,
        years: Years = None,
        by_scenario: bool = False,
        better: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """Mark as `on_front` the procedures that no other beats on every metric at once.

        Parameters
        ----------
        *metrics
            Their names. By default, the catch and the risk to the limit.
        years
            The (first, last) years that are scored. By default all.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        better
            "higher" or "lower", by name, for any metric of your own that does not say.
        """
        rows, gains = [], []
        for row, case in self._rows(by_scenario):
            found = {m: self._scorer.measure(*case, m, years) for m in metrics or _HEADLINE}
            rows.append(row | {metric: part.value for metric, part in found.items()})
            gains.append(
                [self._sign(m, p, (better or {}).get(m)) * p.value for m, p in found.items()]
            )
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
        """Give each procedure's score minus another's, on the same futures.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        against
            The name of the procedure to subtract. By default every pair is compared.
        years
            The (first, last) years that are scored. By default all.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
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
                rows.append(row | {"against": other} | figures(combine(pair, [1, -1])))
        return _frame(rows)

    def relative_risk(
        self, metric: str = "p_ssb_below_limit", *, years: Years = None, by_scenario: bool = False
    ) -> pd.DataFrame:
        """Give the risk that fishing adds to that of no fishing.

        The run needs a procedure that catches nothing. `value` is the added risk, and `ratio` is
        `risk` over `unfished`, where that is not zero.

        Parameters
        ----------
        metric
            The name of a risk.
        years
            The (first, last) years that are scored. By default all.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        scorer, idle, rows = self._scorer, self._no_fishing(), []
        for row, (stock, scenario, procedure) in self._rows(by_scenario):
            pair = [scorer.measure(stock, scenario, p, metric, years) for p in (procedure, idle)]
            times = quotient(*pair)
            rows.append(
                row
                | {"risk": pair[0].value, "unfished": pair[1].value}
                | figures(combine(pair, [1, -1]))
                | {"ratio": times.value, "ratio_mc_se": times.mc_se}
            )
        return _frame(row for row in rows if row["procedure"] != idle)

    def decision_table(self, metric: str, *, years: Years = None) -> pd.DataFrame:
        """Set procedures against scenarios: the reference set, its mean, then the stress tests.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        years
            The (first, last) years that are scored. By default all.
        """
        scorer, rows = self._scorer, []
        for stock, labels in scorer.labels.items():
            scenarios: list[str | None] = [s for s in labels if s not in scorer.stress_tests]
            scenarios += [None] if scorer.shares(stock) else []
            scenarios += [s for s in labels if s in scorer.stress_tests]
            rows += [
                {"": (stock, p)}
                | {
                    s or WEIGHTED: scorer.measure(stock, s, p, metric, years).value
                    for s in scenarios
                }
                for p in scorer.procedures
            ]
        table = _frame(rows)
        index = [list(part) for part in zip(*table.pop(""), strict=True)]
        return table.set_axis(index).rename_axis(["stock", "procedure"])

    def robustness(
        self, metric: str, *, years: Years = None, better: str | None = None
    ) -> pd.DataFrame:
        """Give each procedure's weighted and worst scores, its worst stress test, and its regret.

        Regret is how far it falls behind the best procedure for a scenario of the reference set.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        years
            The (first, last) years that are scored. By default all.
        better
            "higher" or "lower", for a metric of your own that does not say.
        """
        scorer, rows = self._scorer, []
        for _, (stock, _, procedure) in self._rows(False):
            table = {
                s: {p: scorer.measure(stock, s, p, metric, years) for p in scorer.procedures}
                for s in scorer.labels[stock]
            }
            sign = self._sign(metric, next(iter(table.values()))[procedure], better)
            stresses = [s for s in table if s in scorer.stress_tests]
            found = worst_cases(table, procedure, scorer.shares(stock), stresses, sign)
            rows += [{"stock": stock, "procedure": procedure} | row for row in found]
        return _frame(rows)

    def factors(self, metric: str, *, years: Years = None) -> pd.DataFrame:
        """Rank the factors of a `grid` by how much each matters to a score.

        `variance_share` is a factor's part of the score's weighted variance among scenarios.
        `value` is the gap between the mean scores at its `highest` and `lowest` levels.

        Parameters
        ----------
        metric
            Its name, such as "mean_catch".
        years
            The (first, last) years that are scored. By default all.
        """
        scorer, rows = self._scorer, []
        for _, (stock, _, procedure) in self._rows(False):
            shares = scorer.shares(stock)
            scores = {s: scorer.measure(stock, s, procedure, metric, years) for s in shares}
            found = factor_effects(scores, shares)
            rows += [{"stock": stock, "procedure": procedure} | row for row in found]
        return _frame(rows)

    def kobe(
        self, against: str = "msy", *, years: Years = None, by_scenario: bool = False
    ) -> pd.DataFrame:
        """Give the mean yearly probability of each quadrant of the Kobe plot.

        Green is a stock at or above its point, with F at or below its own, and red is neither. In
        orange only F is too high, and in yellow only the stock is too low.

        Parameters
        ----------
        against
            "msy" for BMSY and FMSY, or "target" for the stock's target and F40%.
        years
            The (first, last) years that are scored. By default all.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        metrics = {name: quadrant(name, against) for name in QUADRANTS}
        return _frame(
            row | {"quadrant": name} | figures(self._scorer.measure(*case, metric, years))
            for row, case in self._rows(by_scenario)
            for name, metric in metrics.items()
        )

    def rebuilding(
        self, *, level: str = "target", probability: float = 0.5, by_scenario: bool = False
    ) -> pd.DataFrame:
        """Find the first `year` in which the stock is rebuilt.

        `value` counts the years until then, from 0 in the first. It is NaN if the run ends first.
        The stock may fall again afterwards.

        Parameters
        ----------
        level
            What spawning output must reach: "target", "limit" or "bmsy".
        probability
            The share of futures in which it must do so.
        by_scenario
            Whether each scenario has its own rows, stress tests included.
        """
        check_range("probability", probability, above=0, below=1)
        metric, rows = at_or_above(level), []
        for row, case in self._rows(by_scenario):
            yearly = self._scorer.yearly(*case, metric)
            # An optimist's reading of each year, and a pessimist's, bound the answer.
            chances = np.array([(found.value, *found.interval[::-1]) for found in yearly.values()])
            reached = chances >= probability - 1e-12  # weighting rounds
            value, low, high = np.where(reached.any(axis=0), reached.argmax(axis=0), np.nan)
            rows.append(
                row | {"year": min(yearly) + value, "value": value, "low": low, "high": high}
            )
        return _frame(rows)

    def _sign(self, metric: str, found: Measured, better: str | None) -> int:
        """1 if more of a metric is better, and -1 if less is."""
        if better is None and not callable(metric):
            better = self._statements[split_suffix(metric, self._statements)[0]]["better"]
        if better is None:
            how = f"say with `better` whether a 'higher' or a 'lower' {metric} is wanted"
            if not found.is_risk:
                raise InputError(how)
            warn(
                f"{metric} is ranked as a risk, the lower the better; {how}, here or in mse.Metric"
            )
        check_choice("better", better or "lower", ("higher", "lower"))
        return 1 if better == "higher" else -1

    def _no_fishing(self) -> str:
        scorer = self._scorer
        for procedure in scorer.procedures:
            cases = scorer.cases(by_scenario=True)
            if not any(scorer.measure(*case, procedure, "mean_f").value for case in cases):
                return procedure
        raise InputError("add a procedure with no fishing, Procedure(ConstantCatch(0)), to the run")

    def _rows(self, by_scenario: bool) -> Iterator[tuple[Row, tuple[str, str | None, str]]]:
        for stock, scenario in self._scorer.cases(by_scenario):
            for procedure in self._scorer.procedures:
                row = {"stock": stock, "scenario": scenario or WEIGHTED, "procedure": procedure}
                yield row, (stock, scenario, procedure)


def _frame(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows))
