"""The depletion estimator for a fishery that lives on one cohort (IATTC 2016, for dorado)."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from estimators.base import Assuming
from estimators.depletion_model import DepletionModel
from estimators.method import Method
from estimators.settings import settle_indices
from operating_models.arrays import Values, settle
from operating_models.assumptions import Assumptions
from operating_models.errors import InputError, check_choice, check_range, check_whole, warn
from operating_models.observations import Observations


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

    def start(self, assumptions: Assumptions | None) -> DepletionModel:
        if assumptions is None:
            for name in {*self._biology(), "steepness", "age"} - {"natural_mortality"}:
                if getattr(self, name) is not None:
                    hint = "; the weight of a fish by month is catch_weight" * (name == "weight")
                    raise InputError(f"Depletion has no use for {name} without assumptions{hint}")
            return DepletionModel(self, None)
        if self.catch_weight is not None:
            raise InputError("with assumptions, give Depletion a weight by age, not a catch_weight")
        return DepletionModel(self, self._assume(assumptions))

    def _read(self, source: Path | Any) -> tuple[Method, Observations, None]:
        from estimators.series_data import read_series

        data = read_series(source, indices=self.indices, timing=self.timing, measure=self.measure)
        if data.dated and self.model > 1 and data.weight is None and self.catch_weight is None:
            said = "there is no weight of a fish by month, so the catch is taken to be in numbers"
            warn(f"{source if isinstance(source, Path) else 'the table'}: {said}")
        closed = self.natural_mortality is None and not data.dated  # as Leslie and DeLury assume
        own = replace(
            self,
            natural_mortality=0.0 if closed else self.natural_mortality,
            catch_weight=data.weight if self.catch_weight is None else self.catch_weight,
            estimate_cv=not data.states_cv if self.estimate_cv is None else self.estimate_cv,
            indices=None,
        )
        return own, data.observations, None
