"""The settings of `Adapt`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming, settle_indices
from operating_models.arrays import settle
from operating_models.errors import InputError, check_range, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Adapt(Assuming, Method):
    """Takes the catch at age as exact, and estimates the last year's survivors.

    The F of the oldest age short of the plus group, and of the plus group, is `oldest_f_ratio`
    times the mean F of the `oldest_f_ages` ages before it: by default five, or half the ages if
    that is fewer. `year_weights` maps years to the weight of their surveys, by default 1.

    A survey has a q for each age, and one for all from
    `plateau_age` on; if its catchability is known, that is the plateau's prior, and the plateau is
    by default the older half of its ages. `indices` names the surveys to use. `shrinkage_sd` is the
    sd of two weak priors on the estimated cohorts: their log recruits, and the old ones' last ln F.

    The bootstrap, behind `fit.to_stock()`, draws M within the share `mortality_spread` either way,
    and resamples the lengths and age-length keys in `samples`, a path or a DataFrame.

    `forecast`, a `ShortTermForecast`, says how to get from the last data to the advice period.
    """

    oldest_f_ages: int | None = None
    oldest_f_ratio: float = 1.0
    year_weights: Mapping[int, float] | None = None
    plateau_age: float | None = None
    indices: tuple[str, ...] | None = None
    shrinkage_sd: float = 1.0
    mortality_spread: float = 0.1
    samples: Any = None
    forecast: ShortTermForecast | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        if self.oldest_f_ages is not None:
            check_whole("oldest_f_ages", self.oldest_f_ages, 1)
        check_range("oldest_f_ratio", self.oldest_f_ratio, above=0)
        check_range("shrinkage_sd", self.shrinkage_sd, above=0)
        check_range("mortality_spread", self.mortality_spread, at_least=0, below=1)
        if self.plateau_age is not None:
            check_range("plateau_age", self.plateau_age, at_least=0)
        if self.year_weights is not None:
            if not isinstance(self.year_weights, Mapping):
                raise InputError("year_weights maps years to weights, as in {1993: 0.25}")
            for year, weight in self.year_weights.items():
                check_whole("a year of year_weights", year)
                check_range(f"the weight of {year}", weight, at_least=0)
            settle(self, year_weights=dict(self.year_weights))
        settle_indices(self)
