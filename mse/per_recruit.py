"""Reference points straight from a table at age."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from operating_models.readers.at_age.per_recruit import read_stock


def per_recruit_points(
    table: Any,
    names: Sequence[str] | None = None,
    *,
    steepness: float | None = None,
    f_ages: tuple[float, float] | None = None,
) -> pd.Series:
    """Reference points of a path or DataFrame `age,natural_mortality,weight,maturity,selectivity`.

    The last age is a plus group, and `msy`, `bmsy` and `b0` are for an R0 of 1. Recruitment is
    Beverton-Holt; with no `steepness` it is constant, which makes FMSY the same as Fmax.
    """
    stock = read_stock(table, steepness=steepness, f_ages=f_ages)
    return stock.reference_points(names).iloc[0].rename("value").rename_axis("name")
