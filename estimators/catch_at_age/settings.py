"""The settings of `CatchAtAge`."""

from dataclasses import dataclass

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming
from operating_models.errors import check_choice, check_range


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtAge(Assuming, Method):
    """Estimates recruits, each step's F, the first year's numbers and selectivities.

    Catches and indices are lognormal. Age `compositions`, where there are any, are "multinomial",
    or "lognormal" with the sd `composition_sd`, which is the default for Lowestoft files only.
    Log recruits vary about their mean with the sd `recruitment_sd`. `selectivity` is "logistic",
    or "free" for a value at each age. With `mean_over_year`, biomass, spawning biomass and
    recruits are reported as Díaz et al. do: means over the step, not values at one moment.

    `forecast`, a `ShortTermForecast`, says how to get from the last data to the advice period.
    """

    recruitment_sd: float = 0.5
    selectivity: str = "logistic"
    mean_over_year: bool = False
    compositions: str | None = None
    composition_sd: float = 0.3
    forecast: ShortTermForecast | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        check_range("recruitment_sd", self.recruitment_sd, above=0)
        check_choice("selectivity", self.selectivity, ("logistic", "free"))
        check_choice("compositions", self.compositions, (None, "multinomial", "lognormal"))
        check_range("composition_sd", self.composition_sd, above=0)
