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
    """The true stock and its true reference points. With no gap after the data, it also knows
    the recruits that will arrive within the advice period."""


@dataclass(frozen=True)
class Shortcut:
    """The truth, with all numbers of fish multiplied by an error whose mean is `bias`.

    The error's logarithm is a stationary yearly AR(1), whose marginal sd is `sigma`. Reference
    points and unfished levels stay true. It knows nothing of the future: recruits that have yet
    to arrive are expected to follow the curve.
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
