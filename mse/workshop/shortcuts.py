"""Shortcuts that stand in for a study's assessments, and an experiment that runs on them."""

import threading
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr

from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.threshold import Threshold
from mse.estimation import calibrate_shortcut
from mse.experiment import Experiment, plan_of
from mse.plan import Batch, Plan, Record
from mse.procedure import Procedure, strategy_of
from mse.results import Results
from mse.running.batches import run_batch
from mse.running.runner import run_in_memory
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError, InputWarning

Shortcuts = Mapping[str, Mapping[str, Shortcut | PerfectInformation]]  # by scenario, then stock

NAME = "preview"
MOST_REPLICATES = 1000
# Where a preview's errors come from, best first. "none" is a fitted estimator with no biomass.
BASES = ("calibrated", "assumed", "perfect", "none")

_MATCHED_ON = 250  # replicates
_ROUNDS, _CLOSE = 4, 0.003
_FURTHEST = np.log(2)  # a match may halve or double the bias, or the levels


@dataclass(frozen=True)
class Calibrated(Shortcut):
    """A shortcut made from an assessment's errors, which include those of its data lag.

    A threshold acts as if its limit and trigger were `levels` times as high, as it does when the
    assessment misjudges depletion by more than it does biomass.
    """

    levels: float = 1.0


def _with_shortcuts(procedure: Procedure, by_stock: Mapping[str, Any]) -> Procedure:
    rules: dict[str, Any] = {stock: strategy_of(procedure).of(stock).rule for stock in by_stock}
    for stock, rule in rules.items():
        if isinstance(shortcut := by_stock[stock], Calibrated) and isinstance(rule, Threshold):
            trigger = rule.trigger and min(rule.trigger * shortcut.levels, 2)
            rules[stock] = replace(rule, limit=rule.limit * shortcut.levels, trigger=trigger)
    lag = procedure.data_lag
    if any(isinstance(shortcut, Calibrated) for shortcut in by_stock.values()):
        lag = min(lag, 1)
    return replace(procedure, rule=rules, estimator=by_stock, data_lag=lag)


@dataclass(frozen=True, eq=False, kw_only=True)
class Preview(Experiment):
    """An experiment whose one procedure has other estimators in each scenario."""

    shortcuts: Shortcuts = field(default_factory=dict)
    cancel: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def of(cls, experiment: Experiment, procedure: Procedure, **changes: Any) -> Self:
        settings = {f.name: getattr(experiment, f.name) for f in fields(Experiment)}
        settings["procedures"] = {NAME: procedure}
        settings["replicates"] = min(experiment.replicates, MOST_REPLICATES)
        return cls(**settings | changes)

    def run(self, path: Any = None, *, workers: int | None = None, **_: Any) -> Results:
        def run_one(plan: Plan, batch: Batch) -> list[Record]:
            procedure = self.procedures[NAME]
            if batch.scenario in self.shortcuts:
                procedure = _with_shortcuts(procedure, self.shortcuts[batch.scenario])
            return run_batch(replace(plan, procedures={NAME: strategy_of(procedure)}), batch)

        plan = plan_of(self)
        return Results(run_in_memory(plan, workers=workers, cancel=self.cancel, run_one=run_one))


def calibrate(experiment: Experiment, results: Results, name: str) -> tuple[str, Shortcuts]:
    """One of BASES, and the shortcuts. An assessment errs differently by scenario and by stock."""
    procedure, bases = experiment.procedures[name], set()
    shortcuts: dict[str, dict[str, Any]] = {scenario: {} for scenario in experiment.scenarios}
    for label, scenario, stock in _rows(results):
        if strategy_of(procedure).of(stock).rule is None:
            continue
        estimator = strategy_of(procedure).of(stock).estimator
        if isinstance(estimator, Shortcut | PerfectInformation):
            shortcuts[scenario][stock] = estimator
            bases.add("assumed" if isinstance(estimator, Shortcut) else "perfect")
            continue
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):  # of the lag
                found = calibrate_shortcut(results, name, label)
            shortcuts[scenario][stock] = Calibrated(found.bias, found.sigma, found.rho)
            bases.add("calibrated")
        except InputError:
            shortcuts[scenario][stock] = PerfectInformation()
            bases.add("none")
    return "none" if "none" in bases else min(bases, key=BASES.index), shortcuts


def match(experiment: Experiment, results: Results, name: str, shortcuts: Shortcuts) -> Shortcuts:
    """Move each calibrated shortcut until the procedure `name` advises as on its assessments.

    An assessment misjudges spawners and reference points by more or less than it does biomass, so
    the bias in biomass alone misleads a rule that reads those. A threshold keeps that bias, and its
    levels move instead. All rows take secant steps together.
    """
    procedure, rows = experiment.procedures[name], _rows(results)
    count = min(experiment.replicates, _MATCHED_ON)
    ramped = any(isinstance(strategy_of(procedure).of(stock).rule, Threshold) for *_, stock in rows)
    over = "estimated_biomass" if ramped else "true_biomass"
    wanted = _pressure(results.data.sel(procedure=[name]).isel(replicate=slice(count)), over)

    def moved(shifts: Array) -> Shortcuts:
        found = {scenario: dict(by_stock) for scenario, by_stock in shortcuts.items()}
        for (_, scenario, stock), factor in zip(rows, np.exp(shifts).tolist(), strict=True):
            old = found[scenario].get(stock)
            if isinstance(old, Calibrated):
                found[scenario][stock] = (
                    replace(old, levels=1 / factor)
                    if ramped
                    else replace(old, bias=old.bias * factor)
                )
        return found

    def miss(shifts: Array) -> Array:
        trial = Preview.of(experiment, procedure, shortcuts=moved(shifts), replicates=count)
        share = ratio(_pressure(trial.run().data, over), wanted, 1.0)
        return np.log(np.where(share > 0, share, 1.0))

    tried = [np.zeros(len(rows))]
    misses = [miss(tried[0])]
    while len(tried) < _ROUNDS and np.abs(misses[-1]).max() > _CLOSE:
        slope = ratio((misses[-1] - misses[0]) * tried[-1], tried[-1] ** 2, 1.0)
        step = misses[-1] / np.where(slope > 0.1, slope, 1.0)
        tried.append(np.clip(tried[-1] - step, -_FURTHEST, _FURTHEST))
        misses.append(miss(tried[-1]))
    return moved(np.array(tried)[np.abs(misses).argmin(axis=0), np.arange(len(rows))])


def _pressure(data: xr.Dataset, over: str) -> Array:
    """By row, the catch that the rule advised as a share of a biomass."""
    advice, biomass = data["raw_advice"].values, data[over].values
    totals = (
        np.where(np.isnan(advice + biomass), 0, v).sum(axis=(1, 2, 3, 4)) for v in (advice, biomass)
    )
    return ratio(next(totals), next(totals), 0.0)


def _rows(results: Results) -> list[tuple[str, str, str]]:
    columns = (results.data[name].values.tolist() for name in ("scenario", "fishery", "stock"))
    return list(zip(*columns, strict=True))
