"""One deviation for all the recruits of a year, however many steps they arrive in."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array
from operating_models.deviations import Arrivals, Deviations
from operating_models.errors import InputError
from operating_models.streams import Stream


@dataclass(frozen=True)
class YearClasses:
    """`within` goes by year, so its autocorrelation is between years, not arrivals."""

    within: Deviations

    def __post_init__(self) -> None:
        if not isinstance(self.within, Deviations):
            raise InputError(f"within must be deviations such as Lognormal, not {self.within!r}")

    def _draw(self, arrivals: Arrivals, stream: Stream) -> Array:
        past_years = np.unique(arrivals.past_years)
        past = arrivals.past.reshape(len(arrivals.past), len(past_years), -1).mean(axis=2)
        future_years, place = np.unique(arrivals.future_years, return_inverse=True)
        return self.within._draw(Arrivals(past, past_years, future_years), stream)[:, place]
