"""Reference points straight from a table at age."""

from collections.abc import Sequence

import pandas as pd

from operating_models.readers.at_age.per_recruit import read_stock
from operating_models.tables.account import Source


def per_recruit_points(
    table: Source,
    names: Sequence[str] | None = None,
    *,
    steepness: float | None = None,
    f_ages: tuple[float, float] | None = None,
) -> pd.Series:
    """Work out reference points from a table by age.

    The last age is a plus group. `msy`, `bmsy` and `b0` are for an R0 of 1.

    Parameters
    ----------
    table
        A path, DataFrame or `Tables` with the columns `age`, `natural_mortality`, `weight`,
        `maturity` and `selectivity`. It may add `spawning_time`, `fishing_before_spawning`,
        `fecundity`, `discard_selectivity`, `catch_weight`, `landed_weight` and `discard_weight`.
    names
        The points wanted, as in `Stock.reference_points`.
    steepness
        Of a Beverton-Holt curve. By default recruitment is constant, so FMSY is Fmax.
    f_ages
        The (first, last) ages whose mean F is reported. By default F is the highest at age.

    Examples
    --------
    >>> table = pd.DataFrame({
    ...     "age": [1, 2, 3, 4],
    ...     "natural_mortality": 0.25,
    ...     "weight": [0.1, 0.4, 0.8, 1.4],
    ...     "maturity": [0, 0.3, 0.9, 1],
    ...     "selectivity": [0.1, 0.6, 1, 1],
    ... })
    >>> points = mse.per_recruit_points(table, ["f40", "fmsy"], steepness=0.75)
    """
    stock = read_stock(table, steepness=steepness, f_ages=f_ages)
    return stock.reference_points(names).iloc[0].rename("value").rename_axis("name")
