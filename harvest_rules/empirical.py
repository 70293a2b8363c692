"""Rules that follow an indicator, for the `NoModel` estimator.

Where the years that a rule looks at hold no data, the catch stays as it was.
"""

from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate, to_own_lag
from estimators.indicators import known_mean
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError, check_number, check_range, check_whole


@dataclass(frozen=True)
class IndexRatio:
    """A rule that scales the last catch by the trend in an index.

    The trend is the index's recent mean over its earlier mean. If either has no data, the catch
    stays the same. Give the procedure a `floor`, or it cannot start again after a year with no
    catch.

    Parameters
    ----------
    recent
        The number of last years in the recent mean.
    earlier
        The number of years before those in the earlier mean.

    Examples
    --------
    >>> two_over_three = mse.Procedure(mse.IndexRatio(2, 3), mse.NoModel(), max_change=0.2)
    """

    recent: int = 2
    earlier: int = 3

    def __post_init__(self) -> None:
        check_whole("recent", self.recent, 1)
        check_whole("earlier", self.earlier, 1)

    def __call__(self, estimate: Estimate) -> Array:
        index = to_own_lag(estimate, "index")
        now = known_mean(index[:, -self.recent :])
        before = known_mean(index[:, -self.recent - self.earlier : -self.recent])
        return estimate.last_catch * np.nan_to_num(ratio(now, before, 1.0), nan=1.0)


@dataclass(frozen=True)
class IndexTarget:
    """A rule that advises a catch in proportion to an index.

    If the last years have no data, the catch stays the same.

    Parameters
    ----------
    catch
        Tonnes a year, when the index is at its target.
    target
        A value of the index, or the (first, last) years whose mean it is.
    years
        The index is the mean of this many last years.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.IndexTarget(50_000, target=(2005, 2010)), mse.NoModel())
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
        level = ratio(known_mean(to_own_lag(estimate, "index")[:, -self.years :]), target, np.nan)
        return np.where(
            np.isnan(level), estimate.last_catch, self.catch * estimate.duration * level
        )


@dataclass(frozen=True)
class MeanLength:
    """A rule that scales the last catch by the mean length of the fish caught.

    The factor is (mean length / `target`) ** `gain`, or 1 if there are no data. Give the procedure
    a `floor`, or it cannot start again after a year with no catch.

    Parameters
    ----------
    target
        The mean length at which the catch stays the same, in the units of the length samples.
    years
        Mean length is averaged over this many last years.
    gain
        How strongly the catch responds.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.MeanLength(target=24), mse.NoModel(), floor=500)
    """

    target: float
    years: int = 1
    gain: float = 1.0

    def __post_init__(self) -> None:
        check_number("target", self.target, above=0)
        check_whole("years", self.years, 1)
        check_number("gain", self.gain, above=0)

    def __call__(self, estimate: Estimate) -> Array:
        level = known_mean(to_own_lag(estimate, "mean_length")[:, -self.years :]) / self.target
        return estimate.last_catch * np.nan_to_num(level, nan=1.0) ** self.gain
