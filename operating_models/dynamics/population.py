"""The state of a batch of populations through time."""

from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.model import Model
from operating_models.numerics.compiled import inner, prefetch


class Population(NamedTuple):
    """Series go by (replicate, step - origin, ...). Step 0 is the first of the stock's history.

    `numbers` and `unfished` hold nothing meaningful in steps that have not been reached.
    """

    origin: int
    known_until: int  # before this step `multiplier` gives the recruits, not a deviation
    per_egg: bool  # whether it gives them per unit of parents, as when history is replayed
    draw: Array  # (replicate,), the row of the model's tables
    mix: Array  # (replicate, fleet), multiplies the fleets' pattern when a level of F is set
    multiplier: Array
    parents: Array  # the spawning output behind the step's recruits; NaN before history
    recruits: Array
    numbers: Array  # by class, at the start of the step, with its recruits
    unfished: Array  # the females' classes, had the stock never been fished
    biomass: Array
    fishing: Array  # by fleet
    landings: Array  # by fleet
    fleet_discards: Array
    discards: Array
    spawning: Array
    spawning_biomass: Array
    unfished_spawning: Array


SERIES = Population._fields[5:]
_HISTORY = tuple(name for name in SERIES if name != "unfished")  # only its present is ever read
_AT_START = ("parents", "recruits", "numbers", "unfished", "biomass")
_LINE = 64  # bytes, of the cache


@inner()
def fetch_ahead(series: Array, r: int, first: int, stop: int) -> None:
    """Ask for some steps of a replicate soon to come. Waiting for them costs more than a step."""
    row = np.int64(series.ctypes.data) + (r + 2) * series.strides[0]
    for place in range(first * series.strides[1], stop * series.strides[1] + _LINE - 8, _LINE):
        prefetch(row + place)


def allocate(model: Model, draw: Array, origin: int, stop: int) -> Population:
    """An empty population that can be advanced from step `origin` to step `stop`."""
    fleets, classes = model.selectivity.shape[2:]
    shape = (len(draw), stop - origin + 1)
    series = {
        name: np.zeros((*shape, fleets)) for name in ("fishing", "landings", "fleet_discards")
    }
    # Clearing these two would cost a tenth of a run.
    series["numbers"] = np.empty((*shape, classes))
    series["unfished"] = np.empty((*shape, model.areas * model.ages))
    series |= {name: np.zeros(shape) for name in SERIES if name not in series}
    series["multiplier"][:] = 1.0
    mix = np.ones((len(draw), fleets))
    return Population(int(origin), 0, False, np.array(draw, dtype=np.int64), mix, **series)


def branch(
    model: Model,
    source: Population,
    now: int,
    stop: int,
    *,
    rows: Array | slice = slice(None),
    whole: bool = False,
) -> Population:
    """A copy of `source` as it stands at the start of step `now`, with room to reach `stop`.

    Unless `whole`, it keeps only the past that recruitment needs. Future multipliers are 1.
    """
    needed = (now + 2 - max(model.lag, 1) - model.steps) // model.steps * model.steps
    origin = source.origin if whole else max(needed, source.origin)
    copy = allocate(model, source.draw[rows], origin, stop)
    first, here = origin - source.origin, now - origin
    recent = ("fishing", "spawning", *["unfished_spawning"] * model.unfished_by_curve)
    for name in _HISTORY if whole else recent:
        getattr(copy, name)[:, :here] = getattr(source, name)[rows, first : first + here]
    for name in _AT_START:
        getattr(copy, name)[:, here] = getattr(source, name)[rows, first + here]
    return copy
