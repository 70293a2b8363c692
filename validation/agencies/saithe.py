"""EqSim's stochastic reference points for North Sea saithe (ICES's msy package)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from validation.figures import Figure, amount, value

RECENT, SCORED = (2004, 2013), (2164, 2213)
SD = 0.24 / np.sqrt(1 - 0.42**2)  # of log F's error, whose innovations have 0.24


def figures(outside: Path, replicates: int = 1000) -> Iterator[Figure]:
    table = outside / "eqsim_saithe" / "saiNS.csv"
    stock = mse.load_stock(table, f_ages=(3, 6), recent_years=RECENT, limit_tonnes=106_000)
    ricker = mse.fit_curves(stock, "ricker").table.iloc[0]
    yield amount("Ricker's a", 1.443935, ricker["a"], 1e-4)
    yield amount("Ricker's b", 3.743708e-06, ricker["b"], 1e-4)
    fits = mse.fit_curves(stock, ("ricker", "hockey-stick"), bootstrap=replicates)
    share = fits.table.query("curve == 'ricker'")["chosen"].mean()
    yield value("Ricker's share of the bootstrap", 0.127, share, 0.03)

    stock = replace(
        fits.stock,
        variability=mse.Variability(biology_years=RECENT, selectivity_years=RECENT),
        implementation=mse.Implementation(np.exp(SD**2 / 2), np.expm1(SD**2) ** 0.5, rho=0.42),
    )
    procedures = {"F": mse.Procedure(mse.IcesRule(0.3, control="effort"))}
    experiment = mse.Experiment({"saithe": stock}, procedures, years=200, replicates=replicates)
    search = {"between": (0.15, 0.57), "tolerance": 0.02, "years": SCORED}
    fmsy = mse.tune(experiment, "F", "f", objectives=[], maximise="mean_catch", **search)
    yield value("FMSY", 0.308, fmsy.value, 0.03)
    safe = mse.Objective("p_ssb_below_limit", at_most=0.05, years=SCORED)
    fp05 = mse.tune(experiment, "F", "f", objectives=[safe], maximise="f", **search)
    yield value("Fp.05", 0.375, fp05.value, 0.03)
