"""The periods that a reader may pick. Each has its own Monte Carlo errors in the page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.objectives import Objective
from mse.scoring.scorer import Years
from operating_models.arrays import Array


class Periods(NamedTuple):
    """`spans` begins with None, each scenario's whole run. A reader pairs `starts` and `ends`."""

    spans: list[Years]
    starts: list[int]
    ends: list[int]
    step: int


def periods_of(
    runs: Sequence[tuple[int, int]],
    objectives: Sequence[Objective],
    step: int = 1,
    yearly: bool = True,
) -> Periods:
    """The periods with ends on a grid of `step` years, the objectives', and any `yearly` ones.

    `runs` are the scenarios' (first, last) years. Doubling the step only leaves periods out.
    """
    years = sorted({year for first, last in runs for year in range(first, last + 1)})
    firsts, lasts = zip(*runs, strict=True)
    starts = [y for y in years if (y - years[0]) % step == 0 or y in firsts]
    ends = [y for y in years if (y + 1 - years[0]) % step == 0 or y in lasts]
    wanted = {(start, end) for start in starts for end in ends}
    wanted |= {(year, year) for year in years if yearly} | {o.years for o in objectives if o.years}
    spans = [(a, b) for a, b in sorted(wanted) if any(f <= a <= b <= z for f, z in runs)]
    return Periods([None, *spans], starts, ends, step)


class Windows:
    """Where each period lies among one scenario's years. One that overruns them is empty."""

    def __init__(self, spans: Sequence[Years], years: Array) -> None:
        first, last = np.array([span or (years[0], years[-1]) for span in spans]).T - years[0]
        inside = (first >= 0) & (last < len(years))
        self.start, self.stop = first * inside, (last + 1) * inside
        place = np.arange(len(years))
        self.holds = (self.start[:, None] <= place) & (place < self.stop[:, None])

    def sums(self, values: Array) -> Array:
        """From (replicate, year) to (period, replicate)."""
        running = np.zeros((values.shape[1] + 1, len(values)))
        np.cumsum(values.T, axis=0, out=running[1:])
        sums = running[self.stop]
        sums -= running[self.start]
        return sums
