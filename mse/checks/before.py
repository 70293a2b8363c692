"""Settings that are valid but look like slips: kilotonnes for tonnes, a percent for a share."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import harvest_rules as rules
from mse.loop.management import Management
from mse.metrics import METRICS, MORE_IS_BETTER
from mse.objectives import bound_of
from mse.plan import USUAL_YEARS, Plan
from mse.running.trial import until_broken
from operating_models.arrays import Values
from operating_models.errors import PERCENT, as_percent
from operating_models.simulation.operating_model import OperatingModel

FAR_BELOW, FAR_ABOVE = 200, 20  # times; a slip of a thousand passes either, and no real rule does
_MEANS = {"mean_catch": "catch", "mean_biomass": "biomass", "mean_ssb": "spawning_output"}


def warnings_before(plan: Plan) -> dict[str, str | None]:
    """Each warning, and the procedure that it is about, if any."""
    return dict(until_broken(_slips(plan)))


def _slips(plan: Plan) -> Iterator[tuple[str, str | None]]:
    yield from ((warning, None) for warning in _of_years(plan))
    # Scenarios of one stock are of one size, so the first speaks for them.
    stocks: dict[str, OperatingModel] = {}
    for scenario in plan.scenarios:
        for stock in plan.scenarios[scenario].stocks:
            stocks.setdefault(stock.name, stock)
    last = max(plan.scenarios[scenario].years[-1] for scenario in plan.scenarios)
    for stock in stocks.values():
        yield from ((warning, None) for warning in _of_objectives(plan, stock))
        for index in stock.sampling.indices:  # not refused, as a useless survey's may be so large
            for warning in _multiple("cv", index.cv):
                yield f"index {index.name!r}: {warning}", None
        for name, strategy in plan.procedures.items():
            if (own := strategy.of(stock.name)).rule is not None:
                if own.start and (own.start.cycle or last) > last:
                    yield f"procedure {name!r} never decides: its cycle begins after {last}", name
                for warning in (*_of_rule(own.rule, stock), *_of_limits(own, stock)):
                    yield f"procedure {name!r}: {warning}", name


def rules_within(rule: Any) -> Iterator[Any]:
    yield rule
    if isinstance(rule, rules.Threshold):
        yield from rules_within(rule.rule)


def is_ours(rule: object) -> bool:
    return type(rule).__module__.startswith("harvest_rules.")


def _of_years(plan: Plan) -> Iterator[str]:
    spans = {name: plan.scenarios[name].years for name in plan.scenarios}
    first, last = min(s[0] for s in spans.values()), max(s[-1] for s in spans.values())
    years, end = plan.settings["years"], plan.settings["end_year"]
    if years >= first > 1000:
        yield f"years={years} is how many years to run, not the last of them"
    if years == USUAL_YEARS and (end or last) > last:
        yield (
            f"the run ends in {last}, after its {years} years; to reach end_year={end}, raise years"
        )
    for objective in plan.objectives:
        for name, span in spans.items():
            if not all(year in span for year in objective.years or ()):
                yield f"{objective} cannot be judged: {name!r} runs {span[0]}-{span[-1]}"
                break


def _of_objectives(plan: Plan, stock: OperatingModel) -> Iterator[str]:
    for objective in plan.objectives:
        name = objective.metric.removesuffix("_max").removesuffix("_any")
        if name in _MEANS:
            yield from _amount(f"the bound on {name}", bound_of(objective), _MEANS[name], stock)
        elif name in MORE_IS_BETTER or name in plan.metrics:
            continue
        elif name in METRICS and name.startswith("p_") and objective.at_least:
            yield f"{objective} asks for a high risk; to limit a risk, give at_most"


def _of_rule(whole: Any, stock: OperatingModel) -> Iterator[str]:
    for rule in rules_within(whole):
        if isinstance(rule, rules.ConstantCatch | rules.IndexTarget | rules.IndexHockeyStick):
            yield from _amount("catch", rule.catch, "catch", stock)
        if isinstance(rule, rules.Escapement):
            yield from _amount("escapement", rule.escapement, "spawning_output", stock)
        elif isinstance(rule, rules.Threshold):
            yield from _amount("limit", rule.limit, rule.measure, stock)
            yield from _amount("trigger", rule.trigger, rule.measure, stock)
        elif isinstance(rule, rules.IcesRule):
            yield from _amount("limit", rule.limit, "spawning_biomass", stock)
            yield from _amount("trigger", rule.trigger, "spawning_biomass", stock)
        elif isinstance(rule, rules.ConstantEffort):
            yield from _multiple("effort", rule.effort)
        elif isinstance(rule, rules.ReferenceF):
            yield from _multiple("multiplier", rule.multiplier)
        elif isinstance(rule, rules.ConstantF) and rule.f > stock.max_f:
            yield f"f={rule.f:g} is above {stock.name}'s largest F, {stock.max_f:g} a year"
        elif isinstance(rule, rules.IndexTarget) and np.ndim(rule.target) == 0:
            if (year := rule.target) in range(stock.first_year, 2100):
                words = f"for that year's, give ({year}, {year})"
                yield f"target={year} is a value of the index; {words}"
        elif isinstance(rule, rules.MeanLength) and stock.biology.length is not None:
            longest = np.max(stock.biology.length)
            if not longest / 8 < rule.target < 1.5 * longest:
                yield f"target={rule.target:g}, but {stock.name}'s lengths go up to {longest:.3g}"


def _of_limits(limits: Management, stock: OperatingModel) -> Iterator[str]:
    yield from _amount("floor", limits.floor, "catch", stock)
    yield from _amount("cap", limits.cap, "catch", stock)
    yield from _amount("lapse_below", limits.lapse_below, limits.lapse_measure, stock)
    if limits.start is not None:
        yield from _amount("the starting quota", limits.start.quota, "catch", stock)
        for year, catch in limits.start.catches.items():
            yield from _amount(f"the catch of {year}", catch, "catch", stock)
    yield from _multiple("max_effort", limits.max_effort)
    yield from _multiple("max_change", limits.max_change)


def _multiple(name: str, value: Values | None) -> Iterator[str]:
    if value is not None and (most := np.max(value)) >= PERCENT:
        yield as_percent(name, most)


def _amount(name: str, value: float | None, measure: Any, stock: OperatingModel) -> Iterator[str]:
    """Compare with the first draw's history, which is near enough for a unit."""
    if not value or callable(measure) or measure.endswith("depletion"):
        return
    past, unit = stock.past, "t"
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
