"""Refuse a run that is too large ever to end."""

import psutil

from mse.plan import Plan
from mse.variables import BY_DECISION, BY_FLEET, BY_SERIES, BY_YEAR
from operating_models.errors import InputError

MOST_REPLICATES, MOST_SIMULATIONS = 10**8, 10**9


def check_memory(plan: Plan) -> None:
    """Require room for the results of a run that has no file."""
    years = sum(len(scenario.stocks) * len(scenario.years) for scenario in plan.scenarios.values())
    needed = (
        8
        * len(BY_YEAR | BY_DECISION | BY_FLEET | BY_SERIES)
        * years
        * len(plan.procedures)
        * int(plan.replicates)
    )
    if needed > (memory := _memory()):
        raise InputError(
            f"the results need {needed / 1e9:,.1f} GB, and there are {memory / 1e9:,.1f} GB of "
            "memory; give run() a file to keep them in, or ask for fewer replicates or years"
        )


def _memory() -> int:
    """All that this process could ever have."""
    total = psutil.virtual_memory().total + psutil.swap_memory().total
    if hasattr(psutil, "RLIMIT_AS") and (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) > 0:
        return min(total, limit)
    return total
