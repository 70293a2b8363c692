"""What an assessment takes as known."""

from dataclasses import dataclass

from operating_models.arrays import Values, settle
from operating_models.components import Biology, Recruitment, arrays_of, check_fits, settle_on_axes
from operating_models.errors import InputError
from operating_models.stock_recruit import ConstantRecruitment


@dataclass(frozen=True, eq=False)
class Assumptions:
    """The biology that an estimator believes, for one sex.

    Years count from the first of the data, and the last year's values persist.

    Parameters
    ----------
    biology
        Its ages, mortality, weights and maturity.
    recruitment
        Only the curve's kind and steepness, the lag and the shares are used. The fit finds the
        scale. By default recruitment is constant.
    catch_weight
        The mean weight at age of the fish killed. By default that of `biology`.
    landed_share
        The share of that weight which is landed.
    f_ages
        The (first, last) ages whose mean F is reported. By default F is the highest at age.
    max_f
        The highest F, per year.

    Examples
    --------
    >>> biology = mse.Biology(
    ...     ages=[1, 2, 3], natural_mortality=0.4, weight=[0.1, 0.3, 0.6], maturity=[0, 0.5, 1]
    ... )
    >>> assumptions = mse.Assumptions(biology, f_ages=(2, 3))
    """

    biology: Biology
    recruitment: Recruitment = Recruitment(ConstantRecruitment(1.0))  # noqa: RUF009
    catch_weight: Values = None
    landed_share: Values = 1.0
    f_ages: tuple[float, float] | None = None
    max_f: float = 3.0

    def __post_init__(self) -> None:
        if self.catch_weight is None:
            settle(self, catch_weight=self.biology.weight)
        settle_on_axes(self, "catch_weight")
        settle_on_axes(self, "landed_share", at_most=1)
        check_fits(self.biology, self)
        if any(v.ndim > 5 for part in (self, self.biology) for v in arrays_of(part).values()):
            raise InputError("an estimator's assumptions cannot go by area")
        if self.biology.sexes != 1:
            raise InputError("an estimator's assumptions are for one sex")
