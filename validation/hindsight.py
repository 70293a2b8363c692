"""Our reconstructions beside real series that they were not fitted to."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve
from validation.figures import Figure, amount
from validation.small_pelagics import PERU_OTHERS, PERU_REGIMES

PERU_YEARS = pd.RangeIndex(1963, 2008)  # from October; the first biomass is that of 1964
SPAWNING_SHARE = 0.855  # by which IMARPE's values before 1985 were made from total biomass
HAKE_YEARS = (1997, 2016)


def peru_data(outside: Path) -> mse.Observations:
    """Catches and surveys by biological year, with the paper's CV of 0.05 and a q of 1."""
    ram = pd.read_csv(outside / "ram_legacy_peru_chile" / "series.csv", index_col="year")
    calendar = ram.query("stockid == 'PANCHPERUNC'")["catch_t"]
    catch = (0.25 * calendar + 0.75 * calendar.shift(-1)).reindex(PERU_YEARS)
    seasons = pd.read_csv(outside / "peru_anchoveta_seasons" / "catch_by_season.csv")
    # From 1997 we know what each year's first season took; the rest fell from October on.
    first = seasons[~seasons["season"].str.contains("II")]
    first = 1e3 * first["catch_kt"].groupby(first["season"].str[:4].astype(int)).sum()
    catch.update(calendar - first + first.shift(-1))

    surveys = pd.read_csv(outside / "peru_anchoveta_seasons" / "spawning_biomass_by_survey.csv")
    year = np.floor(surveys["mes_decimal"] - 0.76).astype(int)
    listed = 1e6 * surveys["biomasa_desovante_millones_t"].groupby(year).mean()
    cruises = pd.read_csv(
        outside / "anchoveta_nc_surveys" / "acoustic_by_cruise.csv", dtype={"cruise": str}
    )
    year = cruises["year"] - (cruises["cruise"].str[2:4].astype(int) < 10)
    acoustic = 1e3 * cruises["north_centre_kt"].groupby(year).mean().loc[1997:]
    total = pd.concat([listed.loc[:1983] / SPAWNING_SHARE, acoustic])
    indices = (
        mse.Series(
            values.reindex(PERU_YEARS).to_numpy(), 0.05, measure, measure, selectivity=np.ones(4),
            catchability=1.0, catchability_cv=0.001,
        )
        for measure, values in (("biomass", total), ("spawning", listed.loc[1984:1996]))
    )  # fmt: skip
    landed = mse.Series(catch.to_numpy(), 0.05, "catch")
    return mse.Observations(PERU_YEARS[0], landed, tuple(indices))


def peru_fit(outside: Path) -> mse.Fit:
    """The model of Díaz et al. (2010). Only our stock's weights, M and maturity are assumed."""
    method = replace(
        mse.load_experiment("peru").procedures["5 Mt and 35%"].estimator, mean_over_year=True
    )
    assumed = nominal_assumptions(resolve(mse.load_stock("peru_anchoveta")))
    assumptions = mse.Assumptions(assumed.biology, max_f=5.0)
    return mse.assess(method, peru_data(outside), assumptions)


def peru(outside: Path) -> Iterator[Figure]:
    series = peru_fit(outside).series.set_index("time")
    for regime, (first, last, published) in PERU_REGIMES.items():
        ours = series.loc[first:last, "biomass"].mean() / 1e6
        yield amount(f"Mean biomass in the {regime} regime", published, ours, 0.2)
    names = {"biomass": "Biomass", "ssb": "Spawning biomass", "recruits": "Recruits"}
    for (name, statistic), published in PERU_OTHERS.items():
        if statistic in ("mean", "std"):
            label = f"{names[name]}: {statistic.replace('std', 'sd')}"
            yield amount(label, published, series[name].agg(statistic) / 1e6, 0.2)
    yield amount("Mean F from 2001", 0.8, series.loc[2001:, "f"].mean(), 0.2)


def hake(outside: Path, replicates: int = 1000) -> str:
    """The `hake` study's scenarios under the real catches, as a table."""
    folder, (first, last) = outside / "hake_chile_1940_2022", HAKE_YEARS
    ram = pd.read_csv(outside / "ram_legacy_peru_chile" / "series.csv", index_col="year")
    catches = {
        "reported": ram.query("stockid == 'SPHAKECH'")["catch_t"].reindex(range(first, last + 1)),
        "assessed": 1e3 * pd.read_csv(folder / "annual.csv", index_col="year")["catch_kt"],
    }
    catches["reported"] = catches["reported"].ffill()  # they end in 2015
    procedures = {
        name: mse.Procedure(lambda estimate, catch=catch: catch[estimate.year])
        for name, catch in catches.items()
    }
    study = mse.load_experiment("hake")
    scenarios = {
        name: replace(stock, implementation=mse.Implementation())
        for name, stock in study.scenarios.items()
    }
    study = replace(study, scenarios=scenarios, procedures=procedures, replicates=replicates)
    with warnings.catch_warnings(action="ignore"):
        data = study.run(progress=False).data.squeeze()
    real = pd.read_csv(folder / "fit_annual.csv", index_col="year")["ssb_kt"]
    real, years = real.loc[first:last] / real[first - 1], np.array([2002, 2005, last])
    rows = [
        ["Catches", "Scenario", *map(str, years), "Years in range", "P(below limit), worst year"],
        ["---"] * (len(years) + 4),
        ["", "**What happened**", *(f"{real[year]:.2f}" for year in years), "", ""],
    ]
    for catch, (name, stock) in product(catches, scenarios.items()):
        own = data.sel(scenario=name, procedure=catch).transpose("replicate", "year", ...)
        before = resolve(stock).past.spawning[np.arange(replicates) % stock.draws, -2:-1]
        spawners = own["spawning_output"].to_numpy()
        low, median, high = np.quantile(spawners / before, [0.05, 0.5, 0.95], axis=0)
        cells = [f"{median[i]:.2f} ({low[i]:.2f}-{high[i]:.2f})" for i in years - first]
        inside = ((low <= real) & (real <= high)).sum()
        risk = (spawners < own["limit"].to_numpy()).mean(axis=0).max()
        rows.append([catch, f"`{name}`", *cells, f"{inside} of {len(real)}", f"{risk:.2f}"])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
