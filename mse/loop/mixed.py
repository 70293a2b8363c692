"""From each stock's advice to the level of F on each, where one effort may take them together."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mse.loop.constraints import Quota
from mse.loop.management import Strategy, Turn
from mse.loop.truth import Truth
from operating_models.arrays import Array
from operating_models.errors import InputError


def implement(
    truths: Sequence[Truth], quotas: Sequence[Quota], turns: Sequence[Turn], strategy: Strategy
) -> tuple[list[Quota], list[Array], Array | None]:
    """What the fleets aim at, the levels at which they stop, and the lowest effort advised."""
    aims = list(map(Truth.aim, truths, quotas, turns))
    advised = [
        k for k, truth in enumerate(truths) if strategy.of(truth.stock.name).rule is not None
    ]
    needed = {k: truths[k].level_for(aims[k], turns[k]) for k in advised}
    if len(truths) == 1 or not strategy.shares_effort:
        return aims, list(needed.values()), None
    by_fleet = any(level.shape[1] > 1 for level in needed.values())
    if by_fleet and len({tuple(truth.fleets.names) for truth in truths}) > 1:
        raise InputError("advice by fleet in a mixed fishery needs the same fleets on every stock")
    efforts, lowest = [], np.full(1, np.inf)
    for k, level in needed.items():
        truth, turn, quota, total = truths[k], turns[k], quotas[k], aims[k].total_catch
        if np.isnan(total).any():  # an effort aims at what it would have caught alone
            total = np.where(np.isnan(total), truth.catch_at(level, turn)[0], total)
            aims[k] = aims[k]._replace(catch=total[:, None])
        # A stock that cannot be caught in this period does not stop the fishing of the others.
        in_season = truth.fleets.in_season(turn)[:, None]
        efforts.append(np.where(in_season, level / truth.fleets.level_at(np.ones(1)), np.inf))
        own = np.where(quota.catch == 0, 0.0, quota.effort)
        lowest = np.minimum(lowest, np.where(in_season, own, np.inf))
    effort = np.nan_to_num(reduce(np.minimum, efforts), posinf=0.0)
    return aims, [truth.fleets.level_at(effort) for truth in truths], lowest
