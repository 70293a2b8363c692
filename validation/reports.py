"""FLR's objects and ADMB's reports, loaded as stocks, beside what their sources said of them."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from validation.figures import Figure, amount, series
from validation.imports import load_quietly

# IFOP's catch advice for 2023 (t), by the years whose mean recruitment it assumes.
QUOTAS = {(1997, 2009): 219_450, (1997, 2022): 204_080, (2010, 2022): 193_890}


def projected(stock: mse.Stock, rule: object, years: int, variable: str) -> np.ndarray:
    """By the loop, with perfect information and no noise."""
    procedures = {"rule": mse.Procedure(rule, data_lag=0)}
    experiment = mse.Experiment(
        {"a": stock.changed(sigma=0.0, rho=0.0)}, procedures, years=years, replicates=1
    )
    with warnings.catch_warnings(action="ignore"):
        return experiment.run(progress=False).data[variable].to_numpy().ravel()


def quota_of_anchoveta(outside: Path, years: tuple[int, int]) -> float:
    """Two fishing years at F60% from geometric mean recruitment, made into a calendar year."""
    stock = load_quietly(outside / "ifop_anchoveta_cba2023", recent_years=(2018, 2022))
    recruits = stock.history().set_index("time")["recruits"].loc[years[0] : years[1]]
    curve = mse.ConstantRecruitment(np.exp(np.log(recruits).mean()))
    stock = replace(stock, recruitment=replace(stock.recruitment, curve=curve))
    return float(projected(stock, mse.ConstantF(0.452356), 2, "catch") @ [0.7, 0.3])


def figures(outside: Path) -> Iterator[Figure]:
    herring = load_quietly(outside / "flr_herring_northsea").history()["ssb"].iloc[-1]
    yield amount("North Sea herring (FLR): SSB 2017 (t)", 1_886_844, herring, 0.02)
    for folder, title in (
        ("ifop_anchoveta_cba2023", "Centre-south anchoveta, 2022 (IFOP)"),
        ("ifop_anchoveta_centrosur", "Centre-south anchoveta, 2023 (IFOP)"),
        ("jjm_jack_mackerel", "Jack mackerel (SPRFMO)"),
    ):
        stock = load_quietly(outside / folder)
        largest = mse.ImportCheck(stock).departures["largest"]
        for row, what in (("ssb", "spawning biomass"), ("catch", "catch")):
            yield series(f"{title}: {what}", f"{stock.years} years", largest[row], 0.02)
    points = stock.reference_points().iloc[0]
    for name, known in (("b0", 25_883.3), ("msy", 1783.2), ("bmsy", 8744.2)):
        yield amount(f"Jack mackerel: {name.upper()} (kt)", known, points[name] / 1000, 0.02)
    unfished = projected(stock, mse.ConstantCatch(0.0), 20, "spawning_output") / 1000
    for year, known in ((2025, 19_157.8), (2044, 25_644.9)):
        label = f"Jack mackerel: SSB {year} with no fishing (kt)"
        yield amount(label, known, unfished[year - 2025], 0.02)
    anchoveta = load_quietly(outside / "ifop_anchoveta_cba2023")
    f60 = anchoveta.reference_points("f60", years=(1997, 2022))["f60"][0]
    yield amount("Anchoveta, 2022: F60%", 0.452356, f60, 0.02)
    for (first, last), known in QUOTAS.items():
        label = f"Anchoveta, 2022: advice for 2023 with the recruits of {first}-{last} (t)"
        yield amount(label, known, quota_of_anchoveta(outside, (first, last)), 0.02)
