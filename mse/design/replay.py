"""The largest constant catch that a stock's past, or its future, can bear."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harvest_rules.constant_catch import ConstantCatch
from mse.checks.before import warnings_before
from mse.design.parameters import MOST_PROCEDURES
from mse.experiment import Experiment, explore, plan_of
from mse.procedure import Procedure
from mse.scoring.comparison import Comparison
from operating_models.errors import InputError, check_range, check_whole, warn
from operating_models.stock import Stock


def shortfall_curve(
    stock: Stock,
    catches: Sequence[float],
    years: tuple[int, int],
    *,
    replicates: int = 1000,
    seed: int = 1,
    **running: Any,
) -> pd.DataFrame:
    """Give, for each constant catch, the probability that in some year it cannot be taken.

    A catch cannot be taken when it needs more than the stock's `max_f`.

    Parameters
    ----------
    stock
        The `Stock` to fish.
    catches
        Those to try, in tonnes a year.
    years
        The (first, last) years. Those within history are replayed. The first cannot be later than
        the year after history.
    replicates
        The number of futures.
    seed
        For their random numbers.
    **running
        Options for `Experiment.run`, such as `workers`.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> curve = mse.shortfall_curve(stock, [20_000, 60_000], (2018, 2022), replicates=20)
    """
    if not isinstance(stock, Stock):
        raise InputError(f"the curve is that of one Stock, not of {stock!r}")
    count = len(catches) if isinstance(catches, Sequence) else np.size(catches)
    check_whole("the number of catches", count, 0, MOST_PROCEDURES)
    check_range("catches", catches, at_least=0)
    if np.shape(years) != (2,):
        raise InputError(f"years must be (first, last), not {years!r}")
    check_whole("the first year", years[0], stock.first_year)
    check_whole("the last year", years[1], years[0])
    levels = np.unique(np.asarray(catches, dtype=float)).tolist()
    if not levels:
        raise InputError("catches must hold one or more amounts, in tonnes")
    experiment = Experiment(
        {stock.name: stock},
        {f"{catch} t": Procedure(ConstantCatch(catch)) for catch in levels},
        start_year=years[0],
        years=years[1] - years[0] + 1,
        replicates=replicates,
        seed=seed,
    )
    # A curve's ends are extreme on purpose, so its middle speaks for the unit.
    middle = Procedure(ConstantCatch(levels[len(levels) // 2]))
    for warning in warnings_before(
        plan_of(replace(experiment, procedures={"the middle catch": middle}))
    ):
        warn(warning)
    table = Comparison(explore(experiment, **running)).scores("p_shortfall_any")
    return table.assign(catch=levels)[["catch", "value", "mc_se", "low", "high"]]
