"""What `advise` gives back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from estimators.fit import Fit
from mse.advising.desk import Desk
from mse.loop.constraints import Quota
from mse.variables import Bound
from operating_models.display import card, number
from operating_models.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ESTIMATED = {
    "estimated_biomass": "estimated biomass",
    "estimated_spawning": "estimated spawning output",
    "estimated_f": "estimated F in the last year of data",
}


@dataclass(frozen=True, eq=False, repr=False)
class Recommendation:
    """A real decision. For a stock with draws, each number is their median.

    Attributes
    ----------
    year
        The year that it is for.
    catch
        The quota in tonnes; NaN if only an effort is advised.
    effort
        The limit on effort, as a multiple of the last year's; NaN if there is none.
    by_fleet
        The quota by fleet, where it is shared out.
    set_by
        What had the last word, such as "rule", "max_decrease" or "fallback".
    steps
        Each number from the estimate to the quota, in order.
    memory
        What the rule remembered. Give it to the next decision.
    warnings
        Reasons to look twice.
    fit
        The assessment, with its diagnostics, if one was fitted.
    circumstances
        Each new observation beside the simulated range, if `results` were given.
    """

    year: int
    catch: float
    effort: float
    by_fleet: dict[str, float]
    set_by: str
    steps: pd.Series
    memory: dict[str, Any]
    warnings: tuple[str, ...]
    fit: Fit | None
    circumstances: pd.DataFrame | None = None

    def __repr__(self) -> str:
        width = max(map(len, self.steps.index))
        steps = [f"  {name:<{width}}  {_number(value)}" for name, value in self.steps.items()]
        steps += [f"Keep its memory for the next decision: {', '.join(self.memory)}."] * bool(
            self.memory
        )
        return "\n".join([self._headline, *steps, *(f"Warning: {w}." for w in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.steps.map(_number).reset_index()
        return card(self._headline, [f"Warning: {w}." for w in self.warnings], table)

    @property
    def exceptional(self) -> bool:
        """Whether any new observation lies outside the range that was simulated."""
        return bool((self._compared["outside"] != "").any())

    def plot(self) -> Figure:
        """Each series of new observations, over the range that was simulated."""
        from mse.plots.circumstances import circumstances

        return circumstances(self._compared)

    @property
    def _compared(self) -> pd.DataFrame:
        if self.circumstances is None:
            raise InputError("to check for exceptional circumstances, give advise the results")
        return self.circumstances

    @property
    def _headline(self) -> str:
        parts = [f"{_number(self.catch)} t"] * (not math.isnan(self.catch))
        parts += [f"an effort of {self.effort:.3g}"] * (not math.isnan(self.effort))
        return f"Advice for {self.year}: {', within '.join(parts)} (set by: {self.set_by})"


def _number(value: float) -> str:
    return number(value) if abs(value) >= 1e4 else f"{value:,.5g}"


def recommendation_of(desk: Desk, quota: Quota, fit: Fit | None) -> Recommendation:
    manager, turn, notes = desk.manager, desk.turn, list(desk.notes)

    def traced(name: str) -> Any:
        return manager.trace[name][turn.year, turn.decision]

    shown = {words: traced(name) for name, words in _ESTIMATED.items()}
    last, limits = manager.logbook.last_catch(turn), manager.management
    bound = Bound(int(np.bincount(traced("constraint").astype(int)).argmax()))
    refers = limits.max_change is not None or bound in (Bound.HELD, Bound.FALLBACK)
    shown |= {"last advice": last} if refers and np.isfinite(quota.catch).any() else {}
    shown |= {**(manager.shown or {}), "catch": quota.total_catch, "effort": quota.mean_effort}
    steps = pd.Series({name: np.median(values) for name, values in shown.items()}, dtype=float)
    if "last advice" in shown and not manager.logbook.advice:
        if not last.any():
            raise InputError("the procedure needs last_advice, as no recent catch stands in for it")
        notes.append(f"no last_advice was given, so {_number(np.median(last))} t stands in for it")
    if desk.guessed and not np.isnan(steps["estimated biomass"]):
        way = "add them to the data" if len(limits.decision_steps) > 1 else "give last_advice"
        notes.append(f"catches from {desk.guessed} on are taken to repeat the year before's; {way}")
    if bound == Bound.FALLBACK:
        notes.append(f"the assessment failed, so this is the fallback, {limits.fallback!r}")
    by_fleet = np.median(quota.catch, axis=0).tolist() if quota.catch.shape[1] > 1 else []
    kept = manager.memory.kept
    return Recommendation(
        year=manager.calendar.year_of(turn),
        catch=float(steps["catch"]),
        effort=float(steps["effort"]),
        by_fleet=dict(zip(manager.fleets.names, by_fleet, strict=False)),
        set_by=bound.name.lower(),
        steps=steps.dropna().rename_axis("step").rename("value"),
        memory={
            name: np.quantile(1.0 * values, 0.5, axis=0, method="lower")
            .astype(values.dtype)
            .tolist()
            for name, values in kept.items()
            if manager.memory.known[name].any()
        },
        warnings=tuple(notes),
        fit=fit,
    )
