"""A fit on its own: estimates with standard errors, and the checks that a review asks for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from estimators.age_structured import AgeStructured
from estimators.history import rebuild
from estimators.method import Compared, Method
from estimators.optimiser import Fits, prepare
from estimators.sweeps import by_step
from operating_models.arrays import Array, lazy
from operating_models.assumptions import Assumptions
from operating_models.errors import InputError
from operating_models.observations import Observations

if TYPE_CHECKING:
    import pandas as pd

    from estimators.fit_plots import FitPlots
    from operating_models.stock import Stock

_TOLERANCE = 1e-6  # tighter than in the loop, so that the Hessian is taken at the optimum
_STEP = 1e-5
_VAGUE_CV = 1.0


def assess(
    method: Method, data: Observations | str | Path | Any, assumptions: Assumptions | None = None
) -> Fit:
    """Fit a method to `Observations`, a path or a DataFrame. `assumptions` replace a file's own."""
    if not isinstance(method, Method):
        raise InputError(f"assess needs a method, such as CatchAtAge(), not {method!r}")
    if not isinstance(data, Observations):
        method, data, found = method._read(Path(data) if isinstance(data, str) else data)
        assumptions = assumptions or found
    return Fit(method, data, assumptions)


class Fit:
    """Made by `assess`. Read `warnings` before any number."""

    def __init__(
        self, method: Method, observations: Observations, assumptions: Assumptions | None
    ) -> None:
        if observations.replicates != 1:
            raise InputError(f"a fit takes one set of data, not {observations.replicates}")
        self.method, self.observations, self.assumptions = method, observations, assumptions
        self._model = method.start(assumptions)
        self._problem = self._model.pose(observations)
        self._neutral = np.array(self._model.neutral(self._problem), order="C")
        fits = self._descend(self._neutral[0])
        self._x, self._free = fits.parameters[0], np.flatnonzero(~fits.fixed)
        self.objective = float(fits.value[0])
        self.converged = not fits.failed[0]
        self._gradient = float(fits.gradient[0])

    def __repr__(self) -> str:
        state = "; ".join(self.warnings) or "converged"
        return f"<Fit of {type(self.method).__name__}, objective {self.objective:.2f}: {state}>"

    def _repr_html_(self) -> str:
        from operating_models.display import card

        lines = [f"Warning: {warning}." for warning in self.warnings] or ["It converged."]
        title, parts = f"Fit of {type(self.method).__name__}", self.components.rename_axis("source")
        return card(title, lines, parts.reset_index(), self.plot.series())

    @lazy
    def warnings(self) -> list[str]:
        """Reasons not to trust the fit."""
        with np.errstate(all="ignore"):
            found = self._model.doubts(self._problem, self._x)
        if not self.converged:
            return [f"the fit did not converge: its gradient is {self._gradient:.3g}", *found]
        if np.isnan(self._root).any():
            return ["the data do not determine every parameter: no standard errors", *found]
        series = self.series
        name = next((name for name in ("ssb", "biomass", "f") if name in series), None)
        if name and (cv := (series[f"{name}_se"] / series[name]).dropna().iloc[-1]) > _VAGUE_CV:
            found.append(f"the data say little: the last {name} has a CV of {cv:.2g}")
        return found

    @lazy
    def series(self) -> pd.DataFrame:
        """By step: `time`, what the method estimates, and each standard error as `NAME_se`."""
        import pandas as pd

        values, errors = self._propagate(self._model.series)
        errors = {f"{name}_se": error for name, error in errors.items()}
        return pd.DataFrame({"time": self._time, **values, **errors})

    @lazy
    def at_age(self) -> pd.DataFrame:
        """By `time` and `age`: the `numbers` at the start of the step, and the step's `f`."""
        import pandas as pd

        model, x, steps = self._model, self._x[None].copy(), self.observations.steps
        if not isinstance(model, AgeStructured):
            raise InputError(f"{type(self.method).__name__} has no numbers at age")
        assumed, history = model.assumed(self._problem, x), model.history(self._problem, x)
        ages, numbers = assumed.biology.ages, rebuild(assumed._model, history)[1].numbers[0, :steps]
        selectivity = by_step(history.selectivity, steps, assumed._model.steps)
        columns = {
            "time": np.repeat(self._time, len(ages)),
            "age": np.tile(ages, steps),
            "numbers": numbers.ravel(),
            "f": (history.fishing[0, :, None] * selectivity).ravel(),
        }
        return pd.DataFrame(columns)

    @lazy
    def parameters(self) -> pd.DataFrame:
        """The value and standard error of each derived quantity, then of each parameter."""
        import pandas as pd

        values, errors = self._propagate(self._model.derived)
        table = pd.DataFrame(
            {
                "value": [*values.values(), *self._x],
                "se": [*errors.values(), *np.sqrt((self._root**2).sum(axis=0))],
            },
            index=[*values, *self._model.names(self._problem)],
            dtype=float,
        )
        return table.rename_axis("name")

    @lazy
    def components(self) -> pd.Series:
        """The objective, a negative log-likelihood without its constants, by source."""
        from estimators.diagnostics import components

        return components(self, self._x, self.objective)

    @lazy
    def residuals(self) -> pd.DataFrame:
        """Each datum, its expectation and its standardised residual (Pearson's for a share)."""
        from estimators.diagnostics import residuals

        return residuals(self._compare(self._x), self._time)

    @lazy
    def sample_sizes(self) -> pd.DataFrame:
        """Each composition's mean sample size as given, and as its residuals suggest."""
        from estimators.diagnostics import sample_sizes

        return sample_sizes(self._compare(self._x))

    def retrospective(self, peels: int = 5) -> pd.DataFrame:
        """The series refitted without the last 0 to `peels` years. `attrs["mohn_rho"]` has rho."""
        from estimators.diagnostics import retrospective

        return retrospective(self, peels)

    def profile(
        self, name: str | None = None, values: Sequence[float] | None = None
    ) -> pd.DataFrame:
        """The components, with one parameter or one of the method's settings held at each value.

        By default, the method's first parameter, over three standard errors either side.
        """
        from estimators.diagnostics import profile

        return profile(self, name, values)

    def jitter(self, starts: int = 20, sd: float = 0.3, seed: int = 1) -> pd.DataFrame:
        """Refits from scattered starts. A negative `difference` is a better optimum than ours."""
        from estimators.diagnostics import jitter

        return jitter(self, starts, sd, seed)

    def to_stock(self, name: str = "fitted", *, draws: int = 500, seed: int = 1) -> Stock:
        """An operating model whose draws carry this fit's joint uncertainty.

        Its history takes the fitted catches, its past observations are the real ones, and its
        future observation errors are the size of the residuals.
        """
        from estimators.conditioning import condition

        return condition(self, name, draws, seed)

    @property
    def plot(self) -> FitPlots:
        """Matplotlib figures, as in `fit.plot.residuals()`."""
        from estimators.fit_plots import FitPlots

        return FitPlots(self)

    @property
    def _time(self) -> Array:
        time = self.observations.time
        return time.astype(int) if self.observations.steps_per_year == 1 else time

    def _compare(self, x: Array) -> list[Compared]:
        return self._model.compare(self._problem, self.observations, x)

    def _descend(self, start: Array, hold: int | None = None, retry: bool = True) -> Fits:
        """Fit from `start`, and polish a fit that converges."""
        model, problem = self._model, self._problem
        fits = prepare(start[None], fixed=model.fixed(problem))
        if hold is not None:
            fits.fixed[hold] = True
        model.minimise(problem, fits, self._neutral if retry else fits.parameters.copy())
        if fits.failed[0]:
            return fits
        finer = prepare(fits.parameters, fixed=fits.fixed, tolerance=_TOLERANCE)
        model.minimise(problem, finer, fits.parameters)
        better = finer.gradient[0] < fits.gradient[0]
        return finer._replace(tolerance=fits.tolerance) if better else fits

    @lazy
    def _root(self) -> Array:
        """Rows R with R'R the parameters' covariance; NaN if the Hessian is not positive."""
        free, size = self._free, len(self._x)
        gradients = np.empty((2, len(free), size))
        for side, sign in enumerate((1, -1)):
            for i, x in enumerate(self._x + sign * _STEP * np.eye(size)[free]):
                self._model.evaluate(self._problem, 0, x, gradients[side, i])
        hessian = (gradients[0] - gradients[1])[:, free] / (2 * _STEP)
        root = np.zeros((len(free), size))
        if self.converged and np.isfinite(hessian).all():
            curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
            # Below this, a curvature cannot be told from the differences' own error.
            if curvatures[0] > max(1e-11 * curvatures[-1], 1e-5):
                root[:, free] = (directions / np.sqrt(curvatures)).T
                return root
        return np.full(root.shape, np.nan)

    def _propagate(
        self, compute: Callable[[Any, Array], dict[str, Array]]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Quantities at the optimum, and their standard errors by the delta method."""
        with np.errstate(all="ignore"):
            values = {k: v[0] for k, v in compute(self._problem, self._x[None].copy()).items()}
        if np.isnan(self._root).any():
            return values, {name: value * np.nan for name, value in values.items()}
        steps = 1e-4 / np.abs(self._root).max(axis=1).clip(min=1)
        up, down = (
            compute(self._problem, self._x + sign * steps[:, None] * self._root) for sign in (1, -1)
        )
        slopes = {name: (up[name] - down[name]).T / (2 * steps) for name in values}
        return values, {name: np.sqrt((slope**2).sum(axis=-1)) for name, slope in slopes.items()}
