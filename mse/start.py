"""Where a procedure takes over from the management before it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from operating_models.arrays import settle
from operating_models.errors import InputError, check_number, check_whole


@dataclass(frozen=True, eq=False, kw_only=True)
class Start:
    """What is already settled when a procedure begins.

    Parameters
    ----------
    quota
        The quota in force, in tonnes a year. It holds until the first decision, and is what that
        decision's limit on change, `last_catch` and fallback refer to. By default, the last catch.
    catches
        Landings that are known or agreed, in tonnes by year, as in ``{2024: 53_000}``. They are
        taken with no implementation error, and the first decision comes after them.
    cycle
        A year with an assessment. No decision comes before it, and the others are the procedure's
        `interval` apart. By default, the first year after the known catches.

    Examples
    --------
    >>> start = mse.Start(quota=52_000, catches={2024: 49_300})
    >>> procedure = mse.Procedure(mse.SprRate(0.4), max_change=0.15, start=start)
    """

    quota: float | None = None
    catches: Mapping[int, float] = field(default_factory=dict)
    cycle: int | None = None

    def __post_init__(self) -> None:
        if self.quota is not None:
            check_number("the starting quota", self.quota, at_least=0)
        if self.cycle is not None:
            check_whole("cycle, a year,", self.cycle)
        if not isinstance(self.catches, Mapping):
            raise InputError(f"catches go by year, as in {{2024: 53_000}}, not {self.catches!r}")
        for year, catch in self.catches.items():
            check_whole("the year of a known catch", year)
            check_number(f"the catch of {year}", catch, at_least=0)
        settle(self, catches={int(year): float(catch) for year, catch in self.catches.items()})
