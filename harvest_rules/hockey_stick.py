"""A catch that follows several indices together, as tuna commissions' procedures do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.estimate import Estimate
from estimators.indicators import check_years
from operating_models.arrays import Array, settle
from operating_models.errors import check_number, check_whole


@dataclass(frozen=True)
class IndexHockeyStick:
    """A catch that rises in a straight line with a combined index, and is flat above a trigger.

    Parameters
    ----------
    catch
        Tonnes a year, at the trigger and above.
    trigger, limit
        Levels of the combined index, which is 1 in the reference years.
    minimum
        Tonnes a year, at the limit and below.
    reference_years
        The (first, last) years by whose mean each index is divided. By default, all the years of
        data at the first decision.
    years
        The combined index is the mean of this many last years.
    indices
        The names of the indices that are averaged. By default all.

    Examples
    --------
    >>> rule = mse.IndexHockeyStick(60_000, trigger=1, limit=0.3, reference_years=(2005, 2015))
    >>> procedure = mse.Procedure(rule, mse.NoModel())
    """

    catch: float
    trigger: float = 1.0
    limit: float = 0.0
    minimum: float = 0.0
    reference_years: tuple[int, int] | None = None
    years: int = 3
    indices: Sequence[str] | None = None

    def __post_init__(self) -> None:
        check_number("catch", self.catch, at_least=0)
        check_number("minimum", self.minimum, at_least=0, at_most=self.catch)
        check_number("limit", self.limit, at_least=0)
        check_number("trigger", self.trigger, above=self.limit)
        check_whole("years", self.years, 1)
        if self.reference_years is not None:
            check_years("reference_years", self.reference_years)
        if self.indices is not None:
            names = [self.indices] if isinstance(self.indices, str) else self.indices
            settle(self, indices=tuple(names))

    def __call__(self, estimate: Estimate) -> Array:
        level = estimate.combined_index(self.reference_years, self.years, self.indices)
        catch = np.interp(level, [self.limit, self.trigger], [self.minimum, self.catch])
        return np.asarray(catch * estimate.duration)
