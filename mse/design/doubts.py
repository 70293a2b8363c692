"""Settings that are valid but look like slips: kilotonnes for tonnes, a percent for a share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from harvest_rules.constant_catch import ConstantCatch
from harvest_rules.constant_effort import ConstantEffort
from harvest_rules.constant_f import ConstantF, ReferenceF
from harvest_rules.empirical import IndexTarget, MeanLength
from harvest_rules.escapement import Escapement
from harvest_rules.threshold import Threshold
from mse.experiment import Experiment
from mse.metrics import METRICS
from mse.procedure import Procedure
from mse.running.warning import until_broken
from operating_models.arrays import Values
from operating_models.errors import PERCENT, as_percent
from operating_models.stock import Stock

FAR_BELOW, FAR_ABOVE = 200, 20  # times; a slip of a thousand passes either, and no real rule does
_MEANS = {"mean_catch": "catch", "mean_biomass": "biomass", "mean_ssb": "spawning_output"}


def doubts_before(experiment: Experiment) -> dict[str, str | None]:
    """Each doubt, and the procedure that it is about, if any."""
    return dict(until_broken(_doubts(experiment)))


def _doubts(experiment: Experiment) -> Iterator[tuple[str, str | None]]:
    yield from ((doubt, None) for doubt in _of_years(experiment))
    # Scenarios of one stock are of one size, so the first speaks for them.
    stocks: dict[str, Stock] = {}
    for scenario in experiment.scenarios:
        for stock in experiment._fishery(scenario).stocks:
            stocks.setdefault(stock.name, stock)
    for stock in stocks.values():
        yield from ((doubt, None) for doubt in _of_objectives(experiment, stock))
        for index in stock.sampling.indices:  # not refused, as a useless survey's may be so large
            for doubt in _multiple("cv", index.cv):
                yield f"index {index.name!r}: {doubt}", None
        for name, procedure in experiment.procedures.items():
            if (rule := procedure._rule_for(stock.name)) is not None:
                for doubt in (*_of_rule(rule, stock), *_of_limits(procedure, stock)):
                    yield f"procedure {name!r}: {doubt}", name


def rules_within(rule: Any) -> Iterator[Any]:
    yield rule
    if isinstance(rule, Threshold):
        yield from rules_within(rule.rule)


def _of_years(experiment: Experiment) -> Iterator[str]:
    spans = {name: experiment._span(name) for name in experiment.scenarios}
    first, last = min(s[0] for s in spans.values()), max(s[-1] for s in spans.values())
    if experiment.years >= first > 1000:
        yield f"years={experiment.years} is how many years to run, not the last of them"
    if experiment.years == Experiment.years and (experiment.end_year or last) > last:
        yield (
            f"the run ends in {last}, after its {experiment.years} years; to reach "
            f"end_year={experiment.end_year}, raise years"
        )
    for objective in experiment.objectives:
        for name, span in spans.items():
            if not all(year in span for year in objective.years or ()):
                yield f"{objective} cannot be judged: {name!r} runs {span[0]}-{span[-1]}"
                break


def _of_objectives(experiment: Experiment, stock: Stock) -> Iterator[str]:
    for objective in experiment.objectives:
        name = objective.metric.removesuffix("_max").removesuffix("_any")
        if name in _MEANS:
            yield from _amount(f"the bound on {name}", objective._bound, _MEANS[name], stock)
        elif name in METRICS and name.startswith("p_") and objective.at_least:
            yield f"{objective} asks for a high risk; to limit a risk, give at_most"


def _of_rule(whole: Any, stock: Stock) -> Iterator[str]:
    for rule in rules_within(whole):
        if isinstance(rule, ConstantCatch | IndexTarget):
            yield from _amount("catch", rule.catch, "catch", stock)
        if isinstance(rule, Escapement):
            yield from _amount("escapement", rule.escapement, "spawning_output", stock)
        elif isinstance(rule, Threshold):
            yield from _amount("limit", rule.limit, rule.measure, stock)
            yield from _amount("trigger", rule.trigger, rule.measure, stock)
        elif isinstance(rule, ConstantEffort):
            yield from _multiple("effort", rule.effort)
        elif isinstance(rule, ReferenceF):
            yield from _multiple("multiplier", rule.multiplier)
        elif isinstance(rule, ConstantF) and rule.f > stock.max_f:
            yield f"f={rule.f:g} is above {stock.name}'s largest F, {stock.max_f:g} a year"
        elif isinstance(rule, IndexTarget) and np.ndim(rule.target) == 0:
            if (year := rule.target) in range(stock.first_year, 2100):
                words = f"for that year's, give ({year}, {year})"
                yield f"target={year} is a value of the index; {words}"
        elif isinstance(rule, MeanLength) and stock.biology.length is not None:
            longest = np.max(stock.biology.length)
            if not longest / 8 < rule.target < 1.5 * longest:
                yield f"target={rule.target:g}, but {stock.name}'s lengths go up to {longest:.3g}"


def _of_limits(procedure: Procedure, stock: Stock) -> Iterator[str]:
    yield from _amount("floor", procedure.floor, "catch", stock)
    yield from _amount("cap", procedure.cap, "catch", stock)
    yield from _amount("lapse_below", procedure.lapse_below, procedure.lapse_measure, stock)
    yield from _multiple("max_effort", procedure.max_effort)
    yield from _multiple("max_change", procedure.max_change)


def _multiple(name: str, value: Values | None) -> Iterator[str]:
    if value is not None and (most := np.max(value)) >= PERCENT:
        yield as_percent(name, most)


def _amount(name: str, value: float | None, measure: str, stock: Stock) -> Iterator[str]:
    """Compare with the first draw's history, which is near enough for a unit."""
    if not value or measure.endswith("depletion"):
        return
    past, unit = stock._past, "t"
    usual = most = past.biomass[0, :-1].max()
    if measure == "catch":
        usual = past.landings[0, :-1].sum() / stock.years
    elif measure == "spawning_output":
        usual = most = past.spawning[0, :-1].max()
        unit = stock.biology.spawning_unit
    if not usual / FAR_BELOW < value < most * FAR_ABOVE:
        history = "catch averaged" if measure == "catch" else "spawning output reached"
        history = "biomass reached" if measure.endswith("biomass") else history
        yield (
            f"{name} is {amount(value)} {unit}, but {stock.name}'s {history} "
            f"{amount(usual)} {unit}; check the unit"
        )


def amount(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e10 else f"{value:.3g}"
