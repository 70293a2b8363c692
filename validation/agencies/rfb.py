"""The rfb rule in closed loop on 29 life histories, after the one-way history (Fischer et al.)."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation.figures import Figure, value

# A lognormal error of sd 0.2 and median 1, in the data of the last 51 years.
ERROR = {"cv": np.expm1(0.04) ** 0.5, "bias": np.exp(0.02), "past_years": tuple(range(50, 101))}


def survivors(numbers: np.ndarray, z: np.ndarray, recruits: np.ndarray) -> np.ndarray:
    alive = numbers * np.exp(-z)
    return np.column_stack([recruits, alive[:, :-2], alive[:, -2:].sum(axis=1)])


def fished_down(row, ages: pd.DataFrame, replicates: int) -> mse.Stock:
    """A draw for each replicate, with the recruits of its own first century."""
    names = ("natural_mortality", "weight", "maturity", "spawning_time", "fishing_before_spawning")
    m, length = ages["natural_mortality"].to_numpy(), (ages["catch_weight"] / row.a) ** (1 / row.b)
    selected = ages["selectivity"] / ages["selectivity"].loc[row.minfbar : row.maxfbar].mean()
    fleet = mse.Fleet(fishing=[0, 1], selectivity=selected, weight=ages["catch_weight"])
    unfished = row.r0 * np.exp(m - m.cumsum())
    unfished[-1] /= 1 - np.exp(-m[-1])
    stock = mse.Stock(
        name=row.stock,
        first_year=1,
        biology=mse.Biology(ages=ages.index, length=length, **{n: ages[n] for n in names}),
        fleets=[fleet],
        recruitment=mse.Recruitment(
            mse.BevertonHolt(row.r0, 0.75), mse.Lognormal(0.6, bias_correction=False)
        ),
        initial_numbers=unfished,
        recruits=[row.r0],
        f_ages=(row.minfbar, row.maxfbar),
        max_f=5.0,
        limit=mse.Tonnes(row.blim),
    )
    f = np.r_[0, [row.fmsy / 2] * 73, np.geomspace(row.fmsy / 2, 0.8 * row.fcrash, 26)]
    past = mse.Procedure(lambda estimate: estimate.catch_at_f(f[estimate.year - 1]))
    century = mse.Experiment({"s": stock}, {"past": past}, years=99, replicates=replicates, seed=2)
    recruits = century.run(progress=False).data["recruits"].values.reshape(replicates, 99)

    # The length at first capture is that of the first age with half the largest catch in numbers.
    numbers, first, z = unfished[None], [], m + f[:, None] * selected.to_numpy()
    for year in range(1, 100):
        numbers = survivors(numbers + 0 * recruits[:, :1], z[year - 1], recruits[:, year - 1])
        caught = numbers * (1 - m / z[year]) * -np.expm1(-z[year])
        first.append((caught >= caught.max(axis=1, keepdims=True) / 2).argmax(axis=1))
    lc = np.floor(10 * length.iloc[int(np.median(first[-26:]))]) / 10
    survey = mse.Index(selectivity=1 / (1 + np.exp(len(m) / 10 - ages.index)), timing=0, **ERROR)
    sizes = mse.Index("length", selectivity=selected * (length > lc), measure="length", **ERROR)
    return lc, replace(
        stock,
        recruits=np.insert(recruits, 0, row.r0, axis=1),
        fleets=[replace(fleet, fishing=f)],
        sampling=mse.Sampling((survey, sizes), catch_cv=0, age_samples=0),
    )


def risk(row, ages: pd.DataFrame, replicates: int) -> float:
    lc, stock = fished_down(row, ages, replicates)
    reference = (row.linf + 3 * lc) / 4
    rule = mse.Rfb(multiplier=1, reference_length=reference, length_index="length", scales="catch")
    procedures = {"rfb": mse.Procedure(rule, mse.NoModel(), data_lag=2, interval=2)}
    experiment = mse.Experiment({"s": stock}, procedures, years=50, replicates=replicates)
    ssb = experiment.run(progress=False).data["spawning_output"].values
    collapsed = np.minimum.accumulate(ssb, axis=-1) < 1  # and counted so for good
    return float(np.mean((ssb < row.blim) | collapsed))


def figures(outside: Path, replicates: int = 500) -> Iterator[Figure]:
    stocks, at_age, stats = (
        pd.read_csv(outside / "ga_mse_rfb" / f"{name}.csv")
        for name in ("stocks", "at_age", "published_stats")
    )
    published = stats.query("fhist == 'one-way' and not optimised").set_index("stock")["risk_Blim"]
    for row in stocks.itertuples():
        ours = risk(row, at_age[at_age["stock"] == row.stock].set_index("age"), replicates)
        label = f"*{row.scientific_name}* ({row.stock})"
        yield value(label, round(published[row.stock], 3), ours, 0.05)
