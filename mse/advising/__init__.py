"""A procedure applied to real data: this year's quota, by the very code of the loop."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.estimate import MissingQuantity
from estimators.fit import assess
from estimators.fitting.method import Method
from estimators.memory import Memory
from mse.advising.circumstances import compare
from mse.advising.desk import Desk, Request
from mse.advising.from_data import desk_of_data
from mse.advising.from_stock import desk_of_stock
from mse.advising.reading import read
from mse.advising.recommendation import Recommendation, recommendation_of
from mse.loop import decide
from mse.loop.constraints import Quota
from mse.loop.management import Management
from mse.procedure import Procedure, strategy_of
from mse.results import Results
from operating_models import Assumptions, InputError, Stock
from operating_models.arrays import Values
from operating_models.errors import check_choice, warn
from operating_models.observations import Observations
from operating_models.tables.account import Source


def advise(
    procedure: Procedure,
    data: Source | Observations | Stock,
    year: int | None = None,
    last_advice: float | Mapping[int, float] | None = None,
    *,
    step: int | None = None,
    memory: Mapping[str, Values] | None = None,
    assumptions: Assumptions | None = None,
    stock: str | None = None,
    results: Results | None = None,
    evaluated: str | None = None,
    coverage: float = 0.95,
) -> Recommendation:
    """Apply a procedure to real data, and give the quota with each step that led to it.

    Parameters
    ----------
    procedure
        As it was evaluated. Data newer than its lags allow are left out, with a warning.
    data
        What `assess` takes: a path, a DataFrame, a list of these, or `Observations`. Or a `Stock`:
        an estimator then refits its real data, and with no estimator its history is the estimate.
    year
        The year that the advice is for. By default, the last year of data plus the lag.
    last_advice
        The catch advised for the same period a year before, in tonnes, or past advice by year.
        It is taken to be caught in any years since the data end. By default it is the data's
        column "advice", if they have one.
    step
        Which of the procedure's `decision_steps` this is. By default the first.
    memory
        The `memory` of the last decision's answer, for a rule that remembers.
    assumptions
        The estimator's biology, in place of any in the data.
    stock
        The stock to advise on, where the procedure has rules by stock.
    results
        The evaluation. New observations are set beside the range that it simulated, to check for
        exceptional circumstances.
    evaluated
        The procedure's name in `results`. By default, the one with the same settings.
    coverage
        The share of simulated values that this range holds.

    Returns
    -------
    Recommendation
        Its `catch` is the quota. Print it for the steps and any warnings.

    Examples
    --------
    >>> data = pd.DataFrame({"year": range(2020, 2025), "catch": 500, "cpue": [5, 5, 5, 4, 4]})
    >>> procedure = mse.Procedure(mse.IndexRatio(), mse.NoModel())
    >>> round(mse.advise(procedure, data, year=2025, last_advice=500).catch)
    400
    """
    management = _management(procedure, stock, step)
    decision = 0 if step is None else management.decision_steps.index(step)
    if isinstance(last_advice, pd.Series):
        last_advice = last_advice.dropna().to_dict()
    request, fit = Request(management, year, decision, last_advice), None
    if isinstance(data, Stock) and management.sees_truth:
        desk, observations = desk_of_stock(request, data), data.observations
    else:
        estimator, observations, found, advice = read(management, data)
        request = replace(request, advice=advice if last_advice is None else last_advice)
        desk = desk_of_data(request, estimator, observations, assumptions or found)
        if isinstance(estimator, Method) and desk.manager.assesses(desk.turn):
            fit = assess(estimator, desk.source.samples(desk.turn), assumptions or found)
            desk.notes.extend(f"the assessment: {warning}" for warning in fit.warnings)
    try:
        quota = _decide(desk, memory)
    except MissingQuantity as error:
        if not management.sees_truth or isinstance(data, Stock):
            raise
        raise InputError(
            f"{error}: real data hold no truth for {type(management.estimator).__name__} to see. "
            "Give the procedure its real estimator, or give an assessment's output as a Stock"
        ) from None
    answer = recommendation_of(desk, quota, fit)
    if results is not None:
        if observations is None:
            raise InputError(
                "exceptional circumstances are judged on real data; the stock has none"
            )
        table, notes = compare(results, procedure, evaluated, stock, observations, coverage)
        answer = replace(answer, circumstances=table, warnings=(*answer.warnings, *notes))
    for warning in answer.warnings:
        warn(warning)
    return answer


def _decide(desk: Desk, memory: Mapping[str, Values] | None) -> Quota:
    if not isinstance(memory, Mapping | None):
        raise InputError(f"memory is the last answer's `memory`, a dict, not {memory!r:.60}")
    manager = desk.manager
    manager.shown, manager.begun = {}, True
    manager.memory = Memory(manager.replicates, memory)
    quota = decide(manager, desk.source, desk.turn)
    if memory and manager.assesses(desk.turn) and not manager.memory.recalled & memory.keys():
        desk.notes.append(f"the rule recalls nothing of the memory given: {', '.join(memory)}")
    return quota


def _management(procedure: Procedure, stock: str | None, step: int | None) -> Management:
    if not isinstance(procedure, Procedure):
        raise InputError(f"advise needs a Procedure, as in Procedure(rule), not {procedure!r:.60}")
    strategy = strategy_of(procedure)
    if strategy.named:
        ruled = [name for name, own in strategy.named.items() if own.rule is not None]
        stock = ruled[0] if stock is None and len(ruled) == 1 else stock
        check_choice("this procedure goes by stock, so stock", stock, ruled)
    management = strategy.of(stock or "")
    if step is not None:
        check_choice("step", step, np.array(management.decision_steps).tolist())
    return management
