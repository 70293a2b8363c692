"""The one closed loop. It advances a batch of replicates together."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from mse.constraints import Quota
from mse.manager import Manager
from mse.procedure import Procedure
from mse.truth import Truth
from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.fishery import Fishery
from operating_models.streams import Stream


def simulate(
    fishery: Fishery, procedure: Procedure, years: range, stream: Stream
) -> list[dict[str, Array]]:
    """Manage the fishery through `years`, and return each stock's record."""
    steps = procedure.decision_steps
    truths = [Truth(fishery, k, stream, years, len(steps)) for k in range(len(fishery.stocks))]
    managers = [Manager(procedure, truth) for truth in truths]
    for year in range(len(years)):
        for decision in range(len(steps)):
            periods = [truth.periods(year, steps)[decision] for truth in truths]
            advice = [manager.advise(year, decision) for manager in managers]
            aims, levels = _implement(procedure, truths, periods, advice)
            for truth, period, level, aim in zip(truths, periods, levels, aims, strict=True):
                truth.fish(year, decision, period, level, aim)
    return [truth.record() for truth in truths]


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
        if procedure.rule_for(truth.stock.name) is not None:
            needed[k] = truth.f_needed(aims[k], *period)
    if len(truths) == 1 or procedure.mixed == "each":
        return aims, list(needed.values())
    if len({len(t.stock.fleets) for t in truths}) > 1 and any(
        f.shape[1] > 1 for f in needed.values()
    ):
        raise InputError("advice by fleet in a mixed fishery needs the same fleets on every stock")
    effort = reduce(np.minimum, (f / truths[k].f_at_effort(np.ones(1)) for k, f in needed.items()))
    return aims, [truth.f_at_effort(effort) for truth in truths]
