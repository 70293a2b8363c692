"""The study's ways of assessing and managing, each ready to take a participant's rule."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.threshold import Threshold
from mse.experiment import Experiment, plan_of, scenario_of
from mse.plan import Batch
from mse.procedure import Procedure, strategy_of
from mse.results import Results
from mse.running.batches import run_batch
from mse.storage.fingerprint import fingerprint
from mse.storage.provenance import describe
from mse.workshop.designs import KINDS, Design, Value
from mse.workshop.sliders import MAX_CHANGE, Slider, kind_of, sliders
from operating_models.errors import InputError, check_choice, check_range


@dataclass(frozen=True, eq=False)
class Setup:
    """The study's procedure `name`, less its rule and its limit on change."""

    name: str
    procedure: Procedure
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
            "settings": describe(self.procedure),
            "kinds": [
                {
                    "start": vars(self.start(kind)),
                    "blind": KINDS[kind].blind
                    and self.procedure.lapse_below is None
                    and not self.procedure.adjust,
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
    dynamic = all(
        s.dynamic_b0 for n in experiment.scenarios for s in scenario_of(experiment, n).stocks
    )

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
    if (
        KINDS[design.kind].blind
        and found.get("lapse_below", like.lapse_below) is None
        and not like.adjust
    ):
        found["estimator"] = PerfectInformation()  # or a failed fit would change a fixed catch
    return found


def procedure_of(experiment: Experiment, design: Design) -> Procedure:
    different = changes(experiment, design)
    return replace(experiment.procedures[design.like], **different)


def find_setups(experiment: Experiment, results: Results) -> dict[str, Setup]:
    """One for each way in which the procedures differ other than by rule, the best first."""
    ran = {name: experiment.procedures[name] for name in results.data["procedure"].values.tolist()}
    sighted = {name: procedure for name, procedure in ran.items() if not _is_blind(procedure)}
    alike: dict[str, list[str]] = {}
    for name, procedure in (sighted or ran).items():
        rest = [
            getattr(procedure, f.name)
            for f in fields(procedure)
            if f.name not in ("rule", "max_change")
        ]
        alike.setdefault(fingerprint((_managed(experiment, procedure), rest)), []).append(name)
    setups = [_setup(experiment, results, names[0]) for names in alike.values()]
    setups.sort(key=lambda s: (_realism(s), -len(_managed(experiment, s.procedure))))
    if not (usable := {setup.name: setup for setup in setups if setup.sliders}):
        raise InputError("none of the workshop's rules can take the place of this study's own")
    return usable


def _kinds(procedure: Procedure) -> set[str | None]:
    rules = procedure.rule.values() if isinstance(procedure.rule, Mapping) else [procedure.rule]
    return set(map(kind_of, rules))


def _realism(setup: Setup) -> int:
    """0 for a real assessment that can serve a rule, then an assumed error, the truth, and none."""
    if all(KINDS[kind].blind for kind in setup.sliders):
        return 3
    strategy = strategy_of(setup.procedure)
    managed = [own for own in (strategy.usual, *strategy.named.values()) if own.rule is not None]
    if any(own.estimator is not None and not own.sees_truth for own in managed):
        return 0
    return 1 if any(isinstance(own.estimator, Shortcut) for own in managed) else 2


def _is_blind(procedure: Procedure) -> bool:
    return all(kind and KINDS[kind].blind for kind in _kinds(procedure))


def _managed(experiment: Experiment, procedure: Procedure) -> list[str | None]:
    """The stocks that have a rule, or just None where no fishery is mixed."""
    stocks = [scenario_of(experiment, scenario).stocks for scenario in experiment.scenarios]
    if all(len(some) == 1 for some in stocks):
        return [None]
    return list(
        {s.name: None for some in stocks for s in some if strategy_of(procedure).of(s.name).rule}
    )


def _setup(experiment: Experiment, results: Results, name: str) -> Setup:
    procedure = experiment.procedures[name]
    stocks = _managed(experiment, procedure)
    offered = {
        kind: own for kind in KINDS if (own := sliders(experiment, results.data, kind, stocks))
    }
    setup = Setup(name, procedure, offered)
    working = {kind: own for kind, own in offered.items() if _works(experiment, setup.start(kind))}
    return replace(setup, sliders=working)


def _works(experiment: Experiment, design: Design) -> bool:
    """Only a trial can say what a rule may ask of an estimator."""
    try:
        trial = replace(experiment, procedures={"trial": procedure_of(experiment, design)})
        run_batch(plan_of(trial), Batch(next(iter(trial.scenarios)), "trial", range(2)), years=1)
    except InputError:
        return False
    return True
