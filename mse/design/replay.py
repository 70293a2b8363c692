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
    """For each constant catch, the probability that it cannot be taken in all of `years`.

    A catch cannot be taken when it needs more than the stock's `max_f`. Years within history are
    replayed. `running` goes to `Experiment.run`.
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
