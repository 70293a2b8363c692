"""What a scenario assumes and how it differs from another, from their stored settings.

A difference is the key of a string under "differs.", and its blanks.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from mse.report.moments import rounded

Settings = dict[str, Any]
Difference = dict[str, Any]

# The parts of a stock, with the name of each for one that differs in a way that has no words.
_PARTS = {name: name for name in ("biology", "recruitment", "fleets", "sampling", "implementation")}
_PARTS |= {"limit": "points", "target": "points", "dynamic_b0": "points", "areas": "areas"}
_NAMES = ("name", "source", "basis", "origin")


def facts_of(stock: Settings) -> Settings:
    curve = stock["recruitment"]["curve"]
    return {
        "dynamic_b0": stock["dynamic_b0"],
        "mortality": _mean(stock["biology"]["natural_mortality"]),
        "curve": curve["type"],
        "steepness": _mean(curve.get("steepness")),
        "omitted": (stock["origin"] or {}).get("omitted", []),
    }


def share_of_b0(level: Any, b0: float) -> float | None:
    """Of a limit or a target, which may have been given as an amount."""
    return _mean(level["amount"] / b0 if isinstance(level, dict) and "amount" in level else level)


def differences(stock: Settings, base: Settings) -> list[Difference]:
    """A stock's stresses, and whatever else sets it apart from the `base`."""
    found = [*_stresses(stock), *_changes(stock, base)]
    said = {one["part"] for one in found}
    parts = [_PARTS.get(k, "other") for k in stock if k not in _NAMES and stock[k] != base.get(k)]
    # A changed biology or curve is fitted again, which changes history too.
    rest = [p for p in dict.fromkeys(parts) if p not in said and not (said and p in _REFITTED)]
    return found + [{"key": "part", "part": part} for part in rest]


_REFITTED = ("fleets", "recruitment", "other")


def _stresses(stock: Settings) -> Iterator[Difference]:
    biology = stock["biology"]
    factors, year = biology.get("mortality_factor_by_year", []), stock["first_year"]
    end = year + len(factors)
    for factor, run in groupby(factors):
        first, year = year, year + len(list(run))
        if factor != 1:
            when = {"since": first} if year == end else {"years": list(range(first, year))}
            yield {"key": "jump", "part": "biology", "factor": factor, **when}
    if "mortality_factor" in biology and not factors:  # results of the first release
        yield {"key": "stressed", "part": "biology"}
    deviations = stock["recruitment"]["deviations"]
    while "within" in deviations:
        if deviations["type"] == "Scaled":
            when = {name: deviations[name] for name in ("factor", "years", "since", "chance")}
            yield {"key": "recruits", "part": "recruitment", **when}
        deviations = deviations["within"]
    if share := stock["implementation"]["unreported"]:
        yield {"key": "unreported", "part": "implementation", "share": share}


def _changes(stock: Settings, base: Settings) -> Iterator[Difference]:
    own, usual = facts_of(stock), facts_of(base)
    for key, part in (("mortality", "biology"), ("curve", "recruitment")):
        if own[key] != usual[key]:
            yield {"key": key, "part": part, "value": own[key], "usual": usual[key]}
    if own["curve"] == usual["curve"] and own["steepness"] != usual["steepness"]:
        values = {"value": own["steepness"], "usual": usual["steepness"]}
        yield {"key": "steepness", "part": "recruitment", **values}
    alike = len({one["recruitment"]["deviations"]["type"] for one in (stock, base)}) == 1
    alike &= own["curve"] == usual["curve"]
    if alike and not 0.97 < (factor := _level(stock) / _level(base)) < 1.03:
        yield {"key": "level", "part": "recruitment", "factor": factor}
    known = {index["name"]: index for index in base["sampling"]["indices"]}
    for index in stock["sampling"]["indices"]:
        about, old = {"part": "sampling", "index": index["name"]}, known.get(index["name"], index)
        if index["hyperstability"] < old["hyperstability"]:
            yield {"key": "hyperstable", **about}
        if index["every"] != old["every"]:
            yield {"key": "every" if index["every"] < 100 else "ended", **about} | {
                "count": index["every"]
            }


def _level(stock: Settings) -> float:
    """Of future recruitment, before any stress; 1 where the settings do not say."""
    deviations = stock["recruitment"]["deviations"]
    while "within" in deviations:
        deviations = deviations["within"]
    shift = _mean(deviations["mean"]) if deviations["type"] == "Lognormal" else 0
    return float((_mean(stock["recruitment"]["curve"].get("r0")) or 1) * np.exp(shift or 0))


def _mean(described: Any) -> float | None:
    """Of a setting as provenance gives it: a number, lists, or a long array's shape and mean."""
    if isinstance(described, dict):
        described = described.get("mean")
    return rounded(np.mean(np.array(described, dtype=float)), 3)
