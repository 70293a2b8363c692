"""The settings of `Depletion`."""

from dataclasses import dataclass

import numpy as np

from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming, settle_indices
from operating_models.arrays import Values, settle
from operating_models.errors import InputError, check_choice, check_range, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Depletion(Assuming, Method):
    """An estimator for a fishery that lives on one cohort a year.

    The faster CPUE falls, the fewer fish there were.
    It follows each season's cohort down as its catches mount (IATTC 2016). With no natural
    mortality it also fits a classic removal experiment.

    Parameters
    ----------
    natural_mortality
        A yearly rate, or a rate by period where the rows are numbered periods. By default the
        stock's in the loop, and 0 for numbered periods. Other data need it.
    weight, maturity, fecundity, steepness
        In the loop, the biology that it assumes, as in `CatchAtAge`.
    model
        1 fits CPUE alone, 2 adds catches, 3 adds a logistic selectivity by month, and 4 adds
        monthly deviations of F. Only 4 suits a fishery whose effort varies within the season.
    season
        The first and last month fitted, counted from 1. A stock's months count from the start of
        its own year. By default, those with CPUE. Data with one step a year are a single season.
    deviation_sd
        The sd of model 4's deviations of ln F.
    selective_index
        Whether CPUE follows the fish that are selected, and not all those alive.
    age
        In the loop, the cohort's age in years at the season's start. By default, that of most
        biomass.
    catch_weight
        The weight of a fish, by month of the season or by step of the data. By default a table's
        `weight` column, or else 1.
    estimate_cv
        Whether CVs are rescaled to the residuals. By default, only for a table with no CVs.
    indices
        The names of those to fit. By default all.
    timing
        When in its step a table's CPUE is taken, from 0 to 1. None is the mean over the step.
    measure
        Whether a table's CPUE counts "numbers" or "biomass".

    Examples
    --------
    >>> removals = pd.DataFrame({"catch": [400, 205, 98, 51], "effort": [1, 1, 1, 1]})
    >>> fit = mse.assess(mse.Depletion(model=2), removals)
    >>> round(float(fit.parameters.loc["initial_numbers", "value"]), -2)
    800.0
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
