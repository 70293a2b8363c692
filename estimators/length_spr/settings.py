"""The settings of `LengthSpr`."""

from dataclasses import dataclass

from estimators.fitting.method import Method
from estimators.lengths.life_history import LifeHistory
from operating_models.errors import check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class LengthSpr(LifeHistory, Method):
    """Estimates F and a logistic selectivity at age, as if they and recruitment never changed.

    The samples of each `years` years, counted back from the last, share one estimate. In the loop
    only the latest are used. A table's sample counts as at most `sample_size` fish; give
    `bin_width` if its cells are single fish's lengths.
    """

    years: int = 1
    sample_size: float = 200.0
    bin_width: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("years", self.years, 1)
        self._check("sample_size", "bin_width", above=0)
