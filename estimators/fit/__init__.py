"""A fit on its own: estimates with standard errors, and the checks that a review asks for."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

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

if TYPE_CHECKING:
    from estimators.fit.plots import FitPlots


def assess(
    method: Method, data: Observations | str | Path | Any, assumptions: Assumptions | None = None
) -> Fit:
    """Fit a method to `Observations`, a path or a DataFrame. `assumptions` replace a file's own."""
    if not isinstance(method, Method):
        raise InputError(f"assess needs a method, such as CatchAtAge(), not {method!r}")
    if not isinstance(data, Observations):
        method, data, found = read_for(method, Path(data) if isinstance(data, str) else data)
        assumptions = assumptions or found
    return Fit(method, of_abundance(data), assumptions)


class Fit:
    """Made by `assess`. Read `warnings` before any number."""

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
        """Reasons not to trust the fit."""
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
        """Each composition's mean sample size as given, and as its residuals suggest."""
        return diagnostics.sample_sizes(self._optimum.compare(self._optimum.x))

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """The series refitted without the last 0 to `peels` years. `attrs["mohn_rho"]` has rho."""
        return diagnostics.retrospective(self._optimum, peels)

    def profile(
        self, name: str | None = None, values: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The components, with one parameter or one of the method's settings held at each value.

        By default, the method's first parameter, over three standard errors either side.
        """
        return diagnostics.profile(self._optimum, name, values)

    def jitter(self, starts: int = 20, sd: float = 0.3, seed: int = 1) -> pd.DataFrame:
        """Refits from scattered starts. A negative `difference` is a better optimum than ours."""
        return diagnostics.jitter(self._optimum, starts, sd, seed)

    def to_stock(self, name: str = "fitted", *, draws: int = 500, seed: int = 1) -> Stock:
        """An operating model whose draws carry this fit's joint uncertainty.

        Its history takes the fitted catches, its past observations are the real ones, and its
        future observation errors are the size of the residuals.
        """
        return condition(self._optimum, name, draws, seed)

    @property
    def plot(self) -> FitPlots:
        """Matplotlib figures, as in `fit.plot.residuals()`."""
        from estimators.fit.plots import FitPlots

        return FitPlots(self._optimum)
