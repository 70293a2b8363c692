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
from operating_models.simulation.keeping import in_use
from operating_models.simulation.operating_model import resolve


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Stock(StockInputs):
    """An operating model: a population, its history, and how it is monitored.

    It plays the truth in an experiment. Most come from `load_stock` or `Fit.to_stock`. Any value
    may go by draw, to carry uncertainty: replicate r takes draw r, and the draws repeat if they run
    out. To alter a stock, use `changed` or `dataclasses.replace`.

    Parameters
    ----------
    name
        Its name in results.
    first_year
        The first year of history.
    biology
        A `Biology`.
    fleets
        A list of one or more `Fleet`.
    recruitment
        A `Recruitment`.
    initial_numbers
        Numbers at age at the start of history. The first age is replaced by the first recruits.
    recruits
        Those of each step of history, by (step,) or (draw, step). They set its length, which must
        be whole years.
    process_error
        Multiplies the survivors of each step of history, as the import of a state-space model
        needs.
    sampling
        A `Sampling`: the data that managers get.
    implementation
        An `Implementation`. By default the advice is followed exactly.
    observations
        The real `Observations` of the history. By default past data are simulated.
    recent_years
        The (first, last) years whose mean biology and fishing hold in the future. By default the
        last year, in which a fleet or a season that was idle counts as it did the year before.
    reference_years
        The (first, last) years whose means define reference points. By default `recent_years`. With
        "each", every year has its own, which follow any change in M, growth or selectivity.
    f_ages
        The (first, last) ages whose mean is the stock's F. By default F is the highest at age.
    max_f
        The highest F, per year. A catch that needs more is cut.
    limit, target
        The levels of spawning output by which risk is judged: a share of B0, a share for each draw,
        or an amount in `Tonnes`.
    dynamic_b0
        Whether those shares are of dynamic B0, what the stock would be in each year had it never
        been fished. Otherwise they are of the unfished equilibrium.
    basis
        What its numbers rest on: "assessment", "reconstruction" or "illustration". Reports say so
        if it is not the first.
    source
        Where its numbers come from, in words.
    origin
        Set by an import: the source's own series, which `ImportCheck` reads.
    unfished_recruits
        Which recruits dynamic B0 gets: the "same" as the fished stock, or what its own spawners
        give through the "curve". By default "same", and a run warns if that hides a loss of
        recruitment.
    initial_depletion
        If fishing began before history, the share of each age's unfished numbers that was left by
        then.
    variability
        A `Variability`, which gives each replicate its own future biology and survival.
    areas
        Its `Areas`. Numbers that are not given by area start spread as the unfished stock is.

    Examples
    --------
    >>> biology = mse.Biology(
    ...     ages=[1, 2, 3], natural_mortality=0.4, weight=[0.1, 0.3, 0.6], maturity=[0, 0.5, 1]
    ... )
    >>> mse.Stock(
    ...     name="sprat",
    ...     first_year=2020,
    ...     biology=biology,
    ...     fleets=[mse.Fleet(fishing=[0.1, 0.2, 0.3], selectivity=[0.2, 0.8, 1])],
    ...     recruitment=mse.Recruitment(mse.BevertonHolt(1000, 0.75), mse.Lognormal(0.5)),
    ...     initial_numbers=[1000, 670, 1360],
    ...     recruits=[1000, 800, 1200],
    ... )
    <Stock 'sprat', 2020-2022, 1 draw(s)>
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
        in_use([resolve(self)])

    def __repr__(self) -> str:
        return f"<Stock {self.name!r}, {self.first_year}-{self.last_year}, {self.draws} draw(s)>"

    def _repr_html_(self) -> str:
        return stock_html(resolve(self), self.reference_points())

    def history(self) -> pd.DataFrame:
        """Give the stock's past, as the median over its draws.

        Returns
        -------
        pandas.DataFrame
            A row for each step. `ssb` is spawning output in the stock's unit, `biomass` and `catch`
            are tonnes, and `f` is the step's own F. `dynamic_depletion` and `static_depletion` are
            spawning output over each kind of B0. The second is NaN in a step with no spawning.
        """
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
        """Solve the stock's reference points, with a row for each draw.

        Every F is per year. NaN marks a point that does not exist.

        Parameters
        ----------
        names
            Any of "b0", "msy", "bmsy" and the Fs of `ReferenceF`. By default the usual points, and
            the Fs that lead to the stock's limit and its target.
        years
            The (first, last) years whose mean biology and selectivity are used. By default the
            stock's `reference_years`.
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
        """Return a copy with other values. B0 and the reference points follow.

        Parameters
        ----------
        natural_mortality
            A yearly rate: a number, a list by age, values from `by`, or a function of the present
            array.
        steepness
            A number, or one for each draw.
        sigma, rho
            The marginal sd and the autocorrelation of future recruitment deviations.
        selectivity
            Given like M, for the landings of every fleet, or as a dict by fleet. Discards keep
            their own.
        name
            The copy's name.
        history
            With "rebuild", a new M or selectivity always held: recruits are scaled and F is solved
            again, so that the landings and the last year's spawning output stay. With "keep", it
            starts after history.
        refit_r0
            Whether a new steepness moves R0, so that past recruits stand to the curve, on average,
            as they did.

        Examples
        --------
        >>> stock = mse.load_stock("ecuador_botella")
        >>> higher_m = stock.changed(natural_mortality=lambda m: 1.2 * m, name="higher M")
        """
        values = (natural_mortality, steepness, sigma, rho, selectivity)
        return changed(self, dict(zip(CHANGES, values, strict=True)), name, history, refit_r0)

    def save(self, path: str | Path) -> None:
        """Write the whole stock to one file, which `load_stock` reads.

        Parameters
        ----------
        path
            Any name, by custom ending in .stock. An existing file is replaced.
        """
        write_stock(self, Path(path).expanduser())

    def taking(self, landings: Values) -> Stock:
        """Return a copy whose past fishing takes given landings, as far as `max_f` allows.

        Each year keeps its spread of fishing over steps and fleets.

        Parameters
        ----------
        landings
            Tonnes, for each year of history.
        """
        return taking(self, landings)
