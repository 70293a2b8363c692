"""The length-based methods beside published fits and the truth.

`python -m validation.length_methods` prints their errors under noise, as their pages give them.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse
from mse.loop import simulate
from mse.loop.management import Scenario
from mse.procedure import strategy_of
from operating_models.numerics.streams import Stream
from operating_models.simulation.nominal import nominal_assumptions
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.small_pelagics import listing

COMPONENTS = ["cpue", "survey", "catch", "catch at length", "survey at length", "recruitment"]
ARENQUE = {  # Canales and Sánchez (2024), Tabla 19
    "S1": (52.2, 13.6, 0.2, 4527.9, 416.9, 31.5),
    "S2": (52.9, 20.3, 0.2, 4507.2, 400.1, 28.4),
    "S3": (62.3, 10.0, 0.1, 4471.3, 394.8, 26.4),
    "S4": (53.2, 9.7, 0.1, 4481.8, 401.5, 33.3),
    "S5": (59.5, 10.4, 0.1, 4470.7, 394.5, 25.8),
    "S6": (58.5, 10.3, 0.1, 4464.3, 392.9, 24.8),
    "S7": (58.7, 10.6, 0.1, 4471.7, 394.6, 25.2),
}
ARENQUE_OBJECTIVE = 4974.17  # of S5 with its priors, at the head of Tabla 17
LBSPR = pd.DataFrame(  # Hordyk's LBSPR package, on its own example
    {
        "l50": [49.10, 48.92, 48.47, 49.43, 50.05, 46.35],
        "f_over_m": [0.56, 0.55, 0.56, 0.49, 0.76, 0.37],
        "spr": [0.437, 0.439, 0.432, 0.483, 0.351, 0.540],
    },
    index=pd.RangeIndex(1, 7, name="time"),
)
MESTOCK: dict[str, Any] = {"recruitment": "independent", "reweight": False}
BLOCKS = {
    "panama_arenque": {
        "fleet_blocks": (2016.5, 2017.25, 2021, 2021.5, 2022.75),
        "survey_blocks": (2018, 2019, 2021, 2022),
    },
    "panama_anchoveta": {
        "fleet_blocks": (2019.25, 2019.5, 2020.25, 2021.25),
        "survey_blocks": (2018, 2022, 2023),
    },
}


def arenque_method(scenario: str) -> mse.CatchAtLength:
    """A scenario of Tabla 8, as changes to the input file, which is S1."""
    growth = {"linf": 0.1, "k": 0.1}
    surveyed = growth | {"catchability": 0.1}
    changes = {
        "S3": {"estimate": growth},
        # The report gives no prior for the constant sd; ours is S1's sd at the first length.
        "S4": {
            "sd_intercept": 1.3,
            "sd_slope": 0.0,
            "estimate": growth | {"sd_intercept": 0.1, "sd_slope": 0},
        },
        "S5": {"estimate": surveyed},
        "S6": {"estimate": surveyed | {"natural_mortality": 0.1}},
        "S7": {"estimate": surveyed | {"hyperstability": 0.1}},
    }.get(scenario, {})
    blocks = {} if scenario == "S1" else BLOCKS["panama_arenque"]
    return mse.CatchAtLength(first_year=1995, **blocks, **changes)


def arenque_fit(outside: Path, scenario: str = "S5") -> mse.Fit:
    """From neutral starting values: nothing of the printed parameters is used."""
    return mse.assess(arenque_method(scenario), outside / "mestock_arenque" / "arenque1.dat")


def at_printed_parameters(fit: mse.Fit) -> pd.Series:
    """Our components of S5 at the parameters of Tabla 17. Catchabilities are at their best."""
    from estimators.fit.diagnostics import components

    printed = listing("panama_arenque").parameters
    gears = ("", "c")  # the fleet's curves, then the survey's
    curves = [np.c_[printed[f"log_L50{g}"], printed[f"log_sigma1{g}"]].ravel() for g in gears]
    growth = [printed["log_Linf"], printed["log_k"] + np.log(4), printed["log_Lo"]]
    recruits = np.append(printed["dev_log_No"][0], printed["dev_log_Ro"][1:])
    x = np.concatenate(
        [
            printed["log_Ro"] + np.log(4),
            *growth,
            printed["log_bedad"],
            *curves,
            printed["dev_log_No"][1:],
            np.c_[recruits, printed["log_F"]].ravel(),
        ]
    )
    if x.shape != fit._optimum.x.shape:
        raise ValueError("the fit is not of scenario 5")
    # Our parameter is ln(F times fishable biomass), and each pass makes at least one more F exact.
    problem, gradient = fit._optimum.problem, np.empty(len(x))
    fit._optimum.model.evaluate(problem, 0, x, gradient)
    for _ in problem.f_at:
        x[problem.f_at] = printed["log_F"] + np.log(problem.fishable)
        objective = fit._optimum.model.evaluate(problem, 0, x, gradient)
    return components(fit._optimum, x, objective)


def arenque_components(fit: mse.Fit) -> pd.DataFrame:
    names = [*COMPONENTS, "total"]
    table = {
        "published": pd.Series([*ARENQUE["S5"], ARENQUE_OBJECTIVE], index=names),
        "at the printed parameters": at_printed_parameters(fit)[names],
        "refitted": fit.components[names],
    }
    return pd.DataFrame(table)


def arenque_spawning_biomass(fit: mse.Fit) -> pd.DataFrame:
    """Tabla 20 and the refit, by quarter."""
    table = pd.read_csv(Path(__file__).with_name("small_pelagics.csv"), index_col="time")
    published = table["ssb"][table["stock"] == "panama_arenque"]
    ours = fit.series.set_index("time")["ssb"][published.index]
    return pd.DataFrame({"published": published, "ours": ours, "error": ours / published - 1})


def arenque_scenarios(outside: Path) -> pd.DataFrame:
    """Each scenario's refitted components, less the published ones."""
    misses = {
        name: arenque_fit(outside, name).components[COMPONENTS] - np.array(published)
        for name, published in ARENQUE.items()
    }
    return pd.DataFrame(misses).T


def lbspr_example(outside: Path) -> pd.DataFrame:
    """The example gives only M/K, 1.5, so any k serves."""
    method = mse.LengthSpr(linf=100, k=1.0, natural_mortality=1.5, maturity_length=(66, 70))
    fit = mse.assess(method, outside / "lbspr_example" / "LFreq_MultiYr.csv")
    ours = fit.series.set_index("time")[LBSPR.columns]
    return pd.concat({"LBSPR": LBSPR, "ours": ours}, axis=1)


def loop_cases() -> list[tuple[str, str, mse.Procedure]]:
    """Each method on the stocks it was made for: stock, set-up and procedure."""
    cases = []
    for stock, sd in (("panama_arenque", 0.4), ("panama_anchoveta", 0.6)):
        report = mse.CatchAtLength(
            recruitment_sd=sd,
            catchability=1.0,
            estimate={"catchability": 0.1},
            **BLOCKS[stock],
            **MESTOCK,
        )
        for name, method in (("the report's", report), ("defaults", mse.CatchAtLength())):
            cases.append((stock, f"CatchAtLength, {name}", mse.Procedure(mse.SprRate(0.6), method)))
    for stock, blocks in {
        "ecuador_botella": (2006,),
        "ecuador_macarela": (1989, 1994, 2003),
        "ecuador_chuhueco": (2009,),
        "ecuador_pinchagua": (1983, 1986),
    }.items():
        power = {"hyperstability": 0.5} if stock == "ecuador_chuhueco" else {}  # it is scenario 5
        method = mse.CatchAtLength(
            selectivity_by="age",
            initial_deviations=False,
            fleet_blocks=blocks,
            estimate=power,
            **MESTOCK,
        )
        for name, each in (("the report's", method), ("defaults", mse.CatchAtLength())):
            cases.append((stock, f"CatchAtLength, {name}", mse.Procedure(mse.SprRate(), each)))
    for species in ("corbata", "picudillo", "roncador", "sardina_redonda", "trompeta"):
        procedure = mse.Procedure(mse.EffortTarget(), mse.LengthSpr(years=5))
        cases.append((f"ecuador_{species}", "LengthSpr(years=5)", procedure))
    return cases


def in_the_loop(stock: str, procedure: mse.Procedure, replicates: int, years: int) -> dict:
    """Failed fits, and the estimate over the truth: of biomass or else of the last year's F."""
    experiment = mse.Experiment(
        {"base": mse.load_stock(stock)}, {"p": procedure}, years=years, replicates=replicates
    )
    data = experiment.run(workers=1).data.squeeze()
    by_length = isinstance(procedure.estimator, mse.LengthSpr)
    truth = data["biomass"]
    if by_length:
        last_f = experiment.scenarios["base"].history()["f"].iloc[-1]
        truth = data["f"].shift(year=1, fill_value=last_f)
    ratios = data["estimated_f" if by_length else "estimated_biomass"] / truth
    low, median, high = np.nanquantile(ratios, [0.1, 0.5, 0.9]) - 1
    failed = float(data["fit_failed"].mean())
    first = float(ratios.isel(year=0).median()) - 1
    return {
        "failed": failed,
        "first median": first,
        "median error": median,
        "10%": low,
        "90%": high,
    }


def history_errors(replicates: int = 30) -> pd.DataFrame:
    """Catch at length's error in spawning biomass, from fits to each stock's sampled past."""
    rows = {}
    for name, set_up, procedure in loop_cases():
        if not isinstance(procedure.estimator, mse.CatchAtLength):
            continue
        stock, seen = mse.load_stock(name), []
        watcher = mse.Procedure(lambda e: e.biomass, lambda data, seen=seen: seen.append(data) or 0)
        years = range(stock.last_year + 1, stock.last_year + 2)
        scenario = Scenario((resolve(stock),), np.ones((1, 1)), years)
        simulate(scenario, strategy_of(watcher), Stream(1, np.arange(replicates)))
        model = procedure.estimator.start(nominal_assumptions(resolve(stock)))
        model(seen[0])
        fitted = model.series(model.pose(seen[0]), model.fits.parameters)["ssb"]
        errors = fitted / stock.history()["ssb"].to_numpy() - 1
        rows[name, set_up] = {"all steps": np.median(errors), "last": np.median(errors[:, -1])}
    return pd.DataFrame.from_dict(rows, orient="index")


def loop_table(replicates: int = 50, years: int = 20) -> pd.DataFrame:
    rows = {
        (stock, name): in_the_loop(stock, procedure, replicates, years)
        for stock, name, procedure in loop_cases()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    print(history_errors().round(3).to_string())
    print(loop_table().round(3).to_string())
