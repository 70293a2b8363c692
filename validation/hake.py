"""The results of the hake report (Payá, Ehrhardt and Aguayo 1997, FIP-IT 97-11) beside ours.

The stock is fitted to the report's account of the past only, never to the figures here.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

import mse
from mse.scripts import load_experiment
from validation.figures import Figure, amount

ACCEPTABLE_RISK = 0.1
THRESHOLD = 2.6e13  # eggs


class Published(NamedTuple):
    biomass: float  # the mean in 2005, kt
    risk: float  # P(F > F40%) in 2005, with the reference points of 1989-93
    risk_1968_95: float  # the same, with those of 1968-95
    verdict: str
    under: bool = False  # the risks are upper bounds


# V 4.1 and V 5.1.
PROJECTIONS = {
    "60 kt": Published(780, 0.04, 0.04, "acceptable", under=True),
    "85 kt": Published(676, 0.2, 0.34, "borderline"),
    "100 kt": Published(613, 0.45, 0.65, "no"),
    "10%": Published(680, 0.005, 0.005, "acceptable", under=True),
    "15%": Published(550, 0.35, 0.81, "no"),
    "25%": Published(400, 1, 1, "no"),
}
RISK_OF_85_KT_IN_2001 = {(1989, 1993): 0.05, (1968, 1995): 0.17}
# V 7.1: the catch of 1997 and the level at which it settles, kt.
ESCAPEMENTS = {1.3: (650, 150), 2.6: (590, 120), 3.9: (500, 100), 8.7: (160, 75)}
# V 4.2.1: by first year, the catches (kt) whose risk of not being taken is nil, half and total.
SUSTAINABLE = {1968: (70, 72, 75), 1982: (60, 77.5, 90)}
# V 5.2: replayed from 1968, the mean biomass (kt) over some years.
REPLAYED = {"10%": (1200, (1982, 1995)), "15%": (500, (1968, 1995)), "25%": (50, (1993, 1995))}

# What counts as agreement: a share of an amount, and a difference between risks.
AMOUNTS_WITHIN, RISKS_WITHIN = 0.2, 0.1


def projection(replicates: int = 1000) -> mse.Results:
    """The shipped study `hake_1997`, under the report's recruitment."""
    study = load_experiment("hake_1997")
    scenarios = {"report": study.scenarios["report"]}
    study = replace(study, scenarios=scenarios, stress_tests=(), replicates=replicates)
    return study.run(progress=False)


def f40_risk(results: mse.Results, procedure: str, year: int, period: tuple[int, int]) -> float:
    """P(F > F40%) in a year, with the reference points of a period."""
    f = _values(results, "f", procedure, year)
    f40 = mse.load_stock("chilean_hake").reference_points("f40", period)["f40"].to_numpy()
    return float((f > f40[np.arange(len(f)) % len(f40)]).mean())


def strategies(results: mse.Results) -> pd.DataFrame:
    """Our side of `PROJECTIONS`. A verdict needs the risk to be acceptable in every year."""
    goal = mse.Objective("p_f_above_f40_max", at_most=ACCEPTABLE_RISK)
    verdicts = mse.Comparison(results).verdicts([goal]).set_index("procedure")["verdict"]
    rows = {
        name: {
            "biomass": _values(results, "biomass", name, 2005).mean() / 1000,
            "risk": f40_risk(results, name, 2005, (1989, 1993)),
            "risk_1968_95": f40_risk(results, name, 2005, (1968, 1995)),
            "verdict": verdicts[name],
        }
        for name in PROJECTIONS
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def projected_figures(results: mse.Results) -> Iterator[Figure]:
    for name, ours in strategies(results).iterrows():
        theirs = PROJECTIONS[str(name)]
        yield _amount(f"{name}: mean biomass in 2005 (kt)", theirs.biomass, ours["biomass"])
        for column, period in (("risk", "1989-93"), ("risk_1968_95", "1968-95")):
            label = f"{name}: P(F > F40%) in 2005, points of {period}"
            yield _risk(label, getattr(theirs, column), ours[column], theirs.under)
        # The report's "borderline" is a risk that is acceptable at first, and not by 2005.
        agrees = ours["verdict"] == ("pass" if theirs.verdict == "acceptable" else "fail")
        yield Figure(f"{name}: risk at most 0.1", theirs.verdict, ours["verdict"], agrees)
    for period, risk in RISK_OF_85_KT_IN_2001.items():
        label = f"85 kt: P(F > F40%) in 2001, points of {period[0]}-{period[1] % 100}"
        yield _risk(label, risk, f40_risk(results, "85 kt", 2001, period))


def threshold_figures(results: mse.Results) -> Iterator[Figure]:
    """The report judges by the lower 95% limit of egg production (V 6.2)."""
    for name, published in (("10%", "well above"), ("15%", "near"), ("25%", "below")):
        eggs = results.data["spawning_output"].sel(scenario="report", procedure=name)
        lowest = float(eggs.quantile(0.025, "replicate").min())
        near = lowest < THRESHOLD * (1 + AMOUNTS_WITHIN)
        ours = "below" if lowest < THRESHOLD else "near" if near else "well above"
        label = f"{name}: lower 95% limit of eggs, against 2.6e13"
        yield Figure(label, published, f"{ours} ({lowest / 1e13:.1f}e13)", ours == published)


def escapement_figures(results: mse.Results) -> Iterator[Figure]:
    by_year = mse.Comparison(results).by_year("p_f_above_f20").set_index(["procedure", "year"])
    for eggs, catches in ESCAPEMENTS.items():
        name = f"escapement {eggs}e13"
        for year, catch in zip((1997, 2005), catches, strict=True):
            ours = _values(results, "catch", name, year).mean() / 1000
            yield _amount(f"{name}: catch in {year} (kt)", catch, ours)
        safe, risks = eggs == max(ESCAPEMENTS), by_year.loc[name, "value"]
        for when, risk in (("in 2005", risks[2005]), ("in the worst year", risks.max())):
            label, published = f"{name}: P(F > F20%) {when}", "under 0.1" if safe else "over 0.1"
            yield Figure(label, published, f"{risk:.3f}", (risk < ACCEPTABLE_RISK) == safe)


def sustainable_catches(first_year: int, replicates: int = 1000) -> pd.DataFrame:
    """The curve of the probability that a constant catch cannot be taken until 1995."""
    catches = {1968: np.arange(66, 79), 1982: np.arange(55, 92.6, 2.5)}[first_year] * 1000
    hake = mse.load_stock("chilean_hake")
    return mse.shortfall_curve(hake, catches, (first_year, 1995), replicates=replicates)


def curve_figures() -> Iterator[Figure]:
    for first_year, (low, half, high) in SUSTAINABLE.items():
        curve = sustainable_catches(first_year)
        catch, risk = curve["catch"] / 1000, curve["value"]
        for kt, published in ((low, 0), (half, 0.5), (high, 1)):
            label = f"from {first_year}: P({kt:g} kt cannot be taken every year)"
            yield _risk(label, published, np.interp(kt, catch, risk))
        label = f"from {first_year}: the catch that fails half the time (kt)"
        yield _amount(label, half, np.interp(0.5, risk, catch))


def replayed_figures(replicates: int = 1000) -> Iterator[Figure]:
    study = load_experiment("hake_replay")
    study = replace(study, procedures={name: study.procedures[name] for name in REPLAYED})
    data = replace(study, replicates=replicates).run(progress=False).data
    for name, (published, (first, last)) in REPLAYED.items():
        biomass = data["biomass"].sel(scenario="from 1968", procedure=name, year=slice(first, last))
        label = f"from 1968, {name}: mean biomass in {first}-{last} (kt)"
        yield _amount(label, published, float(biomass.mean()) / 1000)


def _values(results: mse.Results, name: str, procedure: str, year: int) -> np.ndarray:
    return results.data[name].sel(scenario="report", procedure=procedure, year=year).to_numpy()


def _amount(label: str, published: float, ours: float) -> Figure:
    return amount(label, published, ours, AMOUNTS_WITHIN)


def _risk(label: str, published: float, ours: float, under: bool = False) -> Figure:
    agrees = ours < published if under else abs(ours - published) <= RISKS_WITHIN
    return Figure(label, f"{'under ' * under}{published:g}", f"{ours:.3f}", bool(agrees))
