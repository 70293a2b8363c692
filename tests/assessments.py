"""A small assessment worked out by the textbook equations, and its files."""

import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd

import mse

YEARS, AGES = np.arange(2001, 2013), np.arange(1, 6)


def assessment(seed=0):
    """Arrays by (year, age). Only recruits and F depend on the seed."""
    random, ones = np.random.default_rng(seed), np.ones((len(YEARS), len(AGES)))
    m = ones * [0.5, 0.3, 0.2, 0.2, 0.2]
    f = np.outer(random.uniform(0.2, 0.5, len(YEARS)), [0.1, 0.5, 1, 0.9, 0.8])
    f = (f * random.uniform(0.9, 1.1, f.shape)).round(5)
    weight = np.outer(np.linspace(1, 1.11, len(YEARS)), [0.1, 0.4, 0.9, 1.5, 2.3]).round(5)
    maturity = ones * [0, 0.3, 0.8, 1, 1]
    n = ones * [9000, 5000, 3000, 1500, 2000]
    n[:, 0] = random.uniform(6000, 14000, len(YEARS))
    for y in range(1, len(YEARS)):
        survivors = n[y - 1] * np.exp(-f[y - 1] - m[y - 1])
        n[y, 1:] = survivors[:-1]
        n[y, -1] += survivors[-1]
    caught = n * f / (f + m) * (1 - np.exp(-f - m))
    return SimpleNamespace(n=n, f=f, m=m, weight=weight, maturity=maturity, caught=caught)


def spawning_biomass(a, pf=0.0, pm=0.0):
    return (a.n * np.exp(-pf * a.f - pm * a.m) * a.weight * a.maturity).sum(axis=1)


def matrices(a):
    names = ("numbers", "fishing_mortality", "natural_mortality", "weight", "maturity")
    return dict(zip(names, (a.n, a.f, a.m, a.weight, a.maturity), strict=True))


def long_table(a):
    keys = {"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS))}
    return pd.DataFrame(keys | {name: values.ravel() for name, values in matrices(a).items()})


def wide_tables(a):
    index = pd.Index(YEARS, name="year")
    return {name: pd.DataFrame(values, index, AGES) for name, values in matrices(a).items()}


def rows(values):
    return "".join(" ".join(f"{v:.10g}" for v in row) + "\n" for row in np.atleast_2d(values))


def matrix_file(values, code=2, layout=1, title="Made up", years=YEARS, ages=AGES):
    header = f"{title}\n1 {code}\n{years[0]} {years[-1]}\n{ages[0]} {ages[-1]}\n{layout}\n"
    return header + rows(values)


def write_suite(folder, a, estimates=True):
    """SAM's file names, each with the same wrong code, as SAM allows."""
    folder.mkdir(exist_ok=True)
    files = {"cn": a.caught, "cw": 1.1 * a.weight, "sw": a.weight, "nm": a.m, "mo": a.maturity}
    for name, values in files.items():
        (folder / f"{name}.dat").write_text(matrix_file(values))
    for name, share in (("pf", 0.25), ("pm", 0.5)):
        (folder / f"{name}.dat").write_text(matrix_file(share, layout=3))
    index = (a.n * np.exp(-0.5 * (a.f + a.m)))[2:, :3] * [0.01, 0.02, 0.02]
    (folder / "survey.dat").write_text(
        "Surveys\n102\nSummer trawl\n2003 2012\n1 1 0.4 0.6\n1 3\n"
        + rows(np.c_[np.full(10, 2), 2 * index])
        + "Eggs\n2009 2013\n1 1 0 0\n-1 -1\n1 50\n1 -1\n1 70\n1 80\n1 90\n"
    )
    if estimates:
        table = long_table(a).iloc[:, :4].set_axis(["year", "age", "N", "F"], axis=1)
        table.to_csv(folder / "fit.csv", index=False)
    return folder


def check_five_rules(stock):
    last, fit = stock.history().iloc[-1], mse.CatchAtAge()
    rules = (
        mse.ConstantCatch(0.3 * last["catch"]),
        mse.ConstantRate(0.1),
        mse.Threshold(mse.ConstantRate(0.15), limit=0.01, trigger=0.4),
        mse.Escapement(0.5 * last["ssb"]),
        mse.SprRate(0.4),
    )
    procedures = {str(i): mse.Procedure(rule, fit) for i, rule in enumerate(rules)}
    experiment = mse.Experiment(
        scenarios={"a": stock}, procedures=procedures, years=3, replicates=2
    )
    # The rules are not fitted to the stock, so a run may rightly warn of them.
    with warnings.catch_warnings(action="ignore", category=mse.InputWarning):
        scores = experiment.run().summary().groupby("metric")["value"]
    assert scores.min()["mean_catch"] > 0
    assert scores.max()["fit_failure_rate"] == 0
