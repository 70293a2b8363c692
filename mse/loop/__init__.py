"""The one closed loop. It advances a batch of replicates together."""

from mse.loop.constraints import Quota
from mse.loop.management import Scenario, Strategy, Turn
from mse.loop.manager import Manager, Source
from mse.loop.mixed import implement
from mse.loop.monitoring import Monitor, manager_of
from mse.loop.record import record
from mse.loop.truth import Truth
from operating_models.arrays import Array
from operating_models.numerics.streams import Stream


def simulate(scenario: Scenario, strategy: Strategy, stream: Stream) -> list[dict[str, Array]]:
    """Manage a scenario's stocks through its years, and return each one's record."""
    managements = [strategy.of(stock.name) for stock in scenario.stocks]
    truths = [Truth(scenario, k, management, stream) for k, management in enumerate(managements)]
    managers = list(map(manager_of, truths, managements))
    monitors = list(map(Monitor, truths, managements))
    for turns in zip(*(truth.calendar.turns() for truth in truths), strict=True):
        quotas = list(map(decide, managers, monitors, turns))
        attempts = implement(truths, quotas, turns, strategy)
        for k, (truth, manager, turn) in enumerate(zip(truths, managers, turns, strict=True)):
            manager.hear(quotas[k], truth.fish(attempts[k], turn), turn)
    return list(map(record, truths, monitors, managers))


def decide(manager: Manager, source: Source, turn: Turn) -> Quota:
    """One decision, in a simulated year or a real one."""
    if not manager.assesses(turn):
        return manager.hold(source, turn)
    seen = source.observe(turn)
    estimate = manager.estimate(seen, source, turn)
    advice = manager.advise(estimate, turn)
    return manager.constrain(advice, estimate, turn)
