"""One method fitted to one set of data, with the curvature that gives its errors."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from estimators.fitting.method import Compared, Method
from estimators.fitting.optimiser import Fits, prepare
from operating_models import Assumptions, InputError, Observations
from operating_models.arrays import Array, lazy

_TOLERANCE = 1e-6  # tighter than in the loop, so that the Hessian is taken at the optimum
_STEP = 1e-5
_VAGUE_CV = 1.0
_MOST_ROWS = 500  # histories in memory at once


class Optimum:
    """`x` holds the parameters, of which those at the places `free` were estimated."""

    def __init__(
        self, method: Method, observations: Observations, assumptions: Assumptions | None
    ) -> None:
        if observations.replicates != 1:
            raise InputError(f"a fit takes one set of data, not {observations.replicates}")
        self.method, self.observations, self.assumptions = method, observations, assumptions
        self.model = method.start(assumptions)
        self.problem = self.model.pose(observations)
        self.neutral = np.array(self.model.neutral(self.problem), order="C")
        fits = self.descend(self.neutral[0])
        self.x, self.free = fits.parameters[0], np.flatnonzero(~fits.fixed)
        self.objective = float(fits.value[0])
        self.converged = not fits.failed[0]
        self._gradient = float(fits.gradient[0])

    @lazy
    def warnings(self) -> list[str]:
        with np.errstate(all="ignore"):
            found = self.model.warnings(self.problem, self.x)
        if not self.converged:
            return [f"the fit did not converge: its gradient is {self._gradient:.3g}", *found]
        if np.isnan(self.root).any():
            return ["the data do not determine every parameter: no standard errors", *found]
        series = self.series
        name = next((name for name in ("ssb", "biomass", "f") if name in series), None)
        if name and (cv := (series[f"{name}_se"] / series[name]).dropna().iloc[-1]) > _VAGUE_CV:
            found.append(f"the data say little: the last {name} has a CV of {cv:.2g}")
        return found

    @lazy
    def series(self) -> pd.DataFrame:
        values, errors = self.propagate(self.model.series)
        errors = {f"{name}_se": error for name, error in errors.items()}
        return pd.DataFrame({"time": self.time, **values, **errors})

    @property
    def time(self) -> Array:
        time = self.observations.time
        return time.astype(int) if self.observations.steps_per_year == 1 else time

    def compare(self, x: Array) -> list[Compared]:
        return self.model.compare(self.problem, self.observations, x)

    def descend(self, start: Array, hold: int | None = None, retry: bool = True) -> Fits:
        """Fit from `start`, and polish a fit that converges."""
        model, problem = self.model, self.problem
        fits = prepare(start[None], fixed=model.fixed(problem))
        if hold is not None:
            fits.fixed[hold] = True
        if retry:
            model.search(problem, fits, self.neutral)
        else:
            model.minimise(problem, fits, fits.parameters.copy())
        if fits.failed[0]:
            return fits
        finer = prepare(fits.parameters, fixed=fits.fixed, tolerance=_TOLERANCE)
        model.minimise(problem, finer, fits.parameters)
        better = finer.gradient[0] < fits.gradient[0]
        return finer._replace(tolerance=fits.tolerance) if better else fits

    @lazy
    def root(self) -> Array:
        """Rows R with R'R the parameters' covariance; NaN if the Hessian is not positive."""
        free, size = self.free, len(self.x)
        gradients = np.empty((2, len(free), size))
        for side, sign in enumerate((1, -1)):
            for i, x in enumerate(self.x + sign * _STEP * np.eye(size)[free]):
                self.model.evaluate(self.problem, 0, x, gradients[side, i])
        hessian = (gradients[0] - gradients[1])[:, free] / (2 * _STEP)
        root = np.zeros((len(free), size))
        if self.converged and np.isfinite(hessian).all():
            curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
            # Below this, a curvature cannot be told from the differences' own error.
            if curvatures[0] > max(1e-11 * curvatures[-1], 1e-5):
                root[:, free] = (directions / np.sqrt(curvatures)).T
                return root
        return np.full(root.shape, np.nan)

    def propagate(
        self, compute: Callable[[Any, Array], dict[str, Array]]
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Quantities at the optimum, and their standard errors by the delta method."""
        with np.errstate(all="ignore"):
            values = {k: v[0] for k, v in compute(self.problem, self.x[None].copy()).items()}
        if np.isnan(self.root).any():
            return values, {name: value * np.nan for name, value in values.items()}
        slopes = self.slopes(compute)
        return values, {name: np.sqrt((slope**2).sum(axis=-1)) for name, slope in slopes.items()}

    @lazy
    def joint(self) -> tuple[Array, Array]:
        """`x` and `root`, with the method's random effects."""
        x, root = self.model.with_states(self.problem, self.x[None], self.root[None], latest=False)
        return x[0], root[0]

    def slopes(self, compute: Callable[[Any, Array], dict[str, Array]]) -> dict[str, Array]:
        """Of quantities by each row of the joint root, which is their last axis."""
        x, root = self.joint
        parts = []
        for rows in np.array_split(root, len(root) // _MOST_ROWS + 1):
            steps = 1e-4 / np.abs(rows).max(axis=1).clip(min=1)
            up, down = (compute(self.problem, x + sign * steps[:, None] * rows) for sign in (1, -1))
            parts.append({name: (up[name] - down[name]).T / (2 * steps) for name in up})
        return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
