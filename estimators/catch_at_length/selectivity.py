"""The catch-at-length model's selectivity: which curve serves each source in each step."""

import math
from collections.abc import Mapping

import numpy as np

from estimators.catch_at_length.kernel import FIRST_CURVE, Curves
from estimators.catch_at_length.settings import PARTS, CatchAtLength
from estimators.fitting import data_arrays
from estimators.lengths.kernel import Growth
from estimators.lengths.sizes import Sizes
from operating_models.arrays import Array
from operating_models.errors import check_choice
from operating_models.observations import Observations, Series

_PRIOR_SDS = {"peak": 0.3, "rise": 0.5, "fall": 0.0}
_BLOCK_YEARS = 7  # with lengths, in each of the fleet's blocks where the user gives none
_EARLY = 1e-6  # years; a block's start may be rounded


class Blocks:
    """Every block has its parameters from the first fit on, so more data never reorder them."""

    def __init__(self, settings: CatchAtLength, sizes: Sizes, observations: Observations) -> None:
        self.sizes, self.by_length = sizes, settings.selectivity_by == "length"
        biology, self.first_year = sizes.assumptions.biology, observations.first_year
        self.steps_per_year = biology.steps_per_year
        self.ages = np.tile(biology.ages, (len(sizes.mean), 1))
        if isinstance(settings.survey_blocks, Mapping):
            surveys = [series.name for series in observations.indices if _has_own(series)]
            for name in settings.survey_blocks:
                check_choice("a survey with lengths, in survey_blocks,", name, surveys)

        self.given: list[tuple[str, float, float]] = []  # as `quantities_for` takes them
        self.starts: list[Array] = []  # by source: the times at which its later blocks begin
        self.firsts: list[list[int]] = []  # by source and block: its peak among the quantities
        self.coverage = data_arrays.coverage(observations, len(biology.ages))
        for k, series in enumerate(observations.sources):
            if k and series.fishery:
                starts, firsts = self.starts[0], self.firsts[0]
                self.coverage[k] *= self.coverage[0]
            elif k == 0 or _has_own(series):
                starts, firsts = self._add(settings, "survey" if k else "fleet", series)
            else:
                starts, firsts = np.zeros(0), [-1]
            self.starts.append(starts)
            self.firsts.append(firsts)

    def block_at(self, k: int, steps: int) -> Array:
        time = self.first_year + np.arange(steps) / self.steps_per_year
        return np.searchsorted(self.starts[k], time + _EARLY)

    def curves(self, growth: Growth, steps: int) -> Curves:
        counts = [len(firsts) for firsts in self.firsts]
        shape = (sum(counts), *growth.mean.shape)
        return Curves(
            of_step=np.stack(
                [sum(counts[:k]) + self.block_at(k, steps) for k in range(len(counts))]
            ),
            first=np.concatenate(self.firsts),
            coverage=np.repeat(self.coverage, counts, axis=0),
            by_length=self.by_length,
            position=growth.mean if self.by_length else self.ages,
            values=np.zeros(shape),
            d_values=np.zeros(shape),
        )

    def selectivity(self, k: int, values: Array, steps: int, until: int) -> Array:
        """Source `k`'s curves by (draw, step, age). The block of the last of `steps` persists."""
        first = np.array(self.firsts[k])
        if first[0] < 0:
            return np.broadcast_to(self.coverage[k], (len(values), until, self.ages.shape[1]))
        position = self.sizes.lengths(values)[0] if self.by_length else self.ages[None]
        peak, rise, fall = (values[:, first + j, None, None] for j in range(3))
        past = position[:, None] - peak
        curves = self.coverage[k] * np.exp(-((past / np.where(past < 0, rise, fall)) ** 2) / 2)
        block = self.block_at(k, steps)[np.minimum(np.arange(until), steps - 1)]
        return curves[:, block, self.sizes.row_at(until)]

    def _add(self, settings: CatchAtLength, gear: str, series: Series) -> tuple[Array, list[int]]:
        name, times = series.name, getattr(settings, f"{gear}_blocks")
        if chosen := gear == "fleet" and times is None:
            times = self._even_blocks(series)
        times = times.get(name) if isinstance(times, Mapping) else times
        starts = np.array(() if times is None else times, dtype=float, ndmin=1)
        starts = starts[starts > self.first_year + _EARLY]
        firsts, defaults = [], self._defaults()
        for start in (self.first_year, *starts):
            firsts.append(FIRST_CURVE + len(self.given))
            for part in PARTS:
                setting = f"{gear}_{part}"
                sd = settings.estimate.get(setting, _PRIOR_SDS[part])
                value = getattr(settings, setting) or defaults[part]
                if sd and value == math.inf:
                    value = 4 * defaults["rise"]
                label = f"[{start:.6g}]" if len(starts) else ""
                label = "" if chosen and start == max(starts, default=0) else label
                self.given.append(
                    (f"{name if gear == 'survey' else gear}_{part}{label}", value, sd)
                )
        return starts, firsts

    def _even_blocks(self, catch: Series) -> Array:
        """Counted back from the latest lengths, so that the curve in use has a whole block."""
        if catch.at_length is None:
            return np.zeros(0)
        years = np.unique(
            np.flatnonzero((catch.at_length > 0).any(axis=(0, 2))) // self.steps_per_year
        )
        starts = years[_BLOCK_YEARS // 2 + 1 :][::-1][_BLOCK_YEARS - 1 :: _BLOCK_YEARS]
        return self.first_year + starts[::-1]

    def _defaults(self) -> dict[str, float]:
        """Flat-topped, with the peak where fish mature."""
        row = self.sizes.row_at(1)[0]
        position = (self.sizes.mean if self.by_length else self.ages)[row]
        peak = position[max(self.sizes.maturing_class, 1)]
        rise = max(peak - position[0], np.ptp(position) / 4) / 2
        return {"peak": peak, "rise": rise, "fall": math.inf}


def _has_own(series: Series) -> bool:
    """Whether an index's selectivity is unknown, and not the fleet's."""
    return not series.fishery and (series.at_length is not None or series.at_age is not None)
