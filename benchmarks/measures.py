"""What the benchmarks share: the cases, the clocks and a row of the table."""

import platform
import re
import resource
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import psutil

import mse
from estimators.fitting.method import Likelihood, Method
from estimators.fitting.optimiser import Fits
from operating_models.arrays import Array
from operating_models.assumptions import Assumptions
from operating_models.observations import Observations


class Row(NamedTuple):
    measure: str
    ratio: float
    target: float | None
    at_most: bool
    detail: str

    def __str__(self) -> str:
        if self.target is None:
            return f"| {self.measure} | {self.ratio:.3g} | | | {self.detail} |"
        met = self.ratio <= self.target if self.at_most else self.ratio >= self.target
        target = f"at {'most' if self.at_most else 'least'} {self.target:g}"
        cells = self.measure, f"{self.ratio:.3g}", target, "met" if met else "missed", self.detail
        return f"| {' | '.join(cells)} |"


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    return (
        f"{named[1] if named else platform.machine()}, {psutil.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB; Python {platform.python_version()}, "
        f"numba {numba.__version__}; load average {psutil.getloadavg()[0]:.2f}"
    )


def peak_memory() -> int:
    """This process's highest resident bytes. On Linux, `getrusage` would count its parent's."""
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+)", status.read_text())):
        return 1024 * int(found[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def hake(procedure: mse.Procedure, replicates: int, years: int = 20) -> mse.Experiment:
    """Chilean hake: 12 ages, two sexes and 29 years of history."""
    stock = mse.load_stock("chilean_hake")
    return mse.Experiment({"base": stock}, {"rule": procedure}, years=years, replicates=replicates)


def assessed(estimator: Any = None) -> mse.Procedure:
    return mse.Procedure(mse.SprRate(0.4), estimator or mse.CatchAtAge())


def shortcut() -> mse.Procedure:
    return mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.thread_time) -> float:
    began = clock()
    work()
    return clock() - began


def in_turn(rounds: int, pair: Callable[[], tuple[float, float]]) -> tuple[float, float]:
    """The pair of times with the median ratio. Taking turns gives both sides the same machine."""
    pairs = {first / second: (first, second) for first, second in (pair() for _ in range(rounds))}
    return pairs[statistics.median_low(pairs)]


class Refit(NamedTuple):
    """One year's fits of a batch."""

    optimising: float  # CPU seconds in the optimiser
    fitting: float  # the same, with laying out the data and the starting values
    parameters: int
    problem: Any = None
    start: Any = None
    fits: Any = None


@dataclass(frozen=True)
class Watched:
    """An estimator that keeps a log of another's fits."""

    method: Method
    keep: bool = False  # whether to log each problem and its answer, as well as the times
    log: list[Refit] = field(default_factory=list)

    def start(self, assumptions: Assumptions) -> Callable[[Observations], mse.Estimate]:
        likelihood: Likelihood = self.method.start(assumptions)
        minimise, began = likelihood.minimise, 0.0

        def timed(problem: Any, fits: Fits, neutral: Array) -> None:
            kept = (problem, np.array(fits.parameters), fits) if self.keep else ()
            optimising = seconds(lambda: minimise(problem, fits, neutral))
            self.log.append(Refit(optimising, time.thread_time() - began, neutral.shape[1], *kept))

        def assess(observations: Observations) -> mse.Estimate:
            nonlocal began
            began = time.thread_time()
            return likelihood(observations)

        likelihood.minimise = timed  # type: ignore[method-assign]
        return assess
