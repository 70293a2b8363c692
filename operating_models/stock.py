"""A stock: everything the operating model needs to play the truth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from operating_models.arrays import Values, on_axes, one_or_by_draw, ratio, settle
from operating_models.components import by_draw_and_step
from operating_models.conditioning.changes import CHANGES, changed
from operating_models.conditioning.rebuild import taking
from operating_models.display import stock_html
from operating_models.dynamics.reference_points import usual_names
from operating_models.dynamics.yearly import step_f
from operating_models.saving import write_stock
from operating_models.simulation import checks
from operating_models.simulation.inputs import StockInputs
from operating_models.simulation.operating_model import resolve


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stock(StockInputs):
    """A population, its history and its monitoring. Replicate r takes draw r modulo `draws`.

    History starts in `first_year` from `initial_numbers` (on the axes; the first age is the first
    step's recruits) and lasts as long as `recruits`, (step,) or (draw, step), in whole years.
    F is the highest at age, or the mean over `f_ages`, and never passes `max_f` a year. `limit` and
    `target` are shares of B0, static unless `dynamic_b0`; each is one number, one for each draw, or
    an amount in `Tonnes`. `observations` are the real data of the history. `process_error`
    multiplies the survivors of each step of history, as a state-space model needs, and
    `variability` gives each replicate its own future biology and survival. With `areas`, numbers
    that are not given by area start spread as the unfished stock is.

    The means of `recent_years` hold in the future. By default that is the last year, in which a
    fleet or a season that was idle counts as it did the year before. The means of
    `reference_years` (by default the same) define reference points. With "each", every year has
    its own, which follow any change in M, growth or selectivity, a stress included.

    `unfished_recruits` says which recruits dynamic B0 gets: the "same" as the fished stock, or what
    its own spawners give through the "curve", with the same deviations. Left unsaid it is "same",
    and a run warns if that hides a loss of recruitment. If fishing began before history,
    `initial_depletion` is the share of each age's unfished numbers that it had left by then.
    """

    def __post_init__(self) -> None:
        settle(
            self,
            fleets=tuple(self.fleets),
            recruits=by_draw_and_step("recruits", self.recruits),
            initial_numbers=on_axes("initial_numbers", self.initial_numbers),
            initial_depletion=on_axes("initial_depletion", self.initial_depletion),
            process_error=on_axes("process_error", self.process_error),
            limit=one_or_by_draw("limit", self.limit),
            target=one_or_by_draw("target", self.target),
        )
        checks.check(resolve(self))

    def __repr__(self) -> str:
        return f"<Stock {self.name!r}, {self.first_year}-{self.last_year}, {self.draws} draw(s)>"

    def _repr_html_(self) -> str:
        return stock_html(resolve(self), self.reference_points())

    def history(self) -> pd.DataFrame:
        """The median over draws in each step. `ssb` is spawning output, `f` the step's F."""
        stock, steps = resolve(self), self.biology.steps_per_year
        past = stock.past
        series = {
            "ssb": past.spawning,
            "biomass": past.biomass,
            "recruits": past.recruits,
            "f": step_f(stock.model, past),
            "catch": past.landings.sum(axis=2),
            "dynamic_depletion": ratio(past.spawning, past.unfished_spawning),
            "static_depletion": ratio(past.spawning, stock.references["b0"][:, None]),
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
        points = resolve(self).references if years is None else resolve(self).points_over(years)
        if names is None:
            names = usual_names(*map(np.median, resolve(self).shares_of_b0))
        elif isinstance(names, str):
            names = [names]
        return pd.DataFrame({name: points[name] for name in names}).rename_axis("draw")

    def changed(
        self,
        *,
        natural_mortality: Values = None,
        steepness: Values = None,
        sigma: Values = None,
        rho: Values = None,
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
        values = (natural_mortality, steepness, sigma, rho, selectivity)
        return changed(self, dict(zip(CHANGES, values, strict=True)), name, history, refit_r0)

    def save(self, path: str | Path) -> None:
        """Write the whole stock to one file, such as `hake.stock`, which `load_stock` reads."""
        write_stock(self, Path(path).expanduser())

    def taking(self, landings: Values) -> Stock:
        """A copy whose fishing takes these `landings`, one for each year, as far as `max_f` allows.

        Each year keeps its spread of fishing over steps and fleets.
        """
        return taking(self, landings)
