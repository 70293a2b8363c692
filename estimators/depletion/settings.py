"""The settings of `Depletion`."""

from dataclasses import dataclass

import numpy as np

from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming, settle_indices
from operating_models.arrays import Values, settle
from operating_models.errors import InputError, check_choice, check_range, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Depletion(Assuming, Method):
    """Follows each season's cohort down, as its CPUE falls and its catches mount.

    `model` is the step of the method: 1 fits CPUE alone, 2 adds catches, 3 a logistic selectivity
    by month, and 4 monthly deviations of ln F with the sd `deviation_sd`. CPUE follows the numbers
    alive, or with `selective_index` those selected. `season` is the first and last month fitted,
    counted from 1; by default, those with CPUE. Data with one step a year are a single season.

    With assumptions, the cohort is that of the given `age` at the season's start, or else that of
    most biomass. Without, `natural_mortality` is a yearly rate (by period, for numbered periods)
    and `catch_weight` the weight of a fish, by month of the season or by step of the data.

    `estimate_cv` rescales CVs to the residuals; by default only a table with no CVs has that done.
    `indices` names those to fit. A table's CPUE is taken at `timing` within its step (None for the
    mean), and its `measure` is "numbers" or "biomass".
    """

    model: int = 4
    season: tuple[int, int] | None = None
    deviation_sd: float = 1.0
    selective_index: bool = False
    age: float | None = None
    catch_weight: Values = None
    estimate_cv: bool | None = None
    indices: tuple[str, ...] | None = None
    timing: float | None = 0.0
    measure: str = "numbers"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("model", self.model, (1, 2, 3, 4))
        check_choice("measure", self.measure, ("numbers", "biomass"))
        check_range("deviation_sd", self.deviation_sd, above=0)
        if self.selective_index and self.model < 3:
            raise InputError(f"selective_index needs model 3 or 4; {self.model} has no selectivity")
        if self.season is not None:
            if np.shape(self.season) != (2,):
                raise InputError(f"season is two months, such as (10, 4), not {self.season!r}")
            for month in self.season:
                check_whole("a month of the season", month, 1)
            settle(self, season=tuple(self.season))
        if self.age is not None:
            check_range("age", self.age, at_least=0)
        if self.timing is not None:
            check_range("timing", self.timing, at_least=0, at_most=1)
        settle_indices(self)
