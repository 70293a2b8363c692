"""The MESTOCK assessments of Ecuador (Canales et al. 2019) and Panama (Canales and Sánchez 2024).

Histories are computed from the printed parameters in data/, never from the result tables.
docs/reference/stocks/ecuador.md and panama.md say which constants are printed, fitted or assumed.
"""

import csv
import math
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import MOST_DRAWS, check_choice, check_whole
from operating_models.observations import Observations, Series
from operating_models.readers.mestock.admb import read_par
from operating_models.readers.mestock.life import Constants
from operating_models.readers.mestock.stock import Listing, build, monitored
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stocks.information import Design, drawn, nearest

DATA = Path(__file__).parent / "data"
ECUADOR = "Canales et al. (2019)"
PANAMA = "Canales and Sánchez (2024)"
RECENT_YEARS = 20  # Ecuador's low regime, 1998-2017
CATCH_CV = 0.05
SURVEY_SAMPLES, CATCHABILITY_CV = 30, 0.1


class _Assessment(NamedTuple):
    """What a listing leaves out. Blocks go by their start, and the first begins the history."""

    ages: int
    bins: tuple[float, float, float]  # the first and last midpoints, and the width
    weight: tuple[float, float]
    maturity: tuple[float, float]
    spawning_time: float
    cpue_cv: float
    length_samples: int
    fleet_blocks: tuple[float, ...]
    survey_blocks: tuple[float, ...] = ()
    survey_cv: float = 0.0


class _Fitted(NamedTuple):
    """The weights of a report's own fit. Lengths start in the year `measured_from`."""

    cpue_cv: float
    length_samples: int
    measured_from: int
    recruitment_sd: float


ASSESSMENTS = {
    "ecuador_botella": _Assessment(
        7, (9, 39, 1), (-4.70034, 3.15486), (25.3284, 2.9421), 0.58, 0.31, 38, (1997, 2006)
    ),
    "ecuador_macarela": _Assessment(
        8, (10, 39, 1), (-5.3785, 3.21792), (22.9997, 2.9412), 0.916, 0.38, 35,
        (1974, 1989, 1994, 2003),
    ),
    "ecuador_chuhueco": _Assessment(
        5, (5, 25, 1), (-5.6387, 3.4), (14.7, math.log(19)), 0.75, 0.59, 13, (1981, 2009)
    ),
    "ecuador_pinchagua": _Assessment(
        6, (10, 32, 1), (-3.82976, 2.8535), (21.2303, 4.6321), 0.167, 0.39, 88, (1974, 1983, 1986)
    ),
    "panama_anchoveta": _Assessment(
        15, (8, 23, 0.5), (-5.65, 3.4), (14.7, 1.0), 0.5, 0.15, 60,
        (1995, 2019.25, 2019.5, 2020.25, 2021.25), (1995, 2018, 2022, 2023), 0.12,
    ),
    "panama_arenque": _Assessment(
        15, (10.5, 25, 0.5), (-4.24, 3.05), (18.5, 1.0), 0.5, 0.15, 60,
        (1995, 2016.5, 2017.25, 2021, 2021.5, 2022.75), (1995, 2018, 2019, 2021, 2022), 0.2,
    ),
}  # fmt: skip
FITTED = {
    "ecuador_botella": _Fitted(0.3, 50, 1997, 0.6),
    "ecuador_macarela": _Fitted(0.3, 30, 1982, 0.6),
    "ecuador_chuhueco": _Fitted(0.3, 50, 1982, 0.6),
    "ecuador_pinchagua": _Fitted(0.2, 90, 1982, 0.6),
    "panama_anchoveta": _Fitted(0.15, 60, 2014, 0.6),
    "panama_arenque": _Fitted(0.15, 60, 2014, 0.4),
}
# The sds of the priors on what was estimated besides R0, F and recruits. Panama's are those of
# arenque's input file. Ecuador's report gives none, so we take those, but looser for selectivity.
_SIZES = {"log_Lo": 0.1, "log_aedad": 0.1, "log_bedad": 0.2}
_ECUADOR_PRIORS = _SIZES | {"log_L50": 0.3, "log_sigma1": 0.3}
_PANAMA_PRIORS = {"log_Lo": 0.1, "log_bedad": 0.2} | dict.fromkeys(
    ("log_Linf", "log_k", "log_L50", "log_sigma1", "log_L50c", "log_sigma1c"), 0.1
)
PRIORS = {name: _ECUADOR_PRIORS if "ecuador" in name else _PANAMA_PRIORS for name in FITTED} | {
    "ecuador_botella": _SIZES,  # its selectivity was fixed
    "ecuador_chuhueco": _ECUADOR_PRIORS | {"log_b": 0.3},
}

# Scenario 2 of Tablas 12, 14, 16 and 18: B0 (t), and the dynamic depletion of 2017.
LOW_STEEPNESS = 0.6
AT_LOW_STEEPNESS = {
    "ecuador_botella": (92_978, 0.148),
    "ecuador_macarela": (430_108, 0.193),
    "ecuador_chuhueco": (139_240, 0.295),
    "ecuador_pinchagua": (230_840, 0.275),
}
# The F of 2023 over F60 at which 57% of anchoveta's draws are above it, as without the survey.
ANCHOVETA_OVER_F60 = 1.03


def ecuador_botella(*, recruitment: str = "all", account: str = "base", draws: int = 1) -> Stock:
    """Frigate and bullet tuna (Auxis) off Ecuador, 1997-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_botella", "Tabla 7, scenario 1", recruitment, account, draws)


def ecuador_macarela(*, recruitment: str = "all", account: str = "base", draws: int = 1) -> Stock:
    """Chub mackerel off Ecuador, 1974-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_macarela", "Tabla 9, scenario 1", recruitment, account, draws)


def ecuador_chuhueco(*, recruitment: str = "all", account: str = "base", draws: int = 1) -> Stock:
    """Pacific anchoveta off Ecuador, 1981-2017 (Canales et al. 2019, scenario 5)."""
    return _ecuador("ecuador_chuhueco", "Tabla 8, scenario 5", recruitment, account, draws)


def ecuador_pinchagua(*, recruitment: str = "all", account: str = "base", draws: int = 1) -> Stock:
    """Thread herrings off Ecuador, 1974-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_pinchagua", "Tabla 10, scenario 1", recruitment, account, draws)


def panama_anchoveta(*, seasonal: bool = True, account: str = "base", draws: int = 1) -> Stock:
    """Pacific anchoveta in the Gulf of Panama, 1995-2023, quarterly (Canales and Sánchez 2024)."""
    return _panama("panama_anchoveta", "Tabla 13, scenario 5", seasonal, account, draws)


def panama_arenque(*, seasonal: bool = True, account: str = "base", draws: int = 1) -> Stock:
    """Thread herrings in the Gulf of Panama, 1995-2023, quarterly (Canales and Sánchez 2024)."""
    return _panama("panama_arenque", "Tabla 17, scenario 5", seasonal, account, draws)


def listing(name: str) -> Listing:
    """A shipped assessment's printed parameters, with the constants that they need."""
    given, ecuador = ASSESSMENTS[name], name.startswith("ecuador")
    steps, first_year = 1 if ecuador else 4, int(given.fleet_blocks[0])
    low, high, width = given.bins

    def starts(times: tuple[float, ...]) -> list[int]:
        return [round((time - first_year) * steps) for time in times]

    return Listing(
        # Panama's listings leave out the steepness of 1.
        parameters={"log_h": np.zeros(1)} | read_par(DATA / f"{name}.par"),
        constants=Constants(
            ages=given.ages,
            bins=np.arange(low, high + width / 2, width),
            weight=given.weight,
            maturity=given.maturity,
            spawning_time=given.spawning_time,
            steps_per_year=steps,
        ),
        first_year=first_year,
        fleet_blocks=starts(given.fleet_blocks),
        survey_blocks=starts(given.survey_blocks),
        version_2019=ecuador,
    )


def design(name: str, account: str = "base") -> Design:
    """What the assessment was fitted to."""
    fitted, printed = FITTED[name], listing(name)
    cpue, survey = _index(name, "cpue"), _index(name, "acoustic")
    steps = printed.constants.steps_per_year
    measured = np.arange(len(cpue)) >= (fitted.measured_from - printed.first_year) * steps
    if steps > 1:
        measured &= cpue > 0  # the fishing season
    priors = dict(PRIORS[name])
    if account == "low_steepness":
        priors.pop("log_b", None)
    return Design(
        catch_cv=CATCH_CV,
        cpue=cpue,
        cpue_cv=fitted.cpue_cv,
        samples=fitted.length_samples * measured,
        surveyed=(survey > 0) & (account != "no_survey"),
        survey_cv=ASSESSMENTS[name].survey_cv,
        survey_samples=SURVEY_SAMPLES,
        catchability_cv=CATCHABILITY_CV,
        recruitment_sd=fitted.recruitment_sd,
        priors=priors,
    )


@cache
def account_of(name: str, account: str) -> Listing:
    """The parameters of one account of a stock."""
    printed = listing(name)
    if account == "base":
        return printed
    if name == "panama_arenque":  # `python -m validation.accounts` writes this fit
        refitted = read_par(DATA / f"{name}_no_survey.par")
        return replace(printed, parameters={**printed.parameters, **refitted})
    start = printed
    if account == "low_steepness":
        # Only chuhueco's listing has another power of the CPUE than scenario 2's, which is 1.
        changes = {"log_h": np.log([LOW_STEEPNESS]), "log_b": np.zeros(1)}
        start = replace(printed, parameters={**printed.parameters, **changes})

    def figures(trial: Listing) -> Array:
        stock = resolve(build(name, trial))
        if account == "no_survey":
            return (stock.recent_f / stock.references["fb60"] / ANCHOVETA_OVER_F60)[:, None]
        depletion = stock.past.spawning[:, -2] / stock.past.unfished_spawning[:, -2]
        return np.column_stack([stock.references["b0"], depletion]) / AT_LOW_STEEPNESS[name]

    return nearest(printed, start, design(name, account), figures)


def _ecuador(name: str, table: str, recruitment: str, account: str, draws: int) -> Stock:
    check_choice("recruitment", recruitment, ("all", "recent"))
    check_choice("account", account, ("base", "low_steepness"))
    stock = _stock(name, account, draws, recent=RECENT_YEARS if recruitment == "recent" else None)
    stock = replace(stock, target=0.4, limit=0.2, source=f"{ECUADOR}, {table}")
    if account == "base":
        return stock
    source = f"{ECUADOR}, refitted to the B0 and depletion of scenario 2 (steepness 0.6)"
    return replace(stock, basis="reconstruction", source=source)


def _panama(name: str, table: str, seasonal: bool, account: str, draws: int) -> Stock:
    check_choice("seasonal", seasonal, (True, False))
    check_choice("account", account, ("base", "no_survey"))
    stock = _stock(name, account, draws, seasonal=seasonal)
    # The report sets no limit. Ecuador's is half its target.
    stock = replace(stock, target=0.6, limit=0.3, dynamic_b0=True, source=f"{PANAMA}, {table}")
    if account == "base":
        return stock
    if name == "panama_arenque":
        source = f"Our fit, without the survey, to C. Canales's data for {PANAMA}"
        return replace(stock, source=source)
    source = f"{PANAMA}, refitted to its risk of overfishing without the survey"
    return replace(stock, basis="reconstruction", source=source)


def _stock(name: str, account: str, draws: int, **future: Any) -> Stock:
    check_whole("draws", draws, 1, MOST_DRAWS)
    best, given = account_of(name, account), ASSESSMENTS[name]
    parameters = best if draws == 1 else drawn(best, design(name, account), draws, name)
    stock = build(name, parameters, **future)
    indices = [Series(_index(name, "cpue"), given.cpue_cv, "cpue", timing=0.5, fishery=True)]
    if given.survey_blocks:
        acoustic = Series(
            _index(name, "acoustic"), given.survey_cv, "acoustic", timing=0.5, catchability=1.0,
            catchability_cv=CATCHABILITY_CV, length_samples=SURVEY_SAMPLES,
        )  # fmt: skip
        indices.append(acoustic)
    # The reports do not print the catches that they fitted, so those the parameters imply stand in.
    implied = resolve(build(name, listing(name))).past.landings[0, :-1, 0]
    catch = Series(implied, CATCH_CV, "catch", fishery=True, length_samples=given.length_samples)
    data = Observations(stock.first_year, catch, tuple(indices), stock.biology.steps_per_year)
    return monitored(stock, parameters, data)


def _index(stock: str, name: str) -> Array:
    printed = listing(stock)
    values = np.full(len(printed.parameters["log_F"]), np.nan)
    by_year = values.reshape(-1, printed.constants.steps_per_year)
    with (DATA / "indices.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if (row["stock"], row["index"]) == (stock, name):
                by_year[int(row["year"]) - printed.first_year, int(row["step"]) - 1] = row["value"]
    return values
