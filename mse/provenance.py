"""How a result was made, as plain data."""

import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

_LONGEST_ARRAY = 50  # longer ones are given by shape and mean


def describe(value: Any) -> Any:
    """Settings as JSON: a dataclass by its fields, and a function by its name."""
    if is_dataclass(value) and not isinstance(value, type):
        settings = {f.name: describe(getattr(value, f.name)) for f in fields(value)}
        return {"type": type(value).__name__, **settings}
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        if value.size > _LONGEST_ARRAY and value.dtype.kind == "f":
            known = np.ravel(value)[np.isfinite(value).ravel()]
            return {"shape": list(value.shape), "mean": float(known.mean()) if len(known) else None}
        return describe(np.squeeze(value).tolist())
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return {"type": "function", "name": getattr(value, "__qualname__", type(value).__qualname__)}


def versions() -> dict[str, str]:
    packages = ("fisheries-mse", "numpy", "scipy", "numba", "dask")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
