"""`CatchAtAge` on real data, beside the spawning biomass of the stored assessments.

The stored fits come from other models, so the trends should agree more closely than the levels.
"""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import mse

# The model of Díaz et al. (2010), which was the default of 0.1.0.
DIAZ: dict[str, Any] = {
    "recruitment": "independent", "dome_sd": 0, "change_sd": 0, "reweight": False, "f_priors": False
}  # fmt: skip
# Each stock's folder, and the table in it that holds the stored fit.
STOCKS = {
    "North Sea cod": ("ices_sam_nscod", "sam_summary.csv"),
    "Chilean hake": ("hake_chile_1940_2022", "fit_annual.csv"),
    "North-east Atlantic mackerel": ("ices_sam_mack", "sam_summary.csv"),
}
_USUAL: dict[str, dict[str, Any]] = {"defaults": {}, "free selectivity": {"selectivity": "free"}}
# The default errors at age are lognormal for ICES files, and multinomial for tables.
SETTINGS = {
    "North Sea cod": _USUAL | {"multinomial ages": {"compositions": "multinomial"}},
    "Chilean hake": _USUAL | {"lognormal ages": {"compositions": "lognormal"}},
    "North-east Atlantic mackerel": _USUAL,
}


def against_stored(outside: Path, stock: str, **settings: Any) -> dict[str, Any]:
    """The correlation of log spawning biomass, ours over theirs, and any doubts of our fit."""
    folder, table = STOCKS[stock]
    with warnings.catch_warnings(action="ignore", category=mse.InputWarning):
        fit = mse.assess(mse.CatchAtAge(**settings), outside / folder)  # it also holds the answer
    stored = pd.read_csv(outside / folder / table).rename(columns=str.lower).set_index("year")
    tonnes = stored["ssb"] if "ssb" in stored else 1000 * stored["ssb_kt"]
    ours, theirs = fit.series["ssb"].to_numpy(), tonnes.loc[fit.series["time"]].to_numpy()
    return {
        "correlation": np.corrcoef(np.log(ours), np.log(theirs))[0, 1],
        "median ratio": np.median(ours / theirs),
        "warnings": "; ".join(fit.warnings),
    }
