"""The shipped small pelagics beside their reports.

small_pelagics.csv transcribes Tablas 11, 13 and 17 and the scenario 5 row of Tabla 16 of Canales et
al. (2019), and Tablas 16 and 20 of Canales and Sánchez (2024), whose recruits are shares of R0.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import mse
from operating_models.dynamics.equilibrium import equilibrium
from operating_models.simulation.operating_model import resolve
from operating_models.stocks.peru_anchoveta import yearly_means

ECUADOR = {  # B0, F40 and Flim, from Tablas 12, 14, 16 (scenario 5) and 18
    "ecuador_botella": (72_545, 0.550, 1.188),
    "ecuador_macarela": (369_170, 0.269, 0.490),
    "ecuador_chuhueco": (100_430, 0.395, 0.786),
    "ecuador_pinchagua": (171_590, 0.513, 0.979),
}
PANAMA = {"panama_anchoveta": 0.32, "panama_arenque": 0.071}  # F60, a quarter
DATA_POOR = {  # Tabla 4, the better case: share of B0, F and F40 / F
    "ecuador_corbata": (0.11, 0.19, 0.44),
    "ecuador_picudillo": (0.06, 1.93, 0.20),
    "ecuador_roncador": (0.09, 0.96, 0.35),
    "ecuador_sardina_redonda": (0.03, 9.03, 0.07),
    "ecuador_trompeta": (0.60, 0.25, 1.99),
}
PERU_REGIMES = {"high": (1962, 1970, 13.9), "low": (1971, 1990, 4.2), "middle": (1991, 2007, 9.0)}
PERU_OTHERS = {  # millions of tonnes, and millions of millions of recruits
    ("biomass", "mean"): 7.9, ("biomass", "std"): 4.0, ("biomass", "min"): 2.1,
    ("biomass", "max"): 17.0, ("ssb", "mean"): 4.5, ("ssb", "std"): 2.3, ("ssb", "min"): 1.0,
    ("ssb", "max"): 10.0, ("recruits", "mean"): 0.6, ("recruits", "std"): 0.4,
}  # fmt: skip


def history(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The published series and ours, by time and in the table's units."""
    table = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col="time")
    published = table[table.pop("stock") == name]
    stock = mse.load_stock(name)
    ours = stock.history().astype({"time": float}).set_index("time")
    if name in PANAMA:
        ours["recruits"] /= resolve(stock).references["r0"][0] / 4
    return published, ours.loc[published.index, published.columns]


def history_errors() -> pd.DataFrame:
    """The largest misses: spawning biomass in percent, the others in last printed digits."""
    rows = {}
    for name in (*ECUADOR, *PANAMA):
        published, ours = history(name)
        miss = (ours - published).abs()
        recruits, share = (0.01, 0.01) if name in PANAMA else (1.0, 0.001)
        rows[name] = {
            "steps": len(published),
            "ssb_percent": 100 * (miss.ssb / published.ssb).max(),
            "recruits_digits": miss.recruits.max() / recruits,
            "f_digits": miss.f.max() / share,
            "dynamic_depletion_digits": miss.dynamic_depletion.max() / share,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def ecuador_reference_points() -> pd.DataFrame:
    """The published points, the regression that gives them, and the exact roots."""
    rows = {}
    for name, (b0, f40, flim) in ECUADOR.items():
        stock = mse.load_stock(name)
        levels = resolve(stock).recent_f[0] * np.array([0, 0.3, 0.6, 0.9, 1.0, 1.3, 1.5])
        slope, intercept = np.polyfit(levels, np.log(_depletion(stock, levels)), 1)
        rows[name] = {
            "b0_published": b0,
            "b0": resolve(stock).references["b0"][0],
            "f40_published": f40,
            "f40_regression": (np.log(0.4) - intercept) / slope,
            "fb40": resolve(stock).references["fb40"][0],
            "flim_published": flim,
            "flim_regression": (np.log(0.2) - intercept) / slope,
            "fb20": resolve(stock).references["fb20"][0],
            "depletion_at_published_f40": _depletion(stock, np.array([f40]))[0],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def panama_reference_points() -> pd.DataFrame:
    """F60 a quarter, as published and exact, then a year, without and with the real seasons."""
    rows = {}
    for name, published in PANAMA.items():
        even = resolve(mse.load_stock(name, seasonal=False)).references["fb60"][0]
        rows[name] = {
            "f60_published": published,
            "fb60_a_quarter": even / 4,
            "fb60_even": even,
            "fb60_seasonal": resolve(mse.load_stock(name)).references["fb60"][0],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def landings_errors(outside: Path) -> pd.DataFrame:
    """Implied catch against the national landings, which no constant was fitted to, in percent."""
    rows = {}
    for name in ECUADOR:
        file = outside / "ecuador_landings" / f"{name.removeprefix('ecuador_')}.csv"
        landed = pd.read_csv(file, index_col="year").catch_t
        implied = mse.load_stock(name).history().set_index("time").catch
        miss = 100 * (implied / landed - 1).abs().dropna()
        rows[name] = {
            "years": len(miss),
            "median": miss.median(),
            "largest": miss.max(),
            "largest_from_1982": miss.loc[1982:].max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def data_poor() -> pd.DataFrame:
    """Depletion is an input. F and F40 / F are not, and our model is not the report's."""
    rows = {}
    for name, (depletion, f, ratio) in DATA_POOR.items():
        stock = mse.load_stock(name)
        rows[name] = {
            "depletion_published": depletion,
            "depletion": stock.history().ssb.iloc[-1] / resolve(stock).references["b0"][0],
            "f_published": f,
            "f": resolve(stock).recent_f[0],
            "f40_over_f_published": ratio,
            "f40_over_f": resolve(stock).references["fb40"][0] / resolve(stock).recent_f[0],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def peru_regimes() -> pd.DataFrame:
    """Mean biomass in millions of tonnes. This is calibration, not validation."""
    stock = mse.load_stock("peru_anchoveta")
    series = stock.history().set_index("time").assign(mean=yearly_means(stock)["biomass"][0]) / 1e6
    rows = {
        regime: {
            "published": published,
            "over_the_year": series.loc[first:last, "mean"].mean(),
            "on_1_october": series.loc[first:last, "biomass"].mean(),
        }
        for regime, (first, last, published) in PERU_REGIMES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def peru_others() -> pd.DataFrame:
    """The paper's other figures. Of these, only the mean spawning biomass was fitted."""
    series = yearly_means(mse.load_stock("peru_anchoveta"))
    means = pd.DataFrame({name: values[0] for name, values in series.items()}) / 1e6
    rows = {
        f"{series} {statistic}": {"published": value, "ours": means[series].agg(statistic)}
        for (series, statistic), value in PERU_OTHERS.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _depletion(stock: mse.Stock, levels: np.ndarray) -> np.ndarray:
    return (
        equilibrium(resolve(stock).references.model, levels).spawning
        / resolve(stock).references["b0"][0]
    )
