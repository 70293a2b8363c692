"""Results as CSV or Excel, written a chunk at a time."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from mse.scoring.stored import ResultsLike
from mse.scoring.summary import summarise
from mse.spreadsheets import as_text, text_cell
from mse.variables import (
    BY_AREA,
    BY_DECISION,
    BY_FLEET,
    BY_REPLICATE,
    BY_SERIES,
    BY_YEAR,
    METRIC_PREFIX,
    YEARLY_POINTS,
)
from operating_models.errors import InputError, check_choice
from operating_models.files import atomically

TABLES = (
    "summary",
    "by-year",
    "trajectories",
    "decisions",
    "fleets",
    "indices",
    "areas",
    "reference-points",
)
_EXCEL_ROWS = 1_048_575  # under the heading
_CHUNK = 1000  # replicates


def export(results: ResultsLike, path: Path, table: str, overwrite: bool) -> None:
    check_choice("the table", table, TABLES)
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the name must end in .csv or .xlsx")
    if "partial" in results.data.attrs:
        raise InputError("these results are partial; export them when the run has ended")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or ask to overwrite it")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    notes = [*results.notes, *(f"Warning: {warning}" for warning in results.warnings)]
    if table in ("summary", "by-year"):
        summary = summarise(results.data, None, table == "by-year", {})
        frames: Iterable[pd.DataFrame] = [summary]
        notes, rows = [*notes, *summary.attrs["notes"]], len(summary)
    else:
        frames, rows = _by_replicate(results, table)
    if suffix == ".xlsx" and rows > _EXCEL_ROWS:
        raise InputError(f"{path}: {rows:,} rows are more than Excel holds; export to .csv")
    with atomically(path) as file:
        if suffix == ".csv":
            file.write(b"\xef\xbb\xbf")  # Without this mark, Excel misreads accents.
            for i, frame in enumerate(frames):
                file.write(as_text(frame).to_csv(index=False, header=not i).encode())
        else:
            _write_excel(file, {table: frames, "about": [_about(results, notes)]})


def _by_replicate(results: ResultsLike, table: str) -> tuple[Iterator[pd.DataFrame], int]:
    """The table in chunks, and the most rows that it can have."""
    data = results.data
    own = [str(name) for name in data.data_vars if str(name).startswith(METRIC_PREFIX)]
    wanted = {
        "trajectories": [*BY_YEAR, *YEARLY_POINTS, *own],
        "decisions": [*BY_DECISION],
        "fleets": [*BY_FLEET],
        "indices": [*BY_SERIES],
        "areas": [*BY_AREA],
        "reference-points": [*BY_REPLICATE],
    }
    if table == "areas" and "area" not in data.dims:
        raise InputError("no stock of these results has areas")
    if not (names := [name for name in wanted[table] if name in data]):
        raise InputError(
            f"these results are from a release that recorded no {table}; run them again"
        )
    chosen = data[names].reset_coords(drop=True)
    dimensions = next(iter(chosen.values())).dims
    meanings = np.array(data["constraint"].attrs["flag_meanings"].split())

    def frames() -> Iterator[pd.DataFrame]:
        for scenario, procedure in np.ndindex(data.sizes["scenario"], data.sizes["procedure"]):
            for start in range(0, data.sizes["replicate"], _CHUNK):
                part = chosen.isel(
                    scenario=slice(scenario, scenario + 1),
                    procedure=slice(procedure, procedure + 1),
                    replicate=slice(start, start + _CHUNK),
                )
                frame = part.to_dataframe(dimensions).dropna(how="all").reset_index()
                if "constraint" in frame:
                    frame["constraint"] = meanings[frame["constraint"].astype(int)]
                yield frame

    return frames(), math.prod(data.sizes[d] for d in dimensions)


def _about(results: ResultsLike, notes: list[str]) -> pd.DataFrame:
    data = results.data
    rows = [(name, data.attrs[name]) for name in ("title", "created", "seed")]
    rows += [("replicates", data.sizes["replicate"]), *json.loads(data.attrs["versions"]).items()]
    rows += [("note", note) for note in notes]
    for name in data["scenario"].values.tolist():
        one = {k: v.item() for k, v in data["scenario"].sel(scenario=name).coords.items()}
        about = "{stock} ({basis}); spawning output in {spawning_unit}, numbers in {number_unit}"
        rows.append((f"scenario {name}", about.format_map(one)))
    return pd.DataFrame(rows, columns=["name", "value"])


def _write_excel(file: IO[bytes], sheets: dict[str, Iterable[pd.DataFrame]]) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, frames in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for i, frame in enumerate(frames):
            if not i:
                sheet.append([text_cell(sheet, name) for name in frame.columns])
            for row in frame.itertuples(index=False):
                sheet.append([_cell(sheet, value) for value in row])
    book.save(file)


def _cell(sheet: Any, value: Any) -> Any:
    if isinstance(value, str) or math.isinf(value):
        return text_cell(sheet, str(value))
    return None if math.isnan(value) else value
