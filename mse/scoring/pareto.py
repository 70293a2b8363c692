"""The choices that no other choice beats."""

import numpy as np

from operating_models.arrays import Array, Values

_TIE = 1e-9  # scores this close differ only by rounding


def on_front(gains: Values) -> Array:
    """Whether each row of (choice, score) is unbeaten, where higher is better in every column.

    A row is beaten by one that is as good on every score and better on one. NaN is off the front.
    """
    gains = np.asarray(gains, dtype=float)
    lead, tie = gains[:, None] - gains[None], _TIE * np.abs(gains[None])
    beats = (lead >= -tie).all(axis=2) & (lead > tie).any(axis=2)
    return ~beats.any(axis=0) & ~np.isnan(gains).any(axis=1)
