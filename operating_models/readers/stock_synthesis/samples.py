"""The effective sizes of a Stock Synthesis report's age and length samples."""

import math

import numpy as np

from operating_models.arrays import Array
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import Table, number


def sample_sizes(source: Assessment, kind: str) -> dict[int, Array]:
    """By fleet, the effective sizes of the samples of "Age" or "Len" in each step."""
    table = source.report.optional(f"FIT_{kind}_COMPS", "fleet", "yr", "seas")
    if not table or "nsamp_adj" not in table:
        return {}
    table = _without_blank_columns(table).where("yr", *source.years).where("seas", *source.seasons)
    table = table.where("use", "_", 1) if "use" in table else table
    sizes: dict[int, Array] = {}
    keys = (table.whole(column) for column in ("fleet", "yr", "seas"))
    for fleet, year, season, size in zip(*keys, _effective(source, kind, table), strict=True):
        by_step = sizes.setdefault(fleet, np.zeros((len(source.years), len(source.seasons))))
        by_step[year - source.years[0], season - source.seasons[0]] += size
    return sizes


def typical(sizes: Array | int | None) -> int:
    """The median of the last ten sample sizes."""
    taken = np.ravel(0 if sizes is None else sizes)
    taken = taken[taken > 0][-10:]
    return int(np.clip(np.round(np.median(taken)), 1, 10_000)) if len(taken) else 0


def _without_blank_columns(table: Table) -> Table:
    """Some versions leave the three columns before their last two blank, in all rows or in some."""
    if table.headings[-5:-2] != ["5%", "mean", "95%"]:
        return table
    kept = len(table.headings) - 5
    rows = [(line, words[:kept] + words[kept:][-2:]) for line, words in table.rows]
    return Table(table.title, table.headings[:kept] + table.headings[-2:], rows)


def _effective(source: Assessment, kind: str, table: Table) -> Array:
    """After any Dirichlet-multinomial weight, which early versions leave to their parameters."""
    sizes = np.maximum(table.numbers("nsamp_adj", signed=True), 0)
    if "nsamp_dm" in table:
        weighted = table.numbers("nsamp_dm", gaps=True)
        return np.where(weighted > 0, weighted, sizes)
    places = source.report.setting(f"{kind}comp_error_parms")
    kinds = source.report.setting(f"{kind}comp_error_type")
    for fleet, (place, error) in enumerate(zip(places, kinds, strict=False), 1):
        found = source.parameters_like(rf"ln\((EffN_mult|DM_theta)\)_{number(place):.0f}$")
        if error == "1" and found and abs(found[0]) < 50:
            theta, own = math.exp(found[0]), np.array(table.whole("fleet")) == fleet
            sizes = np.where(own & (sizes > 0), (1 + theta * sizes) / (1 + theta), sizes)
    return sizes
