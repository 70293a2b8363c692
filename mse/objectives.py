"""What managers require of a procedure."""

from dataclasses import KW_ONLY, dataclass

from operating_models.arrays import settle
from operating_models.errors import InputError, check_range


@dataclass(frozen=True)
class Objective:
    """A bound on a metric of the summary, over all years or over `years`, (first, last).

    "A risk of at most 5% in every year" is `Objective("p_ssb_below_limit_max", at_most=0.05)`.
    """

    metric: str
    _: KW_ONLY
    at_most: float | None = None
    at_least: float | None = None
    years: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        if (self.at_most is None) == (self.at_least is None):
            raise InputError(f"the objective on {self.metric} needs one of at_most and at_least")
        check_range("an objective's bound", self.at_least if self.at_most is None else self.at_most)
        if self.years is not None:
            settle(self, years=tuple(self.years))
