"""Small results for the tests of figures, notebook display and the report."""

from dataclasses import replace
from functools import cache

import numpy as np
from helpers import make_stock

import mse

# Markup, a spreadsheet formula, mathematics, a plotly template and a quotation mark.
AWKWARD = '=<img src=x onerror="window.hit=1"></script> $\\a$ %{x} ñ'


def _unreliable(observations):
    """An estimator of biomass that fails in about a fifth of its fits."""
    index = observations.indices[0].values[:, -1]
    return np.where(np.floor(1000 * index) % 5 == 0, np.nan, index)


@cache
def weighted():
    """Three scenarios with unequal weights, and a stress test. Years 2020-2025."""
    return mse.Experiment(
        title="Four rules <b>",
        scenarios={
            "base": make_stock(f=0.35, basis="reconstruction"),
            "stress": make_stock(f=0.6),
            "depleted": make_stock(f=0.42),
            "noisy": make_stock(f=0.3, sigma=0.7),
        },
        procedures={
            "low": mse.Procedure(mse.ConstantCatch(1500)),
            "high": mse.Procedure(mse.ConstantCatch(2900)),
            "ramp": mse.Procedure(
                mse.Threshold(mse.ConstantRate(0.14), 0.2, 0.4), mse.Shortcut(sigma=0.3)
            ),
            AWKWARD: mse.Procedure(mse.ConstantRate(0.13), _unreliable),
        },
        years=6,
        replicates=80,
        weights={"base": 3, "noisy": 0.5},
        stress_tests=["stress"],
        metrics={"p_low_catch": lambda o: o.catch < 2000, "revenue": lambda o: 3 * o.catch},
        objectives=[
            mse.Objective("p_ssb_below_limit_max", at_most=0.2),
            mse.Objective("mean_catch", at_least=1500, years=(2021, 2023)),
        ],
    ).run(progress=False)


@cache
def mixed():
    """Two stocks, in scenarios whose years (2020-2025, 2022-2026) and spawning units differ."""

    def fishery(years, unit):
        stocks = [
            make_stock(name=name, f=f, years=years, basis="illustration")
            for name, f in (("sardine", 0.15), ("mackerel", 0.45))
        ]
        return mse.Fishery(
            [replace(s, biology=replace(s.biology, spawning_unit=unit)) for s in stocks]
        )

    return mse.Experiment(
        scenarios={"early": fishery(20, "t"), "late": fishery(22, "eggs")},
        procedures={
            "light": mse.Procedure(mse.ConstantEffort(0.3)),
            "heavy": mse.Procedure(mse.ConstantEffort(1.1)),
        },
        years=6,
        end_year=2026,
        replicates=70,
    ).run(progress=False)
