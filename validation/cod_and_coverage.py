"""`CatchAtAge` in the loop: its risk to North Sea cod, and the coverage of its percentiles."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import mse
from operating_models.arrays import Array
from validation.catch_at_age import DIAZ
from validation.figures import Figure, value
from validation.imports import load_quietly

_POOR_YEARS, _LIMIT, _RISK = (1998, 2014), 107_000, 0.15
_COVERED = ("chilean_hake", "peru_anchoveta", "ecuador_botella", "ecuador_macarela")


def _run(stock: mse.Stock, procedure: mse.Procedure, years: int, replicates: int) -> xr.Dataset:
    experiment = mse.Experiment({"a": stock}, {"p": procedure}, years=years, replicates=replicates)
    with warnings.catch_warnings(action="ignore"):
        return experiment.run(progress=False, workers=1).data.squeeze()


def cod_risk(outside: Path, curve: str, replicates: int = 200, **settings: Any) -> float:
    """The highest yearly risk in the last ten of twenty years."""
    stock = load_quietly(outside / "ices_sam_nscod", curve=curve)
    poor = replace(stock.recruitment, deviations=mse.Resampled(years=_POOR_YEARS))
    rule = mse.Threshold(mse.ConstantF(0.31), 0, 150_000, "spawning_biomass")
    procedure = mse.Procedure(rule, mse.CatchAtAge(**settings), data_lag=2)
    spawning = _run(replace(stock, recruitment=poor), procedure, 20, replicates)["spawning_output"]
    return float((spawning < _LIMIT).mean("replicate")[-10:].max())


def cod(outside: Path) -> Iterator[Figure]:
    for curve in ("constant", "hockey-stick", "beverton-holt"):
        risk, before = cod_risk(outside, curve), cod_risk(outside, curve, **DIAZ)
        ours = f"{risk:.3f} (Díaz et al.: {before:.2f})"
        yield Figure(f"North Sea cod, {curve} curve: risk", f"under {_RISK}", ours, risk < _RISK)


def covered(name: str, replicates: int = 100, years: int = 10) -> tuple[float, float]:
    """How often the last year's biomass lies below its 10th percentile, and above its 90th."""
    stock = mse.load_stock(name)
    bounds: dict[bytes, Array] = {}

    def rule(estimate: mse.Estimate) -> Any:
        if estimate.year == stock.last_year + years:
            found = np.array([estimate.percentile("biomass", percent) for percent in (10, 90)])
            bounds.update(zip((b.tobytes() for b in estimate.biomass), found.T, strict=True))
        return mse.SprRate(0.4)(estimate)

    last = _run(stock, mse.Procedure(rule, mse.CatchAtAge()), years, replicates).isel(year=-1)
    # Batches come in any order, so each replicate is known by its estimate.
    low, high = np.transpose([bounds[b.tobytes()] for b in last["estimated_biomass"].to_numpy()])
    return float((last["true_biomass"] < low).mean()), float((last["true_biomass"] > high).mean())


def coverage() -> Iterator[Figure]:
    for name in _COVERED:
        below, above = covered(name)
        label = f"`{name}`: within the 80% interval ({below:.0%} below, {above:.0%} above)"
        yield value(label, 0.8, 1 - below - above, 0.1, 2)
