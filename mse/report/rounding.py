"""Numbers as short JSON."""

from typing import Any

import numpy as np

from operating_models.arrays import Values


def rounded(values: Values, digits: int = 4) -> Any:
    """Nested lists to so many significant digits, with None for what is not a number."""
    array = np.asarray(values, dtype=float)
    distinct, places = np.unique(array, return_inverse=True)
    short = np.array([_short(value, digits) for value in distinct.tolist()], dtype=object)
    return short[places.ravel()].reshape(array.shape).tolist()


def _short(value: float, digits: int) -> float | None:
    if value - value != 0:
        return None
    value = float(f"{value:.{digits}g}")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
