"""Surplus production, depletion and ADAPT beside other people's answers and the truth.

`python -m validation.other_methods` prints their errors under noise, as their pages give them.
The made-up data come from the textbook equations, written out here apart from the estimators.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import mse
from operating_models.arrays import Array
from operating_models.errors import InputWarning

# An independent Schaefer fit to the data of Polacheck, Hilborn and Punt (1993); not their own.
POLACHECK = {
    "albacore": {"r": 0.3197, "k": 243.37, "q": 0.2642, "msy": 19.45},
    "hake": {"r": 0.3701, "k": 2822.9, "q": 0.0004269, "msy": 261.2},
    "lobster": {"r": 0.04941, "k": 142360, "q": 0.00002213, "msy": 1758},
}
# Initial numbers, as the FSA package quotes them: (file, first day, source, value).
CLASSIC = (
    ("SMBassLS", 1, "Leslie", 1060.296),
    ("SMBassLS", 1, "DeLury", 1098.503),
    ("SMBassLS", 1, "DeLury, as corrected by Ricker (1975)", 1150),
    ("LobsterPEI", 17, "Leslie (Seber 2002)", 120.5),
    ("BlueCrab", 1, "Leslie (Seber 2002)", 330300),
)


def polacheck(outside: Path) -> pd.DataFrame:
    rows = []
    for stock, theirs in POLACHECK.items():
        fit = mse.assess(mse.SurplusProduction(), outside / "polacheck_1993" / f"{stock}.csv")
        rows += [(stock, name, v, fit.parameters["value"][name]) for name, v in theirs.items()]
    return _with_difference(pd.DataFrame(rows, columns=["stock", "quantity", "theirs", "ours"]))


def classic_depletion(outside: Path, model: int = 4) -> pd.DataFrame:
    rows = []
    for name, first, source, theirs in CLASSIC:
        table = pd.read_csv(outside / "depletion_classic" / f"{name}.csv")[first - 1 :]
        fit = mse.assess(mse.Depletion(model=model, natural_mortality=0), table)
        rows.append((name, source, theirs, fit.parameters["value"]["initial_numbers"]))
    return _with_difference(pd.DataFrame(rows, columns=["data", "source", "theirs", "ours"]))


def plaice(outside: Path) -> pd.DataFrame:
    """ADAPT's numbers at the true ages beside those stored from XSA."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # the folder also holds the answer
        fit = mse.assess(mse.Adapt(oldest_f_ages=5), outside / "xsa_ple4")
    stored = pd.read_csv(outside / "xsa_ple4" / "xsa_result.csv").query("age < 10")
    table = stored.sort_values(["year", "age"]).rename(columns={"N": "theirs"}).drop(columns="F")
    return _with_difference(table.assign(ours=vpa(fit)[0].ravel()))


def vpa(fit: mse.Fit) -> tuple[Array, Array]:
    """An ADAPT fit's numbers and F, by year and age, without the plus group."""
    table = fit.at_age.set_index(["time", "age"])
    numbers, fishing = (table[name].unstack().to_numpy()[:, :-1] for name in ("numbers", "f"))
    return numbers, fishing


def _with_difference(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(difference=table["ours"] / table["theirs"] - 1)


class Case(NamedTuple):
    """Made-up data, and the true series that a fit should return."""

    data: Any
    truth: dict[str, Array]
    assumptions: mse.Assumptions | None = None


def _errors(seed: int, cv: float, *shape: int) -> Array:
    sd = np.sqrt(np.log1p(cv**2))
    return np.random.default_rng(seed).lognormal(-(sd**2) / 2, sd, shape)


def production_case(shape: float = 2.0, cv: float = 0.0, seed: int = 0, start: float = 1.0) -> Case:
    """30 years of a stock with K = 1000 and Fmsy = 0.2, fished down and let recover."""
    f = np.interp(np.arange(30), [0, 15, 22, 29], [0.02, 0.38, 0.08, 0.12])
    biomass = [1000.0 * start]
    for rate in f[:-1]:
        b = biomass[-1]
        growth = -np.log(b / 1000) if shape == 1 else (1 - (b / 1000) ** (shape - 1)) / (shape - 1)
        biomass.append(b + 0.2 * shape * b * growth - rate * b)
    b = np.array(biomass)
    columns = {"year": np.arange(1991, 2021), "catch": f * b, "cpue": 0.01 * b}
    columns["cpue"] = columns["cpue"] * _errors(seed, cv, 30)
    return Case(pd.DataFrame(columns), {"biomass": b, "f": f})


def depletion_case(model: int = 4, cv: float = 0.0, seed: int = 0) -> Case:
    """Six seasons from October to April, with M = 1.2. Catches have a quarter of the CPUE's CV."""
    month, random = np.arange(7), np.random.default_rng(7)
    f = random.uniform(0.15, 0.35, (6, 1)) * np.ones(7)
    if model > 2:
        f = f / (1 + np.exp(-np.log(19) * (month - 1.0) / 2.5))
    if model > 3:
        f = f * random.lognormal(0, 0.3, f.shape)
    z, weight = f + 0.1, 2.0 + 0.8 * month
    numbers = random.uniform(5000, 15000, (6, 1)) * np.exp(z - z.cumsum(axis=1))
    errors = _errors(seed, cv, 6, 7), _errors(seed + 10**6, cv / 4, 6, 7)
    columns = {
        "year": 2010 + np.arange(6)[:, None] + (month > 2),
        "month": np.tile((month + 9) % 12 + 1, 6),
        "catch": f / z * numbers * (1 - np.exp(-z)) * weight * errors[1],
        "cpue": 0.002 * numbers * errors[0],
        "weight": np.tile(weight, 6),
    }
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    return Case(table, {"biomass": (numbers * weight).ravel(), "f": f.ravel()})


def adapt_case(cv: float = 0.0, seed: int = 0, closed: slice = slice(0)) -> Case:
    """25 years at ages 1 to 8+, with an exact catch and a survey at mid-year of ages 1 to 7."""
    random, ages = np.random.default_rng(3), np.arange(1, 9)
    weight, maturity = 3 * (1 - np.exp(-0.3 * ages)) ** 3, np.clip((ages - 1) / 3, 0, 1)
    f = np.outer(random.uniform(0.2, 0.5, 25), [0.1, 0.4, 0.8, 1, 1, 1, 1, 1])
    f[closed] = 0.0
    z, numbers = f + 0.2, np.tile(5000 * np.exp(-0.4 * ages), (25, 1))
    numbers[:, 0] = random.lognormal(8, 0.5, 25)
    for t in range(24):
        survivors = numbers[t] * np.exp(-z[t])
        numbers[t + 1, 1:] = survivors[:-1]
        numbers[t + 1, -1] += survivors[-1]
    caught = f / z * numbers * (1 - np.exp(-z))
    q = np.array([0.3, 0.6, 1, 1, 1, 1, 1, 0]) / 100
    seen = q * numbers * np.exp(-z / 2) * _errors(seed, cv, 25, 8)
    survey = mse.Series(
        seen.sum(axis=1), 0.3, "trawl", "numbers", 0.5, selectivity=1.0 * (q > 0), at_age=seen
    )
    catch = mse.Series(caught @ weight, 0.05, "catch", at_age=caught)
    biology = mse.Biology(ages=ages, natural_mortality=0.2, weight=weight, maturity=maturity)
    truth = {"ssb": numbers @ (weight * maturity), "biomass": numbers @ weight, "f": f.max(axis=1)}
    truth |= {"recruits": numbers[:, 0]}
    return Case(mse.Observations(1996, catch, (survey,)), truth, mse.Assumptions(biology))


def under_noise(method: Any, case: Callable[[int], Case], name: str, fits: int) -> dict[str, float]:
    """The relative error of a series' last value, and how often its 95% interval has the truth."""
    errors, covered = [], []
    for seed in range(fits):
        data, truth, assumptions = case(seed)
        fit = mse.assess(method, data, assumptions)
        if fit.converged:
            value, se = fit.series[[name, f"{name}_se"]].dropna(subset=name).iloc[-1]
            errors.append(value / truth[name][-1] - 1)
            covered.append(abs(np.log1p(errors[-1])) < 1.96 * se / value)
    return _spread(np.array(errors), 1 - len(errors) / fits) | {"covered": float(np.mean(covered))}


def _spread(errors: Array, failed: float) -> dict[str, float]:
    low, median, high = np.nanquantile(errors, [0.1, 0.5, 0.9])
    return {"failed": failed, "median error": median, "10%": low, "90%": high}


def noise_table(fits: int = 200) -> pd.DataFrame:
    rows = {}
    for curve, shape in (("schaefer", 2.0), ("fox", 1.0), ("pella-tomlinson", 3.0)):
        rows[f"production, {curve}"] = under_noise(
            mse.SurplusProduction(curve=curve),
            lambda seed, shape=shape: production_case(shape, 0.2, seed),  # type: ignore[misc]
            "biomass",
            fits,
        )
    for model in (1, 2, 3, 4):
        rows[f"depletion, model {model}"] = under_noise(
            mse.Depletion(model=model, natural_mortality=1.2),
            lambda seed, model=model: depletion_case(model, 0.2, seed),  # type: ignore[misc]
            "f" if model == 1 else "biomass",
            fits,
        )
    rows["ADAPT"] = under_noise(mse.Adapt(), lambda seed: adapt_case(0.3, seed), "ssb", fits)
    return pd.DataFrame.from_dict(rows, orient="index")


def hake_with_ages(draws: int = 1000) -> mse.Stock:
    """Chilean hake, with 200 fish aged in each acoustic survey."""
    stock = mse.load_stock("chilean_hake", draws=draws)
    survey = replace(stock.sampling.indices[0], age_samples=200)
    return replace(stock, sampling=replace(stock.sampling, indices=(survey,)))


def in_the_loop(
    stock: mse.Stock, procedure: mse.Procedure, replicates: int, years: int
) -> dict[str, float]:
    """The share of failed fits, and the error of biomass at each year's last decision.

    For dorado that is in May, when the season's survivors are counted as spawners.
    """
    experiment = mse.Experiment(
        scenarios={"a": stock}, procedures={"a": procedure}, years=years, replicates=replicates
    )
    data = experiment.run(workers=1).data
    true = data["spawning_biomass" if stock.name == "dorado" else "biomass"]
    errors = (data["estimated_biomass"].isel(decision=-1) / true).values - 1
    return _spread(errors, float(data["fit_failed"].mean()))


def openmse_stock(outside: Path) -> mse.Stock:
    """The invented stock on which openMSE was run, with our default sampling."""
    folder = outside / "openmse_same_stock"
    ages, years = (pd.read_csv(folder / f"input_{name}.csv") for name in ("ages", "history"))
    biology = {name: ages[name].to_numpy() for name in ("natural_mortality", "weight", "maturity")}
    return mse.Stock(
        name="openmse",
        first_year=1986,
        biology=mse.Biology(ages=ages["age"].to_numpy(), **biology),
        fleets=(
            mse.Fleet(fishing=years["f"].to_numpy(), selectivity=ages["selectivity"].to_numpy()),
        ),
        recruitment=mse.Recruitment(mse.BevertonHolt(100_000.0, 0.7), mse.Lognormal(0.6, 0.5)),
        initial_numbers=ages["initial_numbers"].to_numpy(),
        recruits=years["recruits"].to_numpy(),
    )


def loop_cases() -> Iterator[tuple[str, mse.Stock, mse.Procedure]]:
    hake, tenth = mse.load_stock("chilean_hake"), mse.ConstantRate(0.1)
    for name, method in (
        ("schaefer", mse.SurplusProduction()),
        ("fox", mse.SurplusProduction(curve="fox")),
        ("pella-tomlinson", mse.SurplusProduction(curve="pella-tomlinson")),
        ("schaefer, process_sd=0.1", mse.SurplusProduction(process_sd=0.1)),
    ):
        yield f"production, {name}", hake, mse.Procedure(tenth, method)
    for name, adapt in (
        ("default", mse.Adapt()),
        ("oldest_f_ages=2", mse.Adapt(oldest_f_ages=2)),
        ("plateau_age=2", mse.Adapt(plateau_age=2)),
    ):
        yield f"ADAPT, {name}", hake_with_ages(), mse.Procedure(tenth, adapt)
    monthly: dict[str, Any] = {"decision_steps": tuple(range(8)), "data_lag": 0}
    for name, rule in (("even effort", mse.ConstantEffort(1)), ("quotas", mse.ConstantF(1.5))):
        for model in (2, 3, 4):
            procedure = mse.Procedure(rule, mse.Depletion(model=model), **monthly)
            yield f"depletion, model {model}, {name}", mse.load_stock("dorado"), procedure


def loop_table(replicates: int = 100, years: int = 20) -> pd.DataFrame:
    rows = {name: in_the_loop(*case, replicates, years) for name, *case in loop_cases()}  # type: ignore[call-arg]
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    print(noise_table().round(3), loop_table().round(3), sep="\n\n")
