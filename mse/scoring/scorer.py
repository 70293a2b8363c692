"""Measure stored results, scenario by scenario and weighted over the reference set."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial

import numpy as np
import xarray as xr

from mse.metrics import F_RISKS, Outcomes, Score, Scoring, score, split_quantile, split_suffix
from mse.scoring.scores import Measured, combine, measure_each, quantile
from mse.scoring.stored import all_metrics, groups, outcomes, spans_of, years_of
from mse.variables import SPAWNING
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice, check_range

Years = tuple[int, int] | None

WEIGHTED = "weighted"  # stands for the reference set in a table's column of scenarios


class Scorer:
    """A label is a scenario, or one stock of a mixed fishery's scenario.

    `labels[stock][scenario]` finds it. Stocks are kept apart only if some scenario has several.
    """

    def __init__(self, data: xr.Dataset, weights: Mapping[str, float] | None = None) -> None:
        self.data, self.metrics = data, all_metrics(data)
        self.procedures: list[str] = data["procedure"].values.tolist()
        labels, scenarios, stocks, stored, stress = (
            data[name].values.tolist()
            for name in ("scenario", "fishery", "stock", "weight", "stress_test")
        )
        if len(set(scenarios)) == len(scenarios):
            stocks = [", ".join(dict.fromkeys(stocks))] * len(stocks)
        self.labels: dict[str, dict[str, str]] = {}
        for label, scenario, stock in zip(labels, scenarios, stocks, strict=True):
            self.labels.setdefault(stock, {})[scenario] = label
        self.stress_tests = {s for s, flag in zip(scenarios, stress, strict=True) if flag}
        self.weights: dict[str, float] = dict(zip(scenarios, stored, strict=True))
        for scenario, weight in (weights or {}).items():
            check_choice("a scenario given a weight", scenario, self.weights)
            check_range(f"the weight of {scenario!r}", weight, at_least=0)
            if weight and scenario in self.stress_tests:
                raise InputError(f"{scenario!r} is a stress test, so it cannot have a weight")
            self.weights[scenario] = weight
        self._known: dict[tuple[str, object], list[Measured]] = {}
        self._groups = {name: group for group in groups(data) for name in group}
        self._years = cache(partial(years_of, data))

    def shares(self, stock: str) -> dict[str, float]:
        """The scenarios of the reference set, with weights that sum to 1."""
        weights = {s: self.weights[s] for s in self.labels[stock] if s not in self.stress_tests}
        total = sum(weights.values())
        return {scenario: weight / total for scenario, weight in weights.items() if weight}

    def cases(self, by_scenario: bool) -> list[tuple[str, str | None]]:
        """Pairs of stock and scenario, in which None is the weighted reference set."""
        if by_scenario:
            return [(stock, s) for stock, scenarios in self.labels.items() for s in scenarios]
        if not any(map(self.shares, self.labels)):
            raise InputError("nothing to weigh: each scenario is a stress test or has no weight")
        return [(stock, None) for stock in self.labels if self.shares(stock)]

    def years(self, stock: str, scenario: str | None) -> Array:
        """A scenario's years, or those that the whole reference set has."""
        scenarios = self.shares(stock) if scenario is None else [scenario]
        spans = [self._years(self.labels[stock][s]) for s in scenarios]
        return np.arange(max(span[0] for span in spans), min(span[-1] for span in spans) + 1)

    def outcomes(self, stock: str, scenario: str, procedure: str) -> Iterator[Outcomes]:
        check_choice("the procedure", procedure, self.procedures)
        return outcomes(self.data, self.labels[stock][scenario], procedure)

    def measure(
        self,
        stock: str,
        scenario: str | None,
        procedure: str,
        metric: str | Scoring,
        years: Years = None,
    ) -> Measured:
        if of_quantile := split_quantile(metric, self.metrics):
            return self._quantile(stock, scenario, procedure, *of_quantile, [years])[0]
        if scenario is None:
            parts = [self.measure(stock, s, procedure, metric, years) for s in self.shares(stock)]
            return self._weigh(stock, metric, parts)
        self._find(metric)  # refuses what could not be a key
        period = self._period(stock, scenario, years)
        return self._measure(stock, scenario, procedure, metric, [period])[0]

    def yearly(
        self, stock: str, scenario: str | None, procedure: str, metric: str | Scoring
    ) -> dict[int, Measured]:
        """`measure` for each year, from one reading of the results."""
        years = self.years(stock, scenario).tolist()
        if of_quantile := split_quantile(metric, self.metrics):
            found = self._quantile(
                stock, scenario, procedure, *of_quantile, zip(years, years, strict=True)
            )
            return dict(zip(years, found, strict=True))
        if scenario is not None:
            periods = [slice(i, i + 1) for i in range(len(years))]
            found = self._measure(stock, scenario, procedure, metric, periods)
            return dict(zip(years, found, strict=True))
        if not years:
            raise InputError("the scenarios have no year in common; ask for them by_scenario")
        each = [self.yearly(stock, s, procedure, metric) for s in self.shares(stock)]
        return {year: self._weigh(stock, metric, [one[year] for one in each]) for year in years}

    def _quantile(
        self,
        stock: str,
        scenario: str | None,
        procedure: str,
        name: str,
        share: float,
        periods: Iterable[Years],
    ) -> list[Measured]:
        """The reference set's is that of its scenarios' futures together, not a mean of theirs."""
        shares = self.shares(stock) if scenario is None else {scenario: 1.0}
        whole = {}
        for s in shares:
            chunks = [
                score(name, self.metrics[name], o) for o in self.outcomes(stock, s, procedure)
            ]
            if chunks[0].is_risk:
                raise InputError(f"{name} is true or false, so it has no median or other quantile")
            whole[s] = np.concatenate([chunk[:2] for chunk in chunks], axis=1)
        found = []
        for years in periods:
            each = [Score(*whole[s][..., self._period(stock, s, years)]) for s in shares]
            found.append(quantile(each, list(shares.values()), share))
        return found if self._adds_up(stock, name, shares) else [f.undefined() for f in found]

    def _weigh(self, stock: str, metric: str | Scoring, parts: list[Measured]) -> Measured:
        shares = self.shares(stock)
        mean = combine(parts, list(shares.values()))
        return mean if self._adds_up(stock, metric, shares) else mean.undefined()

    def _adds_up(self, stock: str, metric: str | Scoring, scenarios: Iterable[str]) -> bool:
        """Eggs and tonnes have no mean."""
        if metric != "mean_ssb":
            return True
        units = self.data[SPAWNING].sel(scenario=[self.labels[stock][s] for s in scenarios])
        return len(set(units.values)) == 1

    def _measure(
        self, stock: str, scenario: str, procedure: str, metric: str | Scoring, periods: list[slice]
    ) -> list[Measured]:
        """Other procedures that are as cheap to score with it are kept for when they are asked."""
        name, meaning, function = self._find(metric)
        check_choice("the procedure", procedure, self.procedures)
        key = stock, scenario, metric, *((period.start, period.stop) for period in periods)
        if (procedure, key) in self._known:
            return self._known[procedure, key]
        # A function of the user's may compare replicates, so it sees one procedure's.
        group = [procedure] if callable(metric) else self._groups[procedure]
        read = partial(outcomes, self.data, self.labels[stock][scenario], group)
        each = measure_each(
            (score(name, function, o) for o in read()), periods, meaning, len(group)
        )
        if meaning and not each[0][0].is_risk:
            raise InputError(f"{name} is not a risk, so there is no {metric}")
        if name in F_RISKS:
            gone = [
                np.isnan(getattr(o, F_RISKS[name])).reshape(len(group), -1).all(1) for o in read()
            ]
            for i in np.flatnonzero(np.all(gone, axis=0)):
                each[i] = [found.undefined() for found in each[i]]
        if len(group) > 1 or len(periods) == 1:
            self._known |= {(other, key): found for other, found in zip(group, each, strict=True)}
        return each[group.index(procedure)]

    def _find(self, metric: str | Scoring) -> tuple[str, str, Scoring]:
        if callable(metric):
            return getattr(metric, "__name__", "metric"), "", metric
        name, meaning = split_suffix(metric, self.metrics)
        return name, meaning, self.metrics[name]

    def _period(self, stock: str, scenario: str, years: Years) -> slice:
        if years is not None and np.shape(years) != (2,):
            raise InputError(f"years must be (first, last), not {years!r}")
        own = self._years(self.labels[stock][scenario])
        if years is None:
            return slice(0, len(own))
        (period,) = spans_of(scenario, own, [years], False).values()
        return period
