"""The settings of `CatchAtAge`."""

from dataclasses import dataclass

from estimators.fitting.forecast import ShortTermForecast, check_forecast
from estimators.fitting.method import Method
from estimators.fitting.recruits import RECRUITMENT
from estimators.fitting.settings import Assuming
from operating_models.errors import check_choice, check_range


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtAge(Assuming, Method):
    """A statistical catch-at-age model, fitted to catches, indices and any age compositions.

    It estimates recruits, each step's F, the first year's numbers and selectivities. The model of
    Díaz et al. (2010) is ``recruitment="independent", dome_sd=0, change_sd=0, reweight=False,
    f_priors=False``.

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
    recruitment
        With "autocorrelated", log recruits vary about the assumed stock-recruit curve, and a year
        class resembles the one before. With "independent", each varies about the mean of all years.
    recruitment_sd
        The sd of what is new in each year class, on the log scale.
    selectivity
        The curve of the fleet and of each survey with ages: "logistic", or "free" for a value at
        each age.
    dome_sd
        How far a logistic may bend, as into a dome: the sd of the change in its logarithm over each
        of up to eight runs of ages. At 0 it is exactly a logistic.
    change_sd
        How fast the fleet's selectivity may change: the sd of a random walk over five years. At 0
        one curve stands for all years and seasons.
    reweight
        Whether the CVs of indices, the sample sizes and `recruitment_sd` are only taken as the best
        case. An index, a composition or recruits that stray further then count for less.
    f_priors
        Whether two weak priors hold the stock's size where the data say little of it: that the
        usual F is of the order of M, and that F before the data was half their first year's.
    compositions
        The errors at age: "multinomial", or "lognormal", the default for Lowestoft files only.
    composition_sd
        The sd of lognormal errors at age.
    mean_over_year
        Report biomass, spawning biomass and recruits as Díaz et al. do: means over the step, not
        values at one moment.
    forecast
        A `ShortTermForecast`, which says how to get from the last data to the advice period.

    Examples
    --------
    >>> method = mse.CatchAtAge(natural_mortality=0.3, selectivity="free")
    >>> procedure = mse.Procedure(mse.SprRate(0.4), method)
    """

    recruitment: str = "autocorrelated"
    recruitment_sd: float = 0.5
    selectivity: str = "logistic"
    dome_sd: float = 0.5
    change_sd: float = 0.15
    reweight: bool = True
    f_priors: bool = True
    mean_over_year: bool = False
    compositions: str | None = None
    composition_sd: float = 0.3
    forecast: ShortTermForecast | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_forecast(self.forecast)
        check_choice("recruitment", self.recruitment, RECRUITMENT)
        check_choice("selectivity", self.selectivity, ("logistic", "free"))
        check_choice("compositions", self.compositions, (None, "multinomial", "lognormal"))
        for name in ("recruitment_sd", "composition_sd"):
            check_range(name, getattr(self, name), above=0)
        for name in ("dome_sd", "change_sd"):
            check_range(name, getattr(self, name), at_least=0)
