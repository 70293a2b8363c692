"""What an imported stock's source said, for comparison with our replay of it."""

from collections.abc import Mapping
from dataclasses import dataclass

from operating_models.arrays import Array


@dataclass(frozen=True, eq=False)
class Origin:
    """`reported` holds the source's own series, named as in `Stock.history` and by step, with NaN
    where it has no value. `omitted` names each feature that could not be carried over."""

    format: str
    reported: Mapping[str, Array]
    omitted: tuple[str, ...] = ()
