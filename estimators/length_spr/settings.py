"""The settings of `LengthSpr`."""

from dataclasses import dataclass

from estimators.fitting.method import Method
from estimators.lengths.life_history import LifeHistory
from operating_models.errors import check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class LengthSpr(LifeHistory, Method):
    """An estimator of F and spawning per recruit from the lengths of the catch alone.

    This is MODACT (Canales et al. 2019). It assumes that recruitment, F and a logistic selectivity
    have long been constant. It gives a rule `f`, `depletion` and `reference_f`, but nothing in
    tonnes.

    Parameters
    ----------
    linf, k, natural_mortality, maturity_length
        The life history, as in `CatchAtLength`. A table needs these four. In the loop they default
        to the stock's.
    first_length, sd_intercept, sd_slope, length_weight, max_age, spawning_time
        More of it, as in `CatchAtLength`. Weight is by default the cube of length.
    weight, maturity, fecundity
        Values by age, in place of those by length.
    steepness
        Turns spawning per recruit into depletion. By default 1, so that they are equal.
    steps_per_year
        Cohorts a year. By default, enough that k is at most 0.1 a step; or 1 if `first_length`,
        `spawning_time` or values by age are given.
    estimate
        Settings of growth to estimate, each with the sd of its logarithm's prior, as in ``{"linf":
        0.1}``. All years share them.
    years
        The samples of this many years, counted back from the last, share one estimate. In the loop
        only the latest are used.
    sample_size
        The most fish that a table's sample counts for, unless it has a column `samples`.
    bin_width
        Groups single fish's lengths, or counts in finer bins.

    Examples
    --------
    >>> lengths = pd.DataFrame({"length": range(35, 100, 10), "2023": [7, 60, 95, 55, 31, 11, 2]})
    >>> method = mse.LengthSpr(linf=100, k=0.2, natural_mortality=0.3, maturity_length=(66, 70))
    >>> spr = mse.assess(method, lengths).series["spr"]
    """

    years: int = 1
    sample_size: float = 200.0
    bin_width: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("years", self.years, 1)
        self._check("sample_size", "bin_width", above=0)
