"""What managers bring to a decision, besides an assessment."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from estimators.memory import Memory
from operating_models import Observations
from operating_models.arrays import Array, Values


class Pending(NamedTuple):
    """A period advised since the data end. Fishing stops at the first of two limits."""

    start: int
    stop: int
    catch: Array  # infinite for none
    f: Array  # yearly, expected of the limit on effort; infinite for none
    by_fleet: tuple[Array, Array] | None = None  # the same two, by (replicate, 1 or fleet)


class Records(NamedTuple):
    """What else managers have at hand. `shown` gathers the working, if anyone is to read it."""

    observe: Callable[[], Observations] | None = None
    memory: Memory | None = None
    advice: Sequence[Array] = ()  # by decision so far
    f_per_effort: Values = np.nan
    assessed: bool = True
    shown: dict[str, Values] | None = None
    lags: Mapping[str | None, int] = MappingProxyType({})  # by index, and under None of the rest


class Period(NamedTuple):
    """The steps that a decision covers, and what managers know without any assessment."""

    start: int
    stop: int
    year: int
    step: int  # of the year, from 0
    steps_per_year: int
    max_f: float
    pending: tuple[Pending, ...]
    last_catch: Array
    last_effort: Array
    share: float | None = None  # of the year's fishing, where yearly amounts are spread by it
    records: Records = Records()
