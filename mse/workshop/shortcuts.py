"""Shortcuts that stand in for a study's assessments, and an experiment that runs on them."""

import threading
import warnings
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT

from estimators.shortcut import PerfectInformation, Shortcut
from harvest_rules.threshold import Threshold
from mse.batches import Batch, plan, run_batch
from mse.estimation import calibrate_shortcut
from mse.experiment import Experiment
from mse.procedure import Procedure
from mse.results import Results
from mse.running.memory import Memory
from mse.running.runner import Cancelled
from operating_models.arrays import Array, ratio, settle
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
    rules: dict[str, Any] = {stock: procedure._rule_for(stock) for stock in by_stock}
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
        store, threads = Memory(self), workers or CPU_COUNT

        def run_one(batch: Batch) -> None:
            if self.cancel.is_set():
                raise Cancelled
            procedure = self.procedures[NAME]
            if batch.scenario in self.shortcuts:
                procedure = _with_shortcuts(procedure, self.shortcuts[batch.scenario])
            alone = copy(self)  # unchecked, as other scenarios may lack this one's stocks
            settle(alone, procedures={NAME: procedure})
            store.save(batch, run_batch(alone, batch))

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_one, plan(self, store.missing, threads, None)))
        return store.finish(())


def calibrate(experiment: Experiment, results: Results, name: str) -> tuple[str, Shortcuts]:
    """One of BASES, and the shortcuts. An assessment errs differently by scenario and by stock."""
    procedure, bases = experiment.procedures[name], set()
    shortcuts: dict[str, dict[str, Any]] = {scenario: {} for scenario in experiment.scenarios}
    for label, scenario, stock in _rows(results):
        if procedure._rule_for(stock) is None:
            continue
        estimator = procedure._estimator_for(stock)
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
    ramped = any(isinstance(procedure._rule_for(stock), Threshold) for *_, stock in rows)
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
