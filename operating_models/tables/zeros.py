"""Zeros that stand for missing values in a table of biology at age."""

from collections.abc import Mapping

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.errors import warn

_NEVER_FALL_TO_ZERO = ("weight", "maturity", "fecundity", "natural_mortality")


def without_false_zeros(
    arrays: Mapping[str, Array], years: Array, ages: Array, source: str
) -> dict[str, Array]:
    """Give each its age's mean over the other years. Arrays go by (draw, year, sex, age)."""
    filled = dict(arrays)
    for name in (name for name in _NEVER_FALL_TO_ZERO if name in arrays):
        values = arrays[name]
        known = values > 0
        mean = ratio(values.sum(axis=1, keepdims=True), known.sum(axis=1, keepdims=True))
        # The youngest fish may truly weigh nothing or be immature, but not those older.
        false = np.logical_or.accumulate(known, axis=3)
        false |= (mean > 0) & (name == "natural_mortality" or ~known.any(axis=3, keepdims=True))
        if name == "weight" and "maturity" in arrays:
            false |= (mean > 0) & (arrays["maturity"] > 0).any(axis=(0, 2), keepdims=True)
        false &= ~known
        for cells, fate in (
            (false & (mean > 0), "taken as missing, and given that age's mean in other years"),
            (false & (mean == 0), "kept, as no year has a value; is it missing?"),
        ):
            if len(places := np.argwhere(cells.any(axis=(0, 2)))):
                more = f" and in {len(places) - 1} more cells" * (len(places) > 1)
                where = f"in {years[places[0, 0]]:g} at age {ages[places[0, 1]]:g}{more}"
                warn(f"{source}: {name} is 0 {where}: {fate}")
        filled[name] = np.where(false, mean, values)
    return filled
