"""The one closed loop. It advances a batch of replicates together."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from mse.constraints import Quota
from mse.manager import Manager
from mse.procedure import Procedure
from mse.truth import Truth
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice
from operating_models.fishery import Fishery
from operating_models.streams import Stream


def simulate(
    fishery: Fishery, procedure: Procedure, years: range, stream: Stream
) -> list[dict[str, Array]]:
    """Manage the fishery through `years`, and return each stock's record."""
    for stock in procedure.minimum_size if isinstance(procedure.minimum_size, Mapping) else ():
        check_choice("a stock given a minimum size", stock, [s.name for s in fishery.stocks])
    steps = procedure.decision_steps
    truths = [Truth(fishery, k, stream, years, procedure) for k in range(len(fishery.stocks))]
    managers = [Manager(procedure, truth) for truth in truths]
    for year in range(len(years)):
        for decision in range(len(steps)):
            periods = [truth.periods(year, steps)[decision] for truth in truths]
            advice = [manager.advise(year, decision) for manager in managers]
            aims, levels = _implement(procedure, truths, periods, advice)
            limit = _effort_allowed(procedure, truths, periods, advice)
            for manager, period, quota in zip(managers, periods, advice, strict=True):
                manager.efforts.note(decision, period[0], quota, limit)
            for truth, period, level, aim in zip(truths, periods, levels, aims, strict=True):
                truth.fish(year, decision, period, level, aim)
    return [truth.record() for truth in truths]


def _effort_allowed(
    procedure: Procedure,
    truths: Sequence[Truth],
    periods: Sequence[tuple[int, int]],
    advice: Sequence[Quota],
) -> Array | None:
    """The lowest effort advised for stocks that share one, which all their managers know."""
    if len(truths) == 1 or procedure.mixed == "each":
        return None
    limits = (
        np.where(truth.in_season(*period)[:, None], np.where(q.catch == 0, 0.0, q.effort), np.inf)
        for truth, period, q in zip(truths, periods, advice, strict=True)
    )
    return reduce(np.minimum, limits)


def _implement(
    procedure: Procedure,
    truths: Sequence[Truth],
    periods: Sequence[tuple[int, int]],
    advice: Sequence[Quota],
) -> tuple[list[Quota], list[Array]]:
    """What the fleets aim to take from each stock, and the level of F at which they stop."""
    aims, needed = [], {}
    for k, (truth, period, quota) in enumerate(zip(truths, periods, advice, strict=True)):
        aims.append(truth.aim(quota, period[0]))
        if procedure._rule_for(truth.stock.name) is not None:
            needed[k] = truth.f_needed(aims[k], *period)
    if len(truths) == 1 or procedure.mixed == "each":
        return aims, list(needed.values())
    fleets = {tuple(fleet.name for fleet in truth.stock.fleets) for truth in truths}
    if len(fleets) > 1 and any(level.shape[1] > 1 for level in needed.values()):
        raise InputError("advice by fleet in a mixed fishery needs the same fleets on every stock")
    efforts = []
    for k, level in needed.items():
        truth, period = truths[k], periods[k]
        aims[k] = truth.wanted(aims[k], level, *period)
        # A stock that cannot be caught in this period does not stop the fishing of the others.
        own = level / truth.f_at_effort(np.ones(1))
        efforts.append(np.where(truth.in_season(*period)[:, None], own, np.inf))
    effort = np.nan_to_num(reduce(np.minimum, efforts), posinf=0.0)
    return aims, [truth.f_at_effort(effort) for truth in truths]
