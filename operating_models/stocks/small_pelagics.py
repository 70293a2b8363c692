"""The MESTOCK assessments of Ecuador (Canales et al. 2019) and Panama (Canales and Sánchez 2024).

Histories are computed from the printed parameters in data/, never from the result tables.
docs/stocks/ecuador.md and panama.md say which constants below are printed, fitted or assumed.
"""

import csv
import math
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import check_choice
from operating_models.observations import Observations, Series
from operating_models.readers.mestock.admb import read_par
from operating_models.readers.mestock.life import Constants
from operating_models.readers.mestock.stock import Listing, build, monitored
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

DATA = Path(__file__).parent / "data"
ECUADOR = "Canales et al. (2019)"
PANAMA = "Canales and Sánchez (2024)"
RECENT_YEARS = 20  # Ecuador's low regime, 1998-2017
CATCH_CV = 0.05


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


def ecuador_botella(*, recruitment: str = "all") -> Stock:
    """Frigate and bullet tuna (Auxis) off Ecuador, 1997-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_botella", "Tabla 7, scenario 1", recruitment)


def ecuador_macarela(*, recruitment: str = "all") -> Stock:
    """Chub mackerel off Ecuador, 1974-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_macarela", "Tabla 9, scenario 1", recruitment)


def ecuador_chuhueco(*, recruitment: str = "all") -> Stock:
    """Pacific anchoveta off Ecuador, 1981-2017 (Canales et al. 2019, scenario 5)."""
    return _ecuador("ecuador_chuhueco", "Tabla 8, scenario 5", recruitment)


def ecuador_pinchagua(*, recruitment: str = "all") -> Stock:
    """Thread herrings off Ecuador, 1974-2017 (Canales et al. 2019)."""
    return _ecuador("ecuador_pinchagua", "Tabla 10, scenario 1", recruitment)


def panama_anchoveta(*, seasonal: bool = True) -> Stock:
    """Pacific anchoveta in the Gulf of Panama, 1995-2023, quarterly (Canales and Sánchez 2024)."""
    return _panama("panama_anchoveta", "Tabla 13, scenario 5", seasonal)


def panama_arenque(*, seasonal: bool = True) -> Stock:
    """Thread herrings in the Gulf of Panama, 1995-2023, quarterly (Canales and Sánchez 2024)."""
    return _panama("panama_arenque", "Tabla 17, scenario 5", seasonal)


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


def _ecuador(name: str, table: str, recruitment: str) -> Stock:
    check_choice("recruitment", recruitment, ("all", "recent"))
    stock = _stock(name, recent=RECENT_YEARS if recruitment == "recent" else None)
    return replace(stock, target=0.4, limit=0.2, source=f"{ECUADOR}, {table}")


def _panama(name: str, table: str, seasonal: bool) -> Stock:
    check_choice("seasonal", seasonal, (True, False))
    stock = _stock(name, seasonal=seasonal)
    # The report sets no limit. Ecuador's is half its target.
    return replace(stock, target=0.6, limit=0.3, dynamic_b0=True, source=f"{PANAMA}, {table}")


def _stock(name: str, **future: Any) -> Stock:
    printed, given = listing(name), ASSESSMENTS[name]
    stock = build(name, printed, **future)
    indices = [Series(_index(stock, "cpue"), given.cpue_cv, "cpue", timing=0.5, fishery=True)]
    if given.survey_blocks:
        acoustic = Series(
            _index(stock, "acoustic"), given.survey_cv, "acoustic", timing=0.5,
            catchability=1.0, catchability_cv=0.1, length_samples=30,
        )  # fmt: skip
        indices.append(acoustic)
    # The reports do not print the catches that they fitted, so those the parameters imply stand in.
    implied = resolve(stock).past.landings[0, :-1, 0]
    catch = Series(implied, CATCH_CV, "catch", fishery=True, length_samples=given.length_samples)
    data = Observations(stock.first_year, catch, tuple(indices), stock.biology.steps_per_year)
    return monitored(stock, printed, data)


def _index(stock: Stock, name: str) -> Array:
    values = np.full((stock.years, stock.biology.steps_per_year), np.nan)
    with (DATA / "indices.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if (row["stock"], row["index"]) == (stock.name, name):
                values[int(row["year"]) - stock.first_year, int(row["step"]) - 1] = row["value"]
    return values.ravel()
