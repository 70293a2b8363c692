"""A fishery: one or more stocks that the same effort takes."""

from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Values, settle
from operating_models.deviations import YearClasses, is_made_with
from operating_models.errors import InputError, check_range
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock


@dataclass(frozen=True, eq=False)
class Fishery:
    """A mixed fishery: several stocks that one effort takes together.

    An effort of 1 gives each stock the F of its recent years.

    Parameters
    ----------
    stocks
        A list of `Stock`. Their histories must end in the same year, and have the same steps.
    correlation
        Between the innovations of their log recruitment: one number, or a matrix.

    Examples
    --------
    >>> stocks = [mse.load_stock("ecuador_botella"), mse.load_stock("ecuador_macarela")]
    >>> mse.Fishery(stocks, correlation=0.3).last_year
    2017
    """

    stocks: tuple[Stock, ...]
    correlation: Values = 0.0

    def __post_init__(self) -> None:
        settle(self, stocks=tuple(self.stocks))
        if not self.stocks or not all(isinstance(stock, Stock) for stock in self.stocks):
            raise InputError(f"a fishery needs a list of one or more stocks, not {self.stocks!r}")
        if len({stock.name for stock in self.stocks}) < len(self.stocks):
            raise InputError("each stock of a fishery needs its own name")
        if len({(s.last_year, s.biology.steps_per_year) for s in self.stocks}) > 1:
            raise InputError("a fishery's stocks must share their last year and steps per year")
        check_range("correlation", self.correlation, above=-1, at_most=1)
        count, matrix = len(self.stocks), np.array(self.correlation, dtype=float)
        if matrix.ndim == 0:
            matrix = np.where(np.eye(count), 1.0, matrix)
        if (
            matrix.shape != (count, count)
            or not np.allclose(matrix, matrix.T)
            or not np.allclose(matrix.diagonal(), 1)
            or np.linalg.eigvalsh(matrix)[0] < 1e-9
        ):
            raise InputError(
                f"correlation must give a positive definite {count} by {count} correlation matrix"
            )
        if len(set(map(_deviations_a_year, self.stocks))) > 1 and (matrix != np.eye(count)).any():
            raise InputError("correlated stocks need the same number of deviations a year")
        settle(self, correlation=matrix)

    @property
    def last_year(self) -> int:
        """The last year of the stocks' histories."""
        return self.stocks[0].last_year

    @property
    def steps_per_year(self) -> int:
        """The number of steps in the stocks' year."""
        return self.stocks[0].biology.steps_per_year


def _deviations_a_year(stock: Stock) -> int:
    if is_made_with(stock.recruitment.deviations, YearClasses):
        return 1
    return int(np.count_nonzero(resolve(stock).recent_model.recruit_shares))
