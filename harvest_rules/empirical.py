"""Rules that follow an indicator, for the `NoModel` estimator.

Where the years that a rule looks at hold no data, the catch stays as it was.
"""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from estimators.indicators import known_mean
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError, check_number, check_range, check_whole


@dataclass(frozen=True)
class IndexRatio:
    """Scale the last catch by the index's last `recent` years over the `earlier` years before."""

    recent: int = 2
    earlier: int = 3

    def __post_init__(self) -> None:
        check_whole("recent", self.recent, 1)
        check_whole("earlier", self.earlier, 1)

    def __call__(self, estimate: Estimate) -> Array:
        now = known_mean(estimate.index[:, -self.recent :])
        before = known_mean(estimate.index[:, -self.recent - self.earlier : -self.recent])
        return estimate.last_catch * np.nan_to_num(ratio(now, before, 1.0), nan=1.0)


@dataclass(frozen=True)
class IndexTarget:
    """Land `catch` tonnes a year times the index of the last `years` over its `target`.

    The target is a value of the index, or the (first, last) years whose mean it is.
    """

    catch: float
    target: float | tuple[int, int]
    years: int = 3

    def __post_init__(self) -> None:
        check_number("catch", self.catch, at_least=0)
        check_range("target", self.target, above=0)
        check_whole("years", self.years, 1)
        if np.shape(self.target) not in ((), (2,)):
            raise InputError(f"target is a number, or (first, last) years, not {self.target}")

    def __call__(self, estimate: Estimate) -> Array:
        target = np.asarray(self.target)
        if target.ndim:
            years = estimate.data_years
            target = known_mean(estimate.index[:, (years >= target[0]) & (years <= target[1])])
            if np.isnan(target).any():
                raise InputError(f"the index has no value in the target years {self.target}")
        level = ratio(known_mean(estimate.index[:, -self.years :]), target, np.nan)
        return np.where(
            np.isnan(level), estimate.last_catch, self.catch * estimate.duration * level
        )


@dataclass(frozen=True)
class MeanLength:
    """Scale the last catch by the last `years`' mean length over `target`, to the power `gain`."""

    target: float
    years: int = 1
    gain: float = 1.0

    def __post_init__(self) -> None:
        check_number("target", self.target, above=0)
        check_whole("years", self.years, 1)
        check_number("gain", self.gain, above=0)

    def __call__(self, estimate: Estimate) -> Array:
        level = known_mean(estimate.mean_length[:, -self.years :]) / self.target
        return estimate.last_catch * np.nan_to_num(level, nan=1.0) ** self.gain
