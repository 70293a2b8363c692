"""Save a stock as a zip of `stock.json` and one `.npy` file for each array.

Nothing but a stock and its `PARTS` is ever built from a file. A name, once released, stays for
good, and so do the names of its fields; a new field needs a default that means what the stock
meant without it.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from pathlib import Path
from typing import Any

import numpy as np

from operating_models import components, deviations, observations, sampling, stock_recruit
from operating_models.areas import Areas
from operating_models.arrays import Array
from operating_models.errors import InputError
from operating_models.files import atomically
from operating_models.simulation.inputs import Origin, StockInputs
from operating_models.tables.text import check_size
from operating_models.variability import Variability

_KINDS = (
    components.Biology, components.StressedBiology, components.Fleet, components.Recruitment,
    stock_recruit.ConstantRecruitment, stock_recruit.BevertonHolt, stock_recruit.Ricker,
    stock_recruit.HockeyStick,
    stock_recruit.Shepherd, stock_recruit.RickerPower, stock_recruit.Survival,
    deviations.Lognormal, deviations.Regression, deviations.Resampled,
    deviations.Regimes, deviations.YearClasses, deviations.Scaled, sampling.Sampling,
    sampling.Index, sampling.Implementation, observations.Observations, observations.Series,
    Origin, components.NearTerm, components.Tonnes, stock_recruit.MixedCurve, Variability,
    Areas,
)  # fmt: skip
PARTS: dict[str, type] = {kind.__name__: kind for kind in _KINDS}


FORMAT, VERSION = "fisheries-mse stock", 1
MAX_BYTES = 2_000_000_000  # unpacked
INDEX = "stock.json"


def write_stock(stock: StockInputs, path: Path) -> None:
    """Replace `path` only once the whole file is written. The same stock gives the same bytes."""
    arrays: dict[str, Array] = {}
    index = {"format": FORMAT, "version": VERSION, "stock": _encode(stock, "stock", arrays)}
    check_size(path, sum(array.nbytes for array in arrays.values()), MAX_BYTES, " once unpacked")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    try:
        with atomically(path) as file, zipfile.ZipFile(file, "w") as archive:
            _add(archive, INDEX, json.dumps(index, indent=1, allow_nan=False).encode())
            for name, array in arrays.items():
                data = io.BytesIO()
                np.lib.format.write_array(data, array, version=(1, 0), allow_pickle=False)
                _add(archive, name, data.getvalue())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _add(archive: zipfile.ZipFile, name: str, data: bytes) -> None:
    member = zipfile.ZipInfo(name)  # undated
    member.external_attr = 0o644 << 16
    archive.writestr(member, data, zipfile.ZIP_DEFLATED)


def _encode(value: Any, place: str, arrays: dict[str, Array]) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"number": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple | list | range):
        return [_encode(item, f"{place}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {"mapping": {k: _encode(v, f"{place}.{k}", arrays) for k, v in value.items()}}
    if type(value) in _KINDS or place == "stock":
        given = {f: getattr(value, f.name) for f in fields(value) if f.init}
        return {
            "class": "Stock" if place == "stock" else type(value).__name__,
            "fields": {f.name: _encode(v, f"{place}.{f.name}", arrays) for f, v in given.items()},
            "at_default": [f.name for f, v in given.items() if _at_default(f, v)],
        }
    if hasattr(value, "__array__") and (array := np.asarray(value)).dtype.kind in "biuf":
        name = f"arrays/{len(arrays)}.npy"
        arrays[name] = np.array(array, order="C")
        return {"array": name}
    raise InputError(
        f"cannot save {place}: {type(value).__name__} is not one of the classes that come with "
        "fisheries-mse, and a saved stock holds no code. Save the stock without it, and put it "
        "back after loading"
    )


def _at_default(field: Field[Any], value: Any) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    if isinstance(value, np.ndarray):
        return isinstance(default, int | float) and bool((value == default).all())
    return type(value) is type(default) and bool(value == default)
