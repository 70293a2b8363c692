"""The one closed loop. It advances a batch of replicates together."""

from mse.loop.constraints import Quota
from mse.loop.management import Scenario, Strategy, Turn
from mse.loop.manager import Manager
from mse.loop.mixed import implement
from mse.loop.monitoring import Observe, manager_of, observer_of
from mse.loop.truth import Truth
from mse.variables import BY_DECISION
from operating_models.arrays import Array
from operating_models.numerics.streams import Stream


def simulate(scenario: Scenario, strategy: Strategy, stream: Stream) -> list[dict[str, Array]]:
    """Manage a scenario's stocks through its years, and return each one's record."""
    managements = [strategy.of(stock.name) for stock in scenario.stocks]
    truths = [Truth(scenario, k, management, stream) for k, management in enumerate(managements)]
    managers = list(map(manager_of, truths, managements))
    observers = list(map(observer_of, truths, managements))
    for turns in zip(*(truth.calendar.turns() for truth in truths), strict=True):
        quotas = list(map(_decide, managers, observers, turns))
        aims, levels, lowest = implement(truths, quotas, turns, strategy)
        for k, (truth, manager, turn) in enumerate(zip(truths, managers, turns, strict=True)):
            capped = truth.fish(levels[k], aims[k], turn)
            manager.hear(capped, lowest, turn)
    return list(map(_record, truths, managers))


def _decide(manager: Manager, observe: Observe, turn: Turn) -> Quota:
    if not manager.assesses(turn):
        return manager.hold(turn)
    seen = observe(manager.cutoff(turn), turn)
    estimate = manager.estimate(seen, turn)
    advice = manager.advise(estimate, turn)
    return manager.constrain(advice, estimate, turn)


def _record(truth: Truth, manager: Manager) -> dict[str, Array]:
    """Every variable of `mse.variables`."""
    traces = {name: (truth if name in truth.trace else manager).trace[name] for name in BY_DECISION}
    return truth.record() | {name: v.transpose(2, 0, 1).copy() for name, v in traces.items()}
