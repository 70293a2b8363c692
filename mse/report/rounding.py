"""Numbers as short JSON."""

from typing import Any

import numpy as np

from operating_models.arrays import Values

# Up to here a power of ten is exact, so scaling by one gives the float nearest to the decimal.
_POWERS = np.array([float(10**exponent) for exponent in range(23)])


def rounded(values: Values, digits: int = 4) -> Any:
    """Nested lists to so many significant digits, with None for what is not a number."""
    flat = np.asarray(values, dtype=float).ravel()
    known = np.isfinite(flat)
    flat = np.where(known, flat, 0.0)
    places = digits - 1 - np.floor(np.log10(np.where(flat == 0, 1, np.abs(flat)))).astype(int)
    up, down = (_POWERS.take(exponent, mode="clip") for exponent in (places, -places))
    short = np.rint(flat * up / down) / up * down
    for i in np.flatnonzero(np.abs(places) >= len(_POWERS)):
        short[i] = float(f"{flat[i]:.{digits}g}")
    plain, whole = short.astype(object), (short == np.rint(short)) & (np.abs(short) < 1e15)
    plain[whole] = short[whole].astype(np.int64)
    plain[~known] = None
    return plain.reshape(np.shape(values)).tolist()
