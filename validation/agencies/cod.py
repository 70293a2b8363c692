"""ICES's WKNSMSE (2019) on North Sea cod, with the state-space model refitted every year."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation.figures import Figure, amount, value

Q1, Q3, BLIM, YEARS = "IBTS_Q1_gam", "IBTS_Q3_gam", 107_000, range(1963, 2019)
SURVEYS = {Q1: (0.125, [0.482, *[0.254] * 4, 0]), Q3: (0.625, [0.353, *[0.27] * 3, 0, 0])}
SAM = mse.StateSpace(
    f_states=range(6),
    f_sds=[0, 1, 1, 1, 1, 1],
    catchabilities={Q1: range(5), Q3: range(4)},
    observation_sds={"catch": [0, 1, 2, 2, 2, 2], Q1: [0, 1, 1, 1, 1], Q3: [0, 1, 1, 1]},
    forecast=mse.ShortTermForecast(
        recruits="geometric mean", recruit_years=(1998, None), intermediate_year="status quo"
    ),
)
A = mse.Procedure(
    mse.IcesRule(0.38, 170_000), SAM, data_lag=2, index_lags={Q1: 1}, start=mse.Start(quota=53_058)
)
PROCEDURES = {
    "A": A,
    "B": replace(A, rule=mse.IcesRule(0.38, 160_000, BLIM, below_limit=0.25)),
    "A with constraint and banking": replace(
        A,
        rule=mse.IcesRule(0.40, 190_000),
        max_change=(0.2, 0.25),
        adjust=mse.BankAndBorrow(0.1, 190_000),
    ),
}
PUBLISHED = [(54_596.5, 167_536, 0.036), (54_789.5, 165_561, 0.04), (52_532.4, 167_587, 0.038)]


def at_age(table: pd.DataFrame, column: str, rows: str = "year") -> np.ndarray:
    wide = table.pivot(index=rows, columns="age", values=column)
    wide = wide.reindex(columns=range(1, 7), fill_value=0)
    return (wide.reindex(YEARS) if rows == "year" else wide).to_numpy()


def cod(folder: Path) -> mse.Stock:
    catch, seen, q = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("observed_catch_at_age", "observed_surveys", "survey_catchability")
    )
    caught, real, planned = at_age(catch, "catch"), [], []
    for name, (timing, sd) in SURVEYS.items():
        kind = {"name": name, "measure": "numbers", "timing": timing}
        numbers = at_age(seen[seen["survey"] == name], "index")
        real.append(mse.Series(numbers.sum(axis=1), at_age=numbers, **kind))
        by_age = mse.by(at_age(q[q["survey"] == name], "q", "draw"), "draw", "age")
        kind |= {"selectivity": by_age, "catchability": 1, "past_years": (2018,)}
        planned.append(mse.Index(cv=0, age_sd=sd, **kind))
    tonnes = (caught * at_age(catch, "catch_weight")).sum(axis=1)
    recent = 2013, 2017
    stock = mse.load_stock(
        folder / "om_at_age.csv", f_ages=(2, 4), recent_years=recent, limit_tonnes=BLIM
    )
    stock = mse.fit_curves(stock, "hockey-stick", years=(1998, 2018)).stock
    return replace(
        stock,
        recruitment=replace(stock.recruitment, deviations=mse.Resampled((1998, 2018), smooth=True)),
        variability=mse.Variability(
            biology_years=recent, selectivity_years=recent, survival_sd=0.119
        ),
        observations=mse.Observations(1963, mse.Series(tonnes, name="catch", at_age=caught), real),
        sampling=mse.Sampling(planned, catch_cv=0, catch_age_sd=[0.588, 0.232, *[0.061] * 4]),
        max_f=2.0,
    )


def figures(outside: Path, replicates: int = 1000) -> Iterator[Figure]:
    scenarios = {"cod": cod(outside / "wknsmse_cod")}
    results = mse.Experiment(scenarios, PROCEDURES, years=20, replicates=replicates).run()
    scores = results.summary(periods=[(2029, 2038)], quantiles=[0.5])
    for name, (catch, ssb, risk) in zip(PROCEDURES, PUBLISHED, strict=True):
        ours = scores[scores["procedure"] == name].set_index("metric")["value"]
        yield amount(f"{name}: median catch", catch, ours["median_catch"], 0.05)
        yield amount(f"{name}: median SSB", ssb, ours["median_ssb"], 0.05)
        yield value(f"{name}: risk 3", risk, ours["p_ssb_below_limit_max"], 0.03)
