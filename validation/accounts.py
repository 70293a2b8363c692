"""The small pelagics' draws and other accounts, beside what their reports say of them.

`python -m validation.accounts` fits arenque without its survey again, and rewrites that listing.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import mse
from estimators.fitting.method import read_for
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.small_pelagics import DATA
from validation import OUTSIDE
from validation.figures import Figure, amount, value
from validation.length_methods import arenque_fit, arenque_method

DRAWS = 1000
CVS = {  # of the last spawning biomass; the reports give them in words
    "ecuador_botella": ("up to", 0.35),
    "ecuador_macarela": ("up to", 0.35),
    "ecuador_chuhueco": ("up to", 0.5),
    "ecuador_pinchagua": ("under", 0.2),
    "panama_anchoveta": ("about", 0.2),
    "panama_arenque": ("about", 0.2),
}
LOW_STEEPNESS = {  # spawning biomass (t) and F in 2017: scenario 2 of Tablas 12, 14, 16 and 18
    "ecuador_botella": (21_656, 1.714),
    "ecuador_macarela": (56_223, 0.573),
    "ecuador_chuhueco": (33_071, 0.419),
    "ecuador_pinchagua": (24_338, 1.082),
}


def last_cv(stock: mse.Stock) -> float:
    """The sd of the last log spawning biomass, which is what ADMB's delta method estimates."""
    return float(np.log(resolve(stock).past.spawning[:, -2]).std())


def uncertainty(outside: Path) -> Iterator[Figure]:
    for name, (word, cv) in CVS.items():
        ours = last_cv(mse.load_stock(name, draws=DRAWS))
        yield Figure(f"`{name}`", f"{word} {cv:.0%}", f"{ours:.0%}", abs(ours / cv - 1) <= 0.5)
    last = arenque_fit(outside).series.iloc[-1]
    cv, label = (
        last["ssb_se"] / last["ssb"],
        "`panama_arenque`, beside `CatchAtLength` on its real data",
    )
    yield Figure(label, f"{cv:.0%}", f"{ours:.0%}", abs(ours / cv - 1) <= 0.5)


def low_steepness() -> Iterator[Figure]:
    for name, (ssb, f) in LOW_STEEPNESS.items():
        last = mse.load_stock(name, account="low_steepness").history().iloc[-1]
        yield amount(f"`{name}`: spawning biomass in 2017 (t)", ssb, last["ssb"], 0.1)
        yield amount(f"`{name}`: F in 2017", f, last["f"], 0.1)


def risks(name: str, draws: int = DRAWS) -> tuple[float, float]:
    """Without the survey, in 2023: P(F > F60), and P(spawners < 60% of the mean dynamic B0)."""
    stock = resolve(mse.load_stock(name, account="no_survey", draws=draws))
    target = 0.6 * stock.past.unfished_spawning[:, :-1].mean(axis=1)  # the report's Brms
    overfishing = stock.recent_f > stock.references["fb60"]
    return float(overfishing.mean()), float(
        (stock.past.spawning[:, -5:-1].mean(axis=1) < target).mean()
    )


def no_survey(outside: Path) -> Iterator[Figure]:
    labels = ("P(overfishing)", "P(overfished)")
    for label, published, ours in zip(labels, (0.57, 0.35), risks("panama_anchoveta"), strict=True):
        yield value(f"`panama_anchoveta`: {label}", published, ours, 0.1, decimals=2)
    for label, ours in zip(labels, risks("panama_arenque"), strict=True):
        yield Figure(f"`panama_arenque`: {label}", "it is so", f"{ours:.2f}", ours > 0.5)
    fitted = arenque_without_survey(outside).series["ssb"].iloc[-1]
    shipped = mse.load_stock("panama_arenque", account="no_survey").history()["ssb"].iloc[-1]
    yield amount(
        "`panama_arenque`: last spawning biomass, beside a new fit (t)", fitted, shipped, 0.02
    )


def arenque_without_survey(outside: Path) -> mse.Fit:
    file = outside / "mestock_arenque" / "arenque1.dat"
    method, data, assumptions = read_for(arenque_method("S5"), file)
    return mse.assess(method, replace(data, indices=(data.index("cpue"),)), assumptions)


def as_listing(fit: mse.Fit) -> str:
    """The estimates under MESTOCK's names, for a quarterly stock with a steepness of 1."""
    values = fit.parameters["value"]

    def each(name: str) -> np.ndarray:
        return values[values.index.str.split("[").str[0] == name].to_numpy()

    recruits = each("log_relative_recruits")
    level = recruits[1:].mean()  # MESTOCK's deviations sum to zero
    f_at_age = fit.at_age.groupby("time")["f"]
    parameters = {
        "log_L50": each("log_fleet_peak"),
        "log_sigma1": each("log_fleet_rise"),
        "log_Ro": each("log_r0") - np.log(4) + level,
        "dev_log_Ro": np.append(0.0, recruits[1:] - level),
        "dev_log_No": np.append(recruits[0], each("initial_deviation")) - level,
        "log_F": np.log(f_at_age.max().to_numpy()),  # selectivity reaches 1, all but exactly
        "log_Linf": each("log_linf"),
        "log_k": each("log_k") - np.log(4),
        "log_Lo": each("log_first_length"),
        "log_bedad": each("log_sd_slope"),
    }
    return "".join(
        f"# {name}:\n {' '.join(f'{x:.6f}' for x in row)}\n" for name, row in parameters.items()
    )


if __name__ == "__main__":
    heading = "# Our fit to arenque1.dat (C. Canales, criscan/mestockt), less its survey\n"
    text = heading + as_listing(arenque_without_survey(OUTSIDE))
    (DATA / "panama_arenque_no_survey.par").write_text(text, "utf-8")
