"""What an assessment takes as known."""

from dataclasses import dataclass

from operating_models.arrays import Values, settle
from operating_models.components import Biology, Recruitment, arrays_of, check_fits, settle_on_axes
from operating_models.errors import InputError
from operating_models.stock_recruit import ConstantRecruitment


@dataclass(frozen=True, eq=False)
class Assumptions:
    """An estimator's own biology, for one sex. The last year's values persist.

    Of `recruitment`, the curve's kind and steepness, the lag and the shares are used, never its
    scale. `catch_weight` is the mean weight of the fish killed, by default the stock's, and
    `landed_share` the share of that weight which is landed. Years count from the data's first.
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
