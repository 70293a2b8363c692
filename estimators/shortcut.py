"""The only estimators that are given the truth."""

import math
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array
from operating_models.deviations import autoregress
from operating_models.errors import check_number, check_scale
from operating_models.numerics.streams import Stream


@dataclass(frozen=True)
class PerfectInformation:
    """An estimator that hands the rule the true stock and its true reference points.

    No manager has this, so it shows the best that a rule could do. With no gap after the data, it
    also knows the recruits that will arrive within the advice period.

    Examples
    --------
    >>> mse.Procedure(mse.SprRate(0.4)).estimator
    PerfectInformation()
    """


@dataclass(frozen=True)
class Shortcut:
    """An estimator that adds an error to the truth, in place of fitting an assessment.

    All numbers of fish are multiplied by a lognormal error. Reference points and unfished levels
    stay true. It knows nothing of the future: recruits that have yet to arrive are expected to
    follow the curve. It is fast, so screen rules with it, and confirm them with a real estimator.

    Parameters
    ----------
    bias
        The error's mean. At 1.2 the stock looks 20% larger than it is.
    sigma
        The marginal sd of the error's logarithm.
    rho
        The autocorrelation of that logarithm from year to year.

    Examples
    --------
    >>> optimist = mse.Procedure(mse.SprRate(0.4), mse.Shortcut(bias=1.2, sigma=0.3))
    """

    bias: float = 1.0
    sigma: float = 0.2
    rho: float = 0.5

    def __post_init__(self) -> None:
        check_number("bias", self.bias, above=0)
        check_number("sigma", self.sigma, at_least=0)
        check_scale(bias=self.bias, sigma=self.sigma)
        check_number("rho", self.rho, above=-1, below=1)


def shortcut_errors(shortcut: Shortcut, stream: Stream, years: int) -> Array:
    """Multipliers by (replicate, year of management)."""
    noise = shortcut.sigma * stream.normal(0, years + 1)
    series = autoregress(noise[:, 0], shortcut.rho, math.sqrt(1 - shortcut.rho**2) * noise[:, 1:])
    return shortcut.bias * np.exp(series - shortcut.sigma**2 / 2)
