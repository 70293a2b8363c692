"""Sliders with bounds that suit the stock, starting from the study's own rules."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import xarray as xr

from harvest_rules.advice import Rule
from harvest_rules.threshold import Threshold
from mse.experiment import Experiment
from mse.procedure import strategy_of
from mse.workshop.designs import AMOUNTS, KINDS
from operating_models.arrays import ratio

_SAMPLE = 200  # replicates are enough to place a bound


class Slider(NamedTuple):
    parameter: str
    stock: str | None  # None if it is for every stock
    low: float
    high: float
    step: float
    start: float
    unit: str  # "%" for a share

    def snap(self, value: float) -> float:
        """The nearest place where the slider can stop."""
        steps = round(min(max(value, self.low), self.high) / self.step)
        return float(f"{steps * self.step:.10g}")


MAX_CHANGE = Slider("max_change", None, 0.01, 0.5, 0.01, 0.15, "%")


def sliders(
    experiment: Experiment, data: xr.Dataset, kind: str, stocks: Sequence[str | None]
) -> list[Slider]:
    """Empty if the kind needs an amount whose unit is not the same in every scenario."""
    found = []
    for parameter in KINDS[kind].parameters:
        for stock in stocks if parameter in AMOUNTS else (None,):
            rows = data.isel(replicate=slice(_SAMPLE))
            if stock is not None:
                rows = rows.isel(scenario=data["stock"].values == stock)
            if parameter == "escapement" and len(set(rows["spawning_unit"].values)) > 1:
                return []
            low, high, usual, unit = _suited(parameter, rows)
            own = list(_own_values(experiment, kind, parameter, stock))
            high = max([high, *own])
            step = _step(high)
            slider = Slider(parameter, stock, min([low, *own]), math.inf, step, 0, unit)
            slider = slider._replace(
                high=slider.snap(10 * step * math.ceil(high / step / 10 - 1e-9))
            )
            found.append(slider._replace(start=slider.snap(own[0] if own else usual)))
    return found


def _suited(parameter: str, rows: xr.Dataset) -> tuple[float, float, float, str]:
    """The lowest, highest and usual values, and the unit."""

    def typical(values: np.ndarray) -> float:
        """The median, in the scenario and under the procedure where that is highest."""
        runs = values.reshape(values.shape[0] * values.shape[1], -1)
        return max(
            (float(np.median(r[np.isfinite(r)])) for r in runs if np.isfinite(r).any()), default=0.0
        )

    if parameter == "catch":
        last, msy, taken = (typical(rows[v].values) for v in ("catch_before", "msy", "catch"))
        return 0, 2 * max(last, msy, taken) or 1, min(last, msy or last) or taken, "t"
    if parameter == "rate":
        taken = typical(ratio(rows["catch"].values, rows["biomass"].values, np.nan))
        return 0, min(1, max(0.4, 3 * taken)), taken / 2 or 0.1, "%"
    if parameter == "escapement":
        unit = str(rows["spawning_unit"].values[0])
        return 0, typical(rows["b0"].values) or 1, typical(rows["target"].values), unit
    return {
        "limit": (0, 0.6, 0.2, "%"),
        "trigger": (0, 1, 0.4, "%"),
        "spr": (0.1, 0.9, 0.4, "%"),
        "effort": (0, 2, 1, "%"),
    }[parameter]


def _step(high: float) -> float:
    """1, 2.5 or 5 times a power of ten, for 100 to 250 stops."""
    power = 10.0 ** math.floor(math.log10(high / 100) + 1e-9)
    return next(float(f"{f * power:.3g}") for f in (5, 2.5, 1) if high / (f * power) > 99.99)


def kind_of(rule: Rule | None) -> str | None:
    if isinstance(rule, Threshold):
        return (
            "threshold"
            if kind_of(rule.rule) == "rate" and str(rule.measure).endswith("depletion")
            else None
        )
    return next((name for name, kind in KINDS.items() if type(rule) is kind.build), None)


def _own_values(
    experiment: Experiment, kind: str, parameter: str, stock: str | None
) -> Iterator[float]:
    """What the study's rules of this kind have, unless that is zero."""
    for procedure in experiment.procedures.values():
        rule = strategy_of(procedure).of(stock or "").rule
        if kind_of(rule) == kind:
            value = getattr(rule, parameter, getattr(getattr(rule, "rule", None), parameter, None))
            if isinstance(value, Real) and value:
                yield float(value)
