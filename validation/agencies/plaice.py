"""ICES's rfb, rb and chr rules on western Channel plaice (the cat3advice package)."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import mse
from validation.figures import Figure, amount, value


def figures(outside: Path) -> Iterator[Figure]:
    folder = outside / "cat3advice_plaice"
    data = [folder / f"ple7e_{name}.csv" for name in ("catch", "idx", "length")]
    limits = {"data_lag": 2, "max_change": (0.3, 0.2)}
    for name, rule, before in (
        ("rfb", mse.Rfb(reference_length=0.75 * 264 + 0.25 * 585), 1134),
        ("rb", mse.Rb(), 643),
        ("chr", mse.Chr(reference_length=330), 1138),
    ):
        advice = mse.advise(mse.Procedure(rule, mse.NoModel(), **limits), data, 2023)
        raw = advice.steps["advice of the rule"]
        yield value(f"Plaice, {name}: before the limit", before, raw, 0.5, 1)
        yield amount(f"Plaice, {name}: advice for 2023", 1219.4, advice.catch, 1e-9)

    # The tuned rule works on dead catch, and half of the discards survive.
    table = pd.read_csv(folder / "ple7e_WKBPLAICE.csv", index_col="year")
    dead = pd.DataFrame(
        {
            "catch": table["landings"] + table["discards"] / 2,
            "advice": table["advice_landings"] + table["advice_discards"] / 2,
            "index": table["index"],
        }
    )
    tuned = mse.Procedure(
        mse.Chr((2003, 2023), multiplier=0.66, trigger=3.7 * table["index"][2007], years=2),
        mse.NoModel(),
        adjust=lambda estimate, quota: quota / (1 - 0.2643168 / 2),
        **limits,
    )
    advice = mse.advise(tuned, dead.reset_index(), 2025)
    yield amount("Plaice, tuned chr: advice for 2025", 795.623467588535, advice.catch, 1e-6)
