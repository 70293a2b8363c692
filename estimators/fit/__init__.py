"""A fit on its own: estimates with standard errors, and the checks that a review asks for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimators.fit import diagnostics
from estimators.fit.optimum import Optimum
from estimators.fit.to_stock import condition
from estimators.fitting.age_structured import AgeStructured, reconstruct
from estimators.fitting.cohorts import by_step
from estimators.fitting.method import Method, read_for
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import lazy
from operating_models.display import card
from operating_models.observations import of_abundance
from operating_models.stock import Stock
from operating_models.tables.account import Source

if TYPE_CHECKING:
    from estimators.fit.plots import FitPlots


def assess(
    method: Method, data: Source | Observations, assumptions: Assumptions | None = None
) -> Fit:
    """Fit an assessment to data.

    Parameters
    ----------
    method
        An estimator with its settings, such as `CatchAtAge` or `SurplusProduction`.
    data
        A file or folder, a DataFrame, a list of these, `Tables`, or `Observations`. Each method's
        page says which columns it reads.
    assumptions
        The biology to assume, in place of any in the files. An age-structured method needs it with
        `Observations`.

    Returns
    -------
    Fit
        The estimates and diagnostics. Read its `warnings` before any number.

    Examples
    --------
    >>> table = pd.DataFrame({
    ...     "year": range(2011, 2021),
    ...     "catch": [120, 180, 200, 170, 140, 90, 50, 40, 40, 50],
    ...     "cpue": [9.6, 8.8, 6.9, 5.9, 5.1, 4.4, 5.0, 5.2, 6.1, 6.3],
    ... })
    >>> fit = mse.assess(mse.SurplusProduction(), table)
    >>> fit.converged
    True
    >>> msy = fit.parameters.loc["msy", "value"]
    """
    if not isinstance(method, Method):
        raise InputError(f"assess needs a method, such as CatchAtAge(), not {method!r}")
    if not isinstance(data, Observations):
        method, data, found = read_for(method, Path(data) if isinstance(data, str) else data)
        assumptions = assumptions or found
    return Fit(method, of_abundance(data), assumptions)


class Fit:
    """A fitted assessment, with its errors and diagnostics. `assess` makes one from files.

    Read `warnings` before any number. Standard errors come from the Hessian, by the delta method.

    Parameters
    ----------
    method
        The estimator, with its settings.
    observations
        The data that it is fitted to.
    assumptions
        The biology that it assumes, or None for a method that needs none.

    Attributes
    ----------
    converged
        Whether the optimiser reached an optimum.
    objective
        The negative log-likelihood there. Only that of `StateSpace` includes its constants.
    """

    def __init__(
        self, method: Method, observations: Observations, assumptions: Assumptions | None
    ) -> None:
        self.method, self.observations, self.assumptions = method, observations, assumptions
        self._optimum = optimum = Optimum(method, observations, assumptions)
        self.objective, self.converged = optimum.objective, optimum.converged

    def __repr__(self) -> str:
        state = "; ".join(self.warnings) or "converged"
        return f"<Fit of {type(self.method).__name__}, objective {self.objective:.2f}: {state}>"

    def _repr_html_(self) -> str:
        lines = [f"Warning: {warning}." for warning in self.warnings] or ["It converged."]
        title, parts = f"Fit of {type(self.method).__name__}", self.components.rename_axis("source")
        return card(title, lines, parts.reset_index(), self.plot.series())

    @lazy
    def warnings(self) -> list[str]:
        """Reasons not to trust the fit, such as no convergence or a final CV above 1."""
        return self._optimum.warnings

    @lazy
    def series(self) -> pd.DataFrame:
        """By step: `time`, what the method estimates, and each standard error as `NAME_se`."""
        return self._optimum.series

    @lazy
    def at_age(self) -> pd.DataFrame:
        """By `time` and `age`: the `numbers` at the start of the step, and the step's `f`."""
        fit = self._optimum
        model, x, steps = fit.model, fit.x[None].copy(), fit.observations.steps
        if not isinstance(model, AgeStructured):
            raise InputError(f"{type(fit.method).__name__} has no numbers at age")
        assumed, history = model.assumed(fit.problem, x), model.history(fit.problem, x)
        ages, numbers = (
            assumed.biology.ages,
            reconstruct(assumed.model, history)[1].numbers[0, :steps],
        )
        selectivity = by_step(history.selectivity, steps, assumed.model.steps)
        columns = {
            "time": np.repeat(fit.time, len(ages)),
            "age": np.tile(ages, steps),
            "numbers": numbers.ravel(),
            "f": (history.fishing[0, :, None] * selectivity).ravel(),
        }
        return pd.DataFrame(columns)

    @lazy
    def parameters(self) -> pd.DataFrame:
        """The value and standard error of each derived quantity, then of each parameter."""
        fit = self._optimum
        values, errors = fit.propagate(fit.model.derived)
        table = pd.DataFrame(
            {
                "value": [*values.values(), *fit.x],
                "se": [*errors.values(), *np.sqrt((fit.root**2).sum(axis=0))],
            },
            index=[*values, *fit.model.names(fit.problem)],
            dtype=float,
        )
        return table.rename_axis("name")

    @lazy
    def components(self) -> pd.Series:
        """The objective, a negative log-likelihood without its constants, by source."""
        return diagnostics.components(self._optimum, self._optimum.x, self.objective)

    @lazy
    def residuals(self) -> pd.DataFrame:
        """Each datum, its expectation and its standardised residual (Pearson's for a share)."""
        return diagnostics.residuals(self._optimum.compare(self._optimum.x), self._optimum.time)

    @lazy
    def sample_sizes(self) -> pd.DataFrame:
        """Each composition's mean sample size as given, and as its residuals suggest.

        The suggestions are McAllister and Ianelli's harmonic mean, and Francis's TA1.8.
        """
        return diagnostics.sample_sizes(self._optimum.compare(self._optimum.x))

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """Refit without the last years, to see whether estimates are revised in one direction.

        Parameters
        ----------
        peels
            The most years to leave out.

        Returns
        -------
        pandas.DataFrame
            The series of every refit. ``attrs["mohn_rho"]`` is Mohn's rho over those that converge.
        """
        return diagnostics.retrospective(self._optimum, peels)

    def profile(
        self, name: str | None = None, values: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """Refit with one quantity held at each of several values, and give the objective's parts.

        The parts lack their constants, so a profile cannot choose an sd or a sample size.

        Parameters
        ----------
        name
            A parameter, or a setting such as "natural_mortality". By default the first parameter.
        values
            Those to hold it at. By default, three standard errors either side of its estimate.
        """
        return diagnostics.profile(self._optimum, name, values)

    def jitter(self, starts: int = 20, sd: float = 0.3, seed: int = 1) -> pd.DataFrame:
        """Refit from scattered starts. A negative `difference` is a better optimum than this fit's.

        Parameters
        ----------
        starts
            The number of refits.
        sd
            How far the starting parameters are scattered about neutral values.
        seed
            For the scatter.
        """
        return diagnostics.jitter(self._optimum, starts, sd, seed)

    def to_stock(self, name: str = "fitted", *, draws: int = 500, seed: int = 1) -> Stock:
        """Make an operating model whose draws carry this fit's uncertainty.

        Its history takes the fitted catches, and its past observations are the real ones. Future
        observation errors are the size of the residuals. A fit with warnings is refused.

        Parameters
        ----------
        name
            The stock's name.
        draws
            The number of histories, each of which fits the data.
        seed
            For the draws.
        """
        return condition(self._optimum, name, draws, seed)

    @property
    def plot(self) -> FitPlots:
        """Matplotlib figures, as in `fit.plot.residuals()`."""
        from estimators.fit.plots import FitPlots

        return FitPlots(self._optimum)
