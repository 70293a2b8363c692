"""The settings of `Adapt`."""

from collections.abc import Mapping
from dataclasses import dataclass

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.settings import Assuming, settle_indices
from operating_models.arrays import settle
from operating_models.errors import InputError, check_range, check_whole
from operating_models.tables.account import Source


@dataclass(frozen=True, eq=False, kw_only=True)
class Adapt(Assuming, Method):
    """An estimator: ADAPT, a virtual population analysis tuned to surveys at age.

    It takes the catch at age as exact, works each cohort backward, and estimates the last year's
    survivors. It needs one step a year. The method is that of Payá, Ehrhardt and Aguayo (1997).

    Parameters
    ----------
    natural_mortality
        The M that it assumes, a yearly rate: a number, a list by age, or values from `by`. This and
        the next four default to the values in the data or, in the loop, to those of the stock that
        managers believe.
    weight, maturity, fecundity
        Its assumed values at age, as in `Biology`. For a stock of two sexes, give the females'
        maturity and fecundity.
    steepness
        Of its assumed stock-recruit curve. A Ricker curve stays one, and any other becomes a
        Beverton-Holt.
    oldest_f_ages
        The F of the oldest true age, and of the plus group, is tied to the mean F of this many ages
        before it. By default five, or half the ages if that is fewer. Payá et al. used 2.
    oldest_f_ratio
        The oldest F over that mean.
    year_weights
        The weight of each year's surveys, as in ``{1993: 0.5}``. A year not named has 1.
    plateau_age
        A survey has one catchability for all ages from this on. By default each age has its own. If
        the survey's catchability is known, it is the plateau's prior, and the plateau is by default
        the older half of the ages.
    indices
        The names of the surveys to use. By default, all that have ages.
    shrinkage_sd
        The sd of two weak priors on the estimated cohorts: on their log recruits, and on the old
        ones' last ln F. A large value turns them off.
    mortality_spread
        The bootstrap of `Fit.to_stock` draws M within this share either way.
    samples
        A table of lengths and age-length keys for the bootstrap to resample: a path or a DataFrame.
    forecast
        A `ShortTermForecast`: how to get from the last data to the advice period.

    Examples
    --------
    >>> method = mse.Adapt(oldest_f_ages=3, year_weights={1993: 0.5})
    >>> procedure = mse.Procedure(mse.SprRate(0.4), method)
    """

    oldest_f_ages: int | None = None
    oldest_f_ratio: float = 1.0
    year_weights: Mapping[int, float] | None = None
    plateau_age: float | None = None
    indices: tuple[str, ...] | None = None
    shrinkage_sd: float = 1.0
    mortality_spread: float = 0.1
    samples: Source | None = None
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
