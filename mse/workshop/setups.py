"""The study's ways of assessing and managing, each ready to take a participant's rule."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.threshold import Threshold
from mse.batches import Batch, run_batch
from mse.estimation import calibrate_shortcut
from mse.experiment import Experiment
from mse.procedure import AnyEstimator, Procedure
from mse.provenance import describe
from mse.results import Results
from mse.running.fingerprint import fingerprint
from mse.workshop.designs import KINDS, Design, Value
from mse.workshop.sliders import MAX_CHANGE, Slider, kind_of, sliders
from operating_models.errors import InputError, check_choice, check_range

# Where a preview's errors come from, best first. "none" is a fitted estimator with no biomass.
BASES = ("calibrated", "assumed", "perfect", "none")


@dataclass(frozen=True, eq=False)
class Setup:
    """The study's procedure `name`, less its rule and its limit on change."""

    name: str
    procedure: Procedure
    basis: str
    shortcuts: Mapping[str, Mapping[str, AnyEstimator]]  # by scenario, then stock
    sliders: Mapping[str, list[Slider]]  # for the kinds of rule that its estimator can serve

    def check(self, design: Design) -> None:
        """Refuse what the sliders could not have given."""
        check_choice("the kind of rule", design.kind, self.sliders)
        own = self.sliders[design.kind]
        if set(design.stocks) != {slider.stock for slider in own if slider.stock}:
            raise InputError("amounts must go by the stocks that this rule manages")
        for s in own:
            value = design.value(s.parameter, s.stock)
            check_range(s.parameter, value, at_least=s.low, at_most=s.high)
        if design.max_change is not None:
            low, high = MAX_CHANGE.low, MAX_CHANGE.high
            check_range("max_change", design.max_change, at_least=low, at_most=high)

    def start(self, kind: str) -> Design:
        values: dict[str, Any] = {}
        for s in self.sliders[kind]:
            value: Value = values.get(s.parameter, {}) | {s.stock: s.start} if s.stock else s.start
            values[s.parameter] = value
        change = self.procedure.max_change
        change = None if change is None else MAX_CHANGE.snap(float(np.max(change)))
        return Design(kind, values, change, self.name)

    def plain(self) -> dict[str, Any]:
        """For the page."""
        return {
            "name": self.name,
            "basis": self.basis,
            "settings": describe(self.procedure),
            "shortcuts": [
                {"scenario": scenario, "stock": stock, **describe(shortcut)}
                for scenario, by_stock in self.shortcuts.items()
                for stock, shortcut in by_stock.items()
                if isinstance(shortcut, Shortcut)
            ],
            "kinds": [
                {
                    "start": vars(self.start(kind)),
                    "blind": KINDS[kind].blind and self.procedure.lapse_below is None,
                    "sliders": [slider._asdict() for slider in own],
                }
                for kind, own in self.sliders.items()
            ],
        }


def changes(experiment: Experiment, design: Design) -> dict[str, Any]:
    """The fields in which a design differs from the procedure that it is like."""
    check_choice("the procedure that it is like", design.like, experiment.procedures)
    like = experiment.procedures[design.like]
    stocks = design.stocks or (tuple(like.rule) if isinstance(like.rule, Mapping) else ())
    dynamic = all(s.dynamic_b0 for n in experiment.scenarios for s in experiment.fishery(n).stocks)

    def rule(stock: str | None) -> Any:
        built = design.rule(stock)
        on_b0 = isinstance(built, Threshold) and dynamic
        return replace(built, measure="dynamic_depletion") if on_b0 else built  # type: ignore[type-var]

    found: dict[str, Any] = {
        "rule": {stock: rule(stock) for stock in stocks} if stocks else rule(None),
        "max_change": design.max_change,
    }
    if design.max_change is None and like.lapse_below is not None:
        found["lapse_below"] = None
    if KINDS[design.kind].blind and found.get("lapse_below", like.lapse_below) is None:
        found["estimator"] = PerfectInformation()  # or a failed fit would change a fixed catch
    return found


def procedure_of(experiment: Experiment, design: Design) -> Procedure:
    different = changes(experiment, design)
    return replace(experiment.procedures[design.like], **different)


def find_setups(experiment: Experiment, results: Results) -> dict[str, Setup]:
    """One for each way in which the procedures differ other than by rule, the best first."""
    ran = {name: experiment.procedures[name] for name in results.data["procedure"].values.tolist()}
    sighted = {name: procedure for name, procedure in ran.items() if not _is_blind(procedure)}
    distinct: dict[str, str] = {}
    for name, procedure in (sighted or ran).items():
        rest = [
            getattr(procedure, f.name)
            for f in fields(procedure)
            if f.name not in ("rule", "max_change")
        ]
        distinct.setdefault(fingerprint((_managed(experiment, procedure), rest)), name)
    setups = [_setup(experiment, results, name) for name in distinct.values()]
    setups.sort(key=lambda s: (BASES.index(s.basis), -len(_managed(experiment, s.procedure))))
    if not (usable := {setup.name: setup for setup in setups if setup.sliders}):
        raise InputError("none of the workshop's rules can take the place of this study's own")
    return usable


def _is_blind(procedure: Procedure) -> bool:
    rules = procedure.rule.values() if isinstance(procedure.rule, Mapping) else [procedure.rule]
    return all((kind := kind_of(rule)) and KINDS[kind].blind for rule in rules)


def _managed(experiment: Experiment, procedure: Procedure) -> list[str | None]:
    """The stocks that have a rule, or just None where no fishery is mixed."""
    stocks = [experiment.fishery(scenario).stocks for scenario in experiment.scenarios]
    if all(len(some) == 1 for some in stocks):
        return [None]
    return list({s.name: None for some in stocks for s in some if procedure.rule_for(s.name)})


def _setup(experiment: Experiment, results: Results, name: str) -> Setup:
    procedure = experiment.procedures[name]
    basis, shortcuts = _calibrate(experiment, results, name)
    stocks = _managed(experiment, procedure)
    offered = {
        kind: own
        for kind in KINDS
        if basis != "none" or KINDS[kind].blind
        if (own := sliders(experiment, results.data, kind, stocks))
    }
    setup = Setup(name, procedure, basis, shortcuts, offered)
    working = {kind: own for kind, own in offered.items() if _works(experiment, setup.start(kind))}
    return replace(setup, sliders=working)


def _calibrate(
    experiment: Experiment, results: Results, name: str
) -> tuple[str, dict[str, dict[str, AnyEstimator]]]:
    """An assessment errs differently in each scenario and for each stock."""
    procedure, bases = experiment.procedures[name], set()
    shortcuts: dict[str, dict[str, AnyEstimator]] = {s: {} for s in experiment.scenarios}
    for scenario, found in shortcuts.items():
        stocks = experiment.fishery(scenario).stocks
        for stock, label in zip(stocks, experiment.labels(scenario), strict=True):
            if procedure.rule_for(stock.name) is None:
                continue
            estimator = procedure.estimator_for(stock.name)
            if isinstance(estimator, Shortcut | PerfectInformation):
                found[stock.name] = estimator
                bases.add("assumed" if isinstance(estimator, Shortcut) else "perfect")
                continue
            try:
                found[stock.name] = calibrate_shortcut(results, name, label)
                bases.add("calibrated")
            except InputError:
                found[stock.name] = PerfectInformation()
                bases.add("none")
    return "none" if "none" in bases else min(bases, key=BASES.index), shortcuts


def _works(experiment: Experiment, design: Design) -> bool:
    """A shortcut knows everything, so only the real estimator can say what a rule may ask of it."""
    try:
        trial = replace(experiment, procedures={"trial": procedure_of(experiment, design)})
        run_batch(trial, Batch(next(iter(trial.scenarios)), "trial", range(2)), years=1)
    except InputError:
        return False
    return True
