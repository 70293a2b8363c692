"""Draws over what we assumed of a stock."""

from collections.abc import Mapping

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import MOST_DRAWS, check_whole
from operating_models.numerics.streams import Stream


def assumed(
    stock: str, draws: int, ranges: Mapping[str, tuple[float, float, float]]
) -> dict[str, Array]:
    """Each quantity's draws, from its (lowest, usual, highest). One draw is the usual value.

    They are uniform and independent, and more draws leave the first unchanged.
    """
    check_whole("draws", draws, 1, MOST_DRAWS)
    stream = Stream(1, np.arange(draws), stock)
    return {
        name: low + (high - low) * stream.named(name).uniform(0, 1)[:, 0]
        if draws > 1
        else np.array([usual])
        for name, (low, usual, high) in ranges.items()
    }
