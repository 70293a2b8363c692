"""How a result was made, as plain data."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from mse.origins import ROOT
from operating_models.components import StressedBiology

_LONGEST_ARRAY = 50  # longer ones are given by shape and mean


def describe(value: Any) -> Any:
    """Settings as JSON: a dataclass by its fields, and a function by its name."""
    if is_dataclass(value) and not isinstance(value, type):
        settings = {f.name: describe(getattr(value, f.name)) for f in fields(value)}
        if isinstance(value, StressedBiology):  # a mean would hide when the stress strikes
            yearly = np.max(value.mortality_factor, axis=(0, 2, 3, 4))
            settings["mortality_factor_by_year"] = yearly.tolist()
        return {"type": type(value).__name__, **settings}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, PurePath):
        return value.name
    if isinstance(value, partial):
        return describe(value.func) | {"arguments": describe([*value.args, value.keywords])}
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _LONGEST_ARRAY and value.dtype.kind in "biuf":
            known = np.ravel(value)[np.isfinite(value).ravel()]
            return {"shape": list(value.shape), "mean": float(known.mean()) if len(known) else None}
        return describe(np.squeeze(value).tolist())
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return {"type": "function", "name": getattr(value, "__qualname__", type(value).__qualname__)}


@cache
def versions() -> dict[str, str]:
    packages = ("fisheries-mse", "numpy", "scipy", "numba", "dask")
    found = {name: version(name) for name in packages}
    return {"python": platform.python_version(), **found, "engine": _engine()}


def _engine() -> str:
    """A digest of the source that simulates, which in a checkout changes within one version."""
    folders = ("mse/loop", "harvest_rules", "estimators", "operating_models")
    files = [
        ROOT / "mse/metrics.py",
        *(f for name in folders for f in (ROOT / name).rglob("[!.]*.py")),
    ]
    # Readers and shipped stocks matter only by the stocks that they build.
    files = [
        f for f in files if {"readers", "stocks", "tables"}.isdisjoint(f.relative_to(ROOT).parts)
    ]
    text = "".join(file.read_text("utf-8") for file in sorted(files, key=Path.as_posix))
    return hashlib.sha256(text.encode()).hexdigest()[:12]
