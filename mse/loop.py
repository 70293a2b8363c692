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
            _note_efforts(procedure, managers, decision, periods, advice)
            aims, levels = _implement(procedure, truths, periods, advice)
            for truth, period, level, aim in zip(truths, periods, levels, aims, strict=True):
                truth.fish(year, decision, period, level, aim)
    return [truth.record() for truth in truths]


def _note_efforts(
    procedure: Procedure,
    managers: Sequence[Manager],
    decision: int,
    periods: Sequence[tuple[int, int]],
    advice: Sequence[Quota],
) -> None:
    """Where stocks share an effort, every manager knows that the lowest advised will hold."""
    given, lowest = list(zip(managers, periods, advice, strict=True)), None
    if len(managers) > 1 and procedure.mixed != "each":
        lowest = np.full(1, np.inf)
        for manager, period, quota in given:
            own = np.where(quota.catch == 0, 0.0, quota.effort)
            in_season = manager.truth.in_season(*period)[:, None]
            lowest = np.minimum(lowest, np.where(in_season, own, np.inf))
    for manager, period, quota in given:
        manager.efforts.note(decision, period[0], quota, lowest)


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
