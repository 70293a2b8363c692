"""From each stock's advice to the level of F on each, where one effort may take them together."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mse.loop.constraints import Quota
from mse.loop.fleets import ROUNDING
from mse.loop.management import Strategy, Turn
from mse.loop.truth import Attempt, Truth
from mse.variables import Bound
from operating_models.arrays import Array
from operating_models.errors import InputError


def implement(
    truths: Sequence[Truth], quotas: Sequence[Quota], turns: Sequence[Turn], strategy: Strategy
) -> list[Attempt]:
    """What the fleets aim at on each stock, and the level at which they stop."""
    alone = list(map(Truth.attempt, truths, quotas, turns))
    if len(truths) == 1 or not strategy.shares_effort:
        return alone
    by_fleet = any(attempt.level.shape[1] > 1 for attempt in alone)
    if by_fleet and len({tuple(truth.fleets.names) for truth in truths}) > 1:
        raise InputError(
            "advice by fleet in a mixed fishery needs the same fleets on every stock"
            + ". Shares by area count as that; give mixed='each'"
            * any(strategy.of(truth.stock.name).regulations.area_shares for truth in truths)
        )
    advised = [strategy.of(truth.stock.name).rule is not None for truth in truths]
    stops, ceilings = zip(*map(_efforts, truths, alone, turns), strict=True)
    lowest = reduce(np.minimum, stops)
    # Where no advice can be reached, the fleets give up at the last advised stock's largest F.
    highest = reduce(np.maximum, (c for c, is_so in zip(ceilings, advised, strict=True) if is_so))
    effort = np.where(np.isinf(lowest), highest, lowest)
    return [
        _together(*parts, effort, (lowest == 0).all(axis=1))
        for parts in zip(truths, alone, turns, advised, strict=True)
    ]


def _efforts(truth: Truth, attempt: Attempt, turn: Turn) -> tuple[Array, Array]:
    """The effort at which a stock's advice stops the fleets, and that of its largest F.

    The largest F only bounds the model, so it stops no fishing of other stocks. Nor does a stock
    that cannot be caught in this period.
    """
    fleets, groups = truth.fleets, attempt.level.shape[1]
    at_sea, unit = (
        fleets.at_sea(turn, groups),
        fleets.level_at(np.full(1, creep := truth.creep(turn.start))),
    )
    largest = fleets.largest_level(groups, turn.start)
    stop, beyond = attempt.level / unit, attempt.level >= largest * (1 - ROUNDING)
    if beyond.any():
        quota = np.minimum(attempt.aim.catch, attempt.aim.cap)
        if np.isfinite(quota).any():  # a quota set from the largest F is reached there
            beyond &= truth.landings_at(attempt.level, turn) < quota * (1 - ROUNDING)
        stop = np.where(beyond, attempt.aim.effort / creep, stop)
    return np.where(at_sea, stop, np.inf), np.where(at_sea, largest / unit, 0.0)


def _together(
    truth: Truth, alone: Attempt, turn: Turn, advised: bool, effort: Array, closed: Array
) -> Attempt:
    level, aim = truth.fleets.level_at(effort * truth.creep(turn.start)), alone.aim
    if advised and np.isinf(aim.catch).any():  # an effort aims at what it would have caught alone
        would = truth.landings_at(alone.level, turn)
        aim = aim._replace(catch=np.where(np.isinf(aim.catch), would, aim.catch))
    at_sea = truth.fleets.at_sea(turn, level.shape[1])
    held = ((level < alone.level * (1 - ROUNDING)) & at_sea).any(axis=1)
    bound = np.where(held & closed, Bound.OTHER_CLOSED, Bound.OTHER_STOCK * (held & advised))
    return alone._replace(aim=aim, level=level, held_by=bound)
