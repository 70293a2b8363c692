"""Other programs' assessments, loaded as stocks, beside what those programs said of them."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from validation.figures import Figure, amount, series

LOWESTOFT = {
    "ices_sam_nscod": ("North Sea cod", "SAM's test fit"),
    "ices_sam_mack": ("North-east Atlantic mackerel", "SAM's test fit"),
    "ices_vpa_her_irlw": ("Herring VIa(S) and VIIbc", "FLR's tutorial VPA"),
}


def load_quietly(path: Path, **options: Any) -> mse.Stock:
    with warnings.catch_warnings(action="ignore", category=mse.InputWarning):
        return mse.load_stock(path, **options)


def lowestoft_figures(outside: Path) -> Iterator[Figure]:
    for folder, (title, source) in LOWESTOFT.items():
        largest = mse.ImportCheck(load_quietly(outside / folder)).departures["largest"]
        for row, how in (("ssb from F and M alone", "from F and M alone"), ("ssb", "as loaded")):
            yield series(f"{title}: spawning biomass {how}", source, largest[row], 0.02)


def plaice_points(outside: Path) -> Iterator[Figure]:
    """It has discards, and F is the mean of ages 2 to 6."""
    given = pd.read_csv(outside / "per_recruit_ple4" / "inputs.csv")
    known = pd.read_csv(outside / "per_recruit_ple4" / "refpts.csv", index_col="refpt")
    biology = mse.Biology(
        ages=given.age, natural_mortality=given.m, weight=given.stock_wt, maturity=given.mat
    )
    fleet = mse.Fleet(
        fishing=[0.3], selectivity=given.landings_sel, weight=given.landings_wt,
        discard_selectivity=given.discards_sel, discard_weight=given.discards_wt,
    )  # fmt: skip
    # R = a S exp(-b S), anchored at S = 1 / b.
    a, b = 5.197112565, 1.654661053e-06
    recruitment = mse.Recruitment(mse.Ricker(a / b / np.e, np.exp(0.8) / 5, b0=1 / b))
    stock = mse.Stock(
        name="plaice", first_year=2000, biology=biology, fleets=(fleet,), recruitment=recruitment,
        initial_numbers=1.0, recruits=[1.0], f_ages=(2, 6),
    )  # fmt: skip
    ours = stock.reference_points().iloc[0]
    for label, name, row, column in (
        ("F0.1", "f01", "f0.1", "harvest"),
        ("Fmax", "fmax", "fmax", "harvest"),
        ("F30%", "f30", "spr.30", "harvest"),
        ("FMSY", "fmsy", "msy", "harvest"),
        ("MSY (t)", "msy", "msy", "yield"),
        ("BMSY (t)", "bmsy", "msy", "ssb"),
        ("B0 (t)", "b0", "virgin", "ssb"),
    ):
        yield amount(label, known[column][row], ours[name], 1e-4)
