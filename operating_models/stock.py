"""A stock: everything the operating model needs to play the truth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from operating_models import assembly, stock_checks
from operating_models.arrays import Array, Values, lazy, on_axes, product, ratio, settle
from operating_models.components import (
    Biology,
    Fleet,
    Recruitment,
    StressedBiology,
    by_draw_and_step,
)
from operating_models.dynamics import advance, begin, yearly_f
from operating_models.effort import f_for_catch, fish_at
from operating_models.errors import InputError
from operating_models.model import Model, table
from operating_models.observations import Observations
from operating_models.origin import Origin
from operating_models.population import Population
from operating_models.reference_points import ReferencePoints, usual_names
from operating_models.sampling import Implementation, Sampling
from operating_models.yearly import step_f

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stock:
    """A population, its history and its monitoring. Replicate r takes draw r modulo `draws`.

    History starts in `first_year` from `initial_numbers` (on the axes; the first age is the first
    step's recruits) and lasts as long as `recruits`, (step,) or (draw, step), in whole years.
    The means of `recent_years` (by default the last) hold in the future; those of
    `reference_years` (by default the same) define reference points. F is the highest at age, or
    the mean over `f_ages`, and never passes `max_f` a year. `limit` and `target` are shares of
    B0, static unless `dynamic_b0`. `observations` are the real data of the history.
    `process_error` multiplies the survivors of each step of history, as a state-space model needs.
    """

    name: str
    first_year: int
    biology: Biology
    fleets: tuple[Fleet, ...]
    recruitment: Recruitment
    initial_numbers: Values
    recruits: Values
    process_error: Values = 1.0
    sampling: Sampling = field(default_factory=Sampling)
    implementation: Implementation = field(default_factory=Implementation)
    observations: Observations | None = None
    recent_years: tuple[int, int] | None = None
    reference_years: tuple[int, int] | None = None
    f_ages: tuple[float, float] | None = None
    max_f: float = 3.0
    limit: float = 0.2
    target: float = 0.4
    dynamic_b0: bool = False
    basis: str = "assessment"
    source: str = ""
    origin: Origin | None = None

    def __post_init__(self) -> None:
        settle(
            self,
            fleets=tuple(self.fleets),
            recruits=by_draw_and_step("recruits", self.recruits),
            initial_numbers=on_axes("initial_numbers", self.initial_numbers),
            process_error=on_axes("process_error", self.process_error),
        )
        try:
            stock_checks.check(self)
        except InputError as error:
            raise InputError(f"stock {self.name!r}: {error}") from None

    def __repr__(self) -> str:
        return f"<Stock {self.name!r}, {self.first_year}-{self.last_year}, {self.draws} draw(s)>"

    def _repr_html_(self) -> str:
        from operating_models.display import stock_html

        return stock_html(self)

    def __getstate__(self) -> dict[str, Any]:
        # What is computed on demand is cheaper to recompute than to send.
        return {f.name: getattr(self, f.name) for f in fields(self)}

    @property
    def steps(self) -> int:
        """The number of steps of history."""
        return self.recruits.shape[1]

    @property
    def years(self) -> int:
        return self.steps // self.biology.steps_per_year

    @property
    def last_year(self) -> int:
        return self.first_year + self.years - 1

    @lazy
    def draws(self) -> int:
        return max(len(values) for values in stock_checks.arrays_by_draw(self).values())

    def history(self) -> pd.DataFrame:
        """The median over draws in each step. `ssb` is spawning output, `f` the step's F."""
        import pandas as pd

        past, steps = self._past, self.biology.steps_per_year
        series = {
            "ssb": past.spawning,
            "biomass": past.biomass,
            "recruits": past.recruits,
            "f": step_f(self._model, past),
            "catch": past.landings.sum(axis=2),
            "dynamic_depletion": ratio(past.spawning, past.unfished_spawning),
            "static_depletion": ratio(past.spawning, self._references["b0"][:, None]),
        }
        time = self.first_year + np.arange(self.steps) / steps
        columns = {name: np.median(values[:, :-1], axis=0) for name, values in series.items()}
        spawns = np.isin(np.arange(self.steps) % steps, self.biology.spawning_steps)
        columns["static_depletion"][~spawns] = np.nan  # B0 is that of the spawning steps
        return pd.DataFrame({"time": time if steps > 1 else time.astype(int), **columns})

    def reference_points(
        self, names: Sequence[str] | None = None, years: tuple[int, int] | None = None
    ) -> pd.DataFrame:
        """One row for each draw, from the means of `years`. NaN marks one that does not exist.

        By default: the usual points, and the F that leads to the stock's limit and its target.
        """
        import pandas as pd

        points = self._references if years is None else self._points_over(years)
        if names is None:
            names = usual_names(self.limit, self.target)
        elif isinstance(names, str):
            names = [names]
        return pd.DataFrame({name: points[name] for name in names}).rename_axis("draw")

    def changed(
        self,
        *,
        natural_mortality: Values = None,
        steepness: Values = None,
        sigma: float | None = None,
        rho: float | None = None,
        selectivity: Values = None,
        name: str | None = None,
        history: str = "rebuild",
        refit_r0: bool = False,
    ) -> Stock:
        """A copy with other values, which B0 and the reference points follow.

        Mortality and selectivity are values on the axes, or functions of the present array;
        selectivity may be a dict by fleet. With `history="rebuild"` they always held: recruits
        are scaled and F is solved so that the landings and the last year's spawning output stay.
        With "keep" they start after the history. A new steepness keeps R0, unless `refit_r0`
        moves it so that the past recruits stand to the curve, on average, as they did.
        """
        from operating_models.changes import CHANGES, changed

        values = (natural_mortality, steepness, sigma, rho, selectivity)
        return changed(self, dict(zip(CHANGES, values, strict=True)), name, history, refit_r0)

    def save(self, path: str | Path) -> None:
        """Write the whole stock to one file, such as `hake.stock`, which `load_stock` reads."""
        from operating_models.readers.saved import write_stock

        write_stock(self, Path(path).expanduser())

    def _timeline(self, values: Array) -> Array:
        """One of the stock's arrays by year, with the future's first year spelled out."""
        return assembly.timeline(values, self.years, self._recent)

    @property
    def _recent(self) -> slice:
        """The recent years, counted from the first."""
        return self._span("recent_years", self.recent_years or (self.last_year, self.last_year))

    @lazy
    def _model(self) -> Model:
        biology = self.biology
        if isinstance(biology, StressedBiology):
            usual = self._timeline(biology.natural_mortality)
            biology = replace(biology, natural_mortality=product(usual, biology.mortality_factor))
        model = self._assemble(biology, self._timeline)._replace(curve=self._curve)
        return assembly.with_process_error(model, self.process_error, self.years)

    @lazy
    def _recent_model(self) -> Model:
        return self._mean_model(self._recent)

    def _mean_model(self, period: slice) -> Model:
        """One year with the means of a period, and no stock-recruit curve."""
        return self._assemble(self.biology, self._means(period))

    @lazy
    def _references(self) -> ReferencePoints:
        return self._points_over(self.reference_years)

    @lazy
    def _past(self) -> Population:
        """The history of every draw, run once on the population model."""
        population = self._begin()
        fishing = assembly.fleet_fishing(self.fleets, self._model.steps, lambda values: values)
        population.fishing[:, :-1] = fishing[:, : self.steps]
        advance(self._model, population, 0, self.steps)
        return population

    @lazy
    def _recent_f(self) -> Array:
        """Each draw's F at an effort of 1: the mean fishing of the recent years."""
        means = self._means(self._recent)
        fishing = assembly.fleet_fishing(self.fleets, self.biology.steps_per_year, means)
        return yearly_f(self._recent_model, np.arange(self.draws), fishing)[:, 0]

    def taking(self, landings: Values) -> Stock:
        """A copy whose fishing takes these `landings`, one for each year, as far as `max_f` allows.

        Each year keeps its spread of fishing over steps and fleets.
        """
        landings = by_draw_and_step("landings", landings)
        if landings.shape[1] != self.years or len(landings) not in (1, self.draws):
            raise InputError(f"landings need one value for each of the {self.years} years")
        model, population = self._model, self._begin()
        for year, catch in enumerate(np.broadcast_to(landings, (self.draws, self.years)).T):
            period = year * model.steps, (year + 1) * model.steps
            level = f_for_catch(model, population, *period, catch[:, None], self.max_f)
            fish_at(model, population, *period, level)
        fleets = []
        for k, fleet in enumerate(self.fleets):
            fishing = np.array(np.broadcast_to(fleet.fishing, (self.draws, fleet.fishing.shape[1])))
            fishing[:, : self.steps] = population.fishing[:, :-1, k]
            fleets.append(replace(fleet, fishing=fishing))
        return replace(self, fleets=tuple(fleets))

    def _begin(self) -> Population:
        numbers = table(self.initial_numbers, 1, self.biology.sexes, self._model.ages)[:, 0]
        recruits = np.broadcast_to(self.recruits, (self.draws, self.steps))
        return begin(self._model, numbers, recruits, self.steps)

    @lazy
    def _curve(self) -> Array:
        return assembly.curve_parameters(self._recent_model, self.recruitment, self.draws)

    def _points_over(self, years: tuple[int, int] | None) -> ReferencePoints:
        period = self._recent if years is None else self._span("the reference years", years)
        return ReferencePoints(self._mean_model(period)._replace(curve=self._curve), self.draws)

    def _means(self, period: slice) -> assembly.Years:
        return lambda values: assembly.period_mean(self._timeline(values), period)

    def _assemble(self, biology: Biology, years: assembly.Years) -> Model:
        return assembly.assemble(biology, self.fleets, self.recruitment, self.f_ages, years)

    def _span(self, name: str, years: tuple[int, int]) -> slice:
        """The years (first, last), counted from the first of history."""
        if np.shape(years) != (2,) or not self.first_year <= years[0] <= years[1]:
            raise InputError(f"{name} must be (first, last), from {self.first_year} on: {years}")
        return slice(int(years[0]) - self.first_year, int(years[1]) - self.first_year + 1)
