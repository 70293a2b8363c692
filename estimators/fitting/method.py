"""The frame of an assessment method: one code for a fit on its own and for refits in the loop."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import singledispatch
from typing import Any, ClassVar, NamedTuple

import numpy as np

from estimators.estimate import Estimate, Uncertainty, with_uncertainty
from estimators.fitting.common_start import Common, Source, source_for
from estimators.fitting.optimiser import Fits, Kernels, prepare
from operating_models import Assumptions, Observations
from operating_models.arrays import Array
from operating_models.observations import of_abundance
from operating_models.simulation.assumed import Assumed

_STEP = 1e-6
_LEAST_CURVATURE = 0.1  # parameters are logarithms, and a flatter one would overflow when moved
_FAR, _FLAT = 3.0, 100.0  # on a plateau, a parameter is so far from neutral, with such a variance
_SAME_VALUE = 1e-3


class Compared(NamedTuple):
    """One source's data beside the model's expectation, by step. A gap is NaN in `observed`.

    For "values", which are lognormal, `weight` is the sd of the logarithm. For "age" and "length",
    rows are proportions over `classes` and `weight` is the effective sample size, or again
    an sd if they are `lognormal`.
    """

    source: str
    kind: str
    observed: Array
    expected: Array
    weight: Array
    classes: Array | None = None
    lognormal: bool = False


def units_of(assumptions: Assumptions) -> dict[str, str]:
    biology = assumptions.biology
    f = "a year" if biology.steps_per_year == 1 else "a step"
    return {"ssb": biology.spawning_unit, "biomass": "t", "recruits": biology.number_unit, "f": f}


class Likelihood(ABC):
    """A method's model, holding one batch's fits so that each starts where the last ended.

    A "problem" is the method's own named tuple of data, for its kernels. `x` holds parameters,
    one row for each replicate; when a fit stands alone, any number of rows of its one replicate.
    """

    kernels: ClassVar[Kernels]
    remainder: ClassVar[str] = "priors"  # what the objective holds besides the data and `penalties`
    gains_from_common_start: ClassVar[bool] = False
    common: Source | None = None
    fits: Fits | None = None
    assumptions: Assumed | None = None

    @abstractmethod
    def pose(self, observations: Observations) -> Any:
        """The problem. More data may only add parameters at the end of the vector."""

    @abstractmethod
    def neutral(self, problem: Any) -> Array:
        """Starting values from the data and the assumptions alone, (replicate, parameter)."""

    @abstractmethod
    def names(self, problem: Any) -> list[str]:
        """The parameters' names. The first is what a likelihood profile varies by default."""

    @abstractmethod
    def estimate(self, problem: Any, x: Array, failed: Array) -> Estimate:
        """What a rule sees, at the end of the data."""

    @abstractmethod
    def series(self, problem: Any, x: Array) -> dict[str, Array]:
        """Whichever the method has of ssb, biomass, recruits, f and others, by (row, step)."""

    @abstractmethod
    def compare(self, problem: Any, observations: Observations, x: Array) -> list[Compared]:
        """The first replicate's data against the expectation at one vector of parameters."""

    def minimise(self, problem: Any, fits: Fits, neutral: Array) -> None:
        self.kernels.fit(problem, fits, neutral)

    def stranded(self, problem: Any, fits: Fits, neutral: Array) -> Array:
        """Which fits ran onto a plateau, where the gradient is flat. A method adds its bounds."""
        flat: Array = (fits.variances > _FLAT) & (abs(fits.parameters - neutral) > _FAR)
        return np.asarray(flat.any(axis=1))

    def elsewhere(self, problem: Any, neutral: Array, rows: Array) -> Iterator[Array]:
        """Other starts for some `rows`: the neutral one, then a smaller and a larger stock."""
        for shift in (0.0, -1.0, 1.0):
            yield neutral + shift * (np.arange(neutral.shape[1]) == 0)

    def search(self, problem: Any, fits: Fits, neutral: Array) -> Array:
        """Minimise, and keep the best of other starts for a fit that fails or is stranded.

        Gives which replicates are still no place to start from.
        """

        def doubtful() -> Array:
            with np.errstate(all="ignore"):
                return fits.failed | self.stranded(problem, fits, neutral)

        self.minimise(problem, fits, neutral)
        if not (doubted := doubtful()).any():
            return doubted
        for start in self.elsewhere(problem, neutral, rows := np.flatnonzero(doubted)):
            start = np.where(fits.fixed, fits.parameters, start)
            other = prepare(start, fixed=fits.fixed, tolerance=fits.tolerance)
            self.kernels.fit(problem, other._replace(rows=rows), start)
            fits.evaluations[:] += other.evaluations
            lower = fits.failed | (other.value < fits.value - _SAME_VALUE)
            fits.take(other, ~other.failed & lower)
        return doubtful()

    def evaluate(self, problem: Any, replicate: int, x: Array, gradient: Array) -> float:
        """The objective. Its gradient is filled in."""
        return self.kernels.evaluate(problem, replicate, x, gradient)

    def fixed(self, problem: Any) -> Array | None:
        """Which parameters stay at their neutral values."""
        return None

    def derived(self, problem: Any, x: Array) -> dict[str, Array]:
        """Single quantities worth reporting, such as MSY, by row."""
        return {}

    def penalties(self, problem: Any, x: Array) -> dict[str, float]:
        """Parts of the objective at one vector, other than the data's, that deserve a name."""
        return {}

    def warnings(self, problem: Any, x: Array) -> list[str]:
        """The method's own reasons to distrust a converged fit, such as a value at a bound."""
        return []

    def units(self) -> dict[str, str]:
        """Of the series, for figures."""
        return units_of(self.assumptions) if self.assumptions else {"f": "a year"}

    def guess(self, problem: Any, neutral: Array, earlier: Array) -> Array:
        """Where a refit starts, given the parameters fitted to less data."""
        return np.concatenate([earlier, neutral[:, earlier.shape[1] :]], axis=1)

    def roots(self, problem: Any, x: Array) -> Array:
        """For each replicate, rows R with R'R the covariance of its parameters."""
        size, fixed = x.shape[1], self.fixed(problem)
        free = np.arange(size) if fixed is None else np.flatnonzero(~fixed)
        nudges = np.vstack([np.zeros(size), _STEP * np.eye(size)[free]])
        roots, gradients = np.zeros((len(x), len(free), size)), np.empty(nudges.shape)
        for r in range(len(x)):
            for nudge, gradient in zip(nudges, gradients, strict=True):
                self.evaluate(problem, r, x[r] + nudge, gradient)
            hessian = (gradients[1:] - gradients[0])[:, free] / _STEP
            if np.isfinite(hessian).all():
                curvatures, directions = np.linalg.eigh((hessian + hessian.T) / 2)
                roots[r][:, free] = (directions / np.sqrt(curvatures.clip(_LEAST_CURVATURE))).T
        return roots

    def with_states(
        self, problem: Any, x: Array, roots: Array, *, latest: bool
    ) -> tuple[Array, Array]:
        """`x` and its `roots`, widened by any random effects, which all that takes `x` then reads.

        With `latest`, only the errors that bear on the end of the data are needed.
        """
        return x, roots

    def uncertainty(self, problem: Any, x: Array, failed: Array) -> Uncertainty:
        """The errors of `estimate`. A failed fit has none."""
        x, roots = self.with_states(problem, x, self.roots(problem, x), latest=True)
        roots[failed] = 0.0

        def displaced(errors: Array) -> Estimate:
            moved = x.copy()
            for i in np.flatnonzero(errors.any(axis=0)):
                moved += errors[:, i, None] * roots[:, i]
            return self.estimate(problem, moved, failed)

        return Uncertainty(roots.shape[1], displaced)

    def __call__(self, observations: Observations) -> Estimate:
        problem = self.pose(of_abundance(observations))
        start = neutral = np.ascontiguousarray(self.neutral(problem))
        if self.fits is not None and self.fits.parameters.shape[1] <= neutral.shape[1]:
            start = self.guess(problem, neutral, self._usable)
            start = np.where(self._doubted[:, None], neutral, start)
        earlier = self.fits
        self.fits = fits = prepare(start, earlier, fixed=self.fixed(problem))
        if earlier is None:
            self._start_in_common(problem, fits, neutral)
        self._doubted: Array = self.search(problem, fits, neutral)
        fits.known[self._doubted] = 0
        # A failed fit's numbers may overflow; they are replaced, and the estimate says it failed.
        self._usable: Array = np.where(fits.failed[:, None], neutral, fits.parameters)
        x, estimate = self._usable, self.estimate(problem, self._usable, fits.failed)
        failed = estimate.failed
        return with_uncertainty(estimate, lambda: self.uncertainty(problem, x, failed))

    def _start_in_common(self, problem: Any, fits: Fits, neutral: Array) -> None:
        size = neutral.shape[1]

        def fit() -> Common | None:
            cold = prepare(neutral, fixed=fits.fixed)
            if self.search(problem, cold, neutral).any():
                return None
            # Begun again at the optimum, it measures the curvature there.
            self.kernels.fit(problem, exact := prepare(cold.parameters, fixed=fits.fixed), neutral)
            return Common((exact.parameters - neutral)[0], exact.inverse[0, :size, :size].copy())

        inputs = type(self), problem, neutral, fits.fixed
        if self.common and (found := self.common(inputs, fit)) and len(found.shift) == size:
            fits.parameters[:] += found.shift * ~fits.fixed
            fits.inverse[:, :size, :size], fits.known[:] = found.inverse, size


class Method:
    """A method's settings, as a frozen dataclass. It is an estimator for the loop.

    The `__init__` of its folder registers its likelihood and its reader with the functions below.
    """

    def start(self, assumptions: Assumptions | None) -> Likelihood:
        """Begin the fits of a batch of replicates. The loop calls this, and users need not.

        Parameters
        ----------
        assumptions
            The biology that managers believe, or None for a fit that needs none.
        """
        likelihood, source = likelihood_for(self, assumptions), source_for(self)
        likelihood.common = source if likelihood.gains_from_common_start else None
        return likelihood


@singledispatch
def likelihood_for(method: Method, assumptions: Assumptions | None) -> Likelihood:
    raise NotImplementedError


@singledispatch
def read_for(method: Method, source: Any) -> tuple[Method, Observations, Assumptions | None]:
    """The method with any settings that a file adds, and the data of a path or DataFrame."""
    raise NotImplementedError
