"""FLR's objects: finding them in a file, and their values by year and age."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.errors import MOST_DRAWS, InputError, warn
from operating_models.readers.flr.rfile import RValue
from operating_models.readers.from_numbers import without_underflow
from operating_models.readers.lowestoft.files import Survey
from operating_models.tables import spelling
from operating_models.tables.quantities import FISH, KILOGRAMS, AtAge, out_of_range, unit_named

SLOTS = {
    "stock.n": "numbers",
    "harvest": "fishing_mortality",
    "m": "natural_mortality",
    "stock.wt": "weight",
    "mat": "maturity",
    "m.spwn": "spawning_time",
    "harvest.spwn": "fishing_before_spawning",
    "catch.wt": "catch_weight",
    "landings.wt": "landed_weight",
    "discards.wt": "discard_weight",
    "catch.n": "catch_numbers",
    "landings.n": "landed_numbers",
    "discards.n": "discard_numbers",
}
_NO_UNIT = ("", "na", "nc")
_FEMALES_FIRST: dict[tuple[str, ...], list[int]] = {("f", "m"): [0, 1], ("m", "f"): [1, 0]}


def holding(slot: str, item: RValue, name: str = "") -> Iterator[tuple[str, RValue]]:
    """The objects at any depth that have this slot, named as in R: `runs$base`, `om@stock`."""
    if slot in item.attributes:
        yield name, item
        return
    members = item.value if isinstance(item.value, dict) else {}
    for sign, parts in (("$", members), ("@", item.attributes)):
        for own, part in parts.items():
            yield from holding(slot, part, f"{name}{sign}{own}" if name else own)


def matching(found: dict[str, RValue], item: Any) -> dict[str, RValue]:
    """The object of this name; failing that, those with it as a part of theirs."""
    if str(item) in found:
        return {str(item): found[str(item)]}
    wanted = _parts(str(item))
    return {name: value for name, value in found.items() if wanted in _parts(name)}


def _parts(name: str) -> str:
    return "$" + "$".join(filter(None, re.split(r"""[$@/\[\]"'`]+""", name))) + "$"


def quantities(stock: RValue, source: str) -> dict[str, AtAge]:
    """An FLStock's slots that hold anything, in thousands and kg."""
    harvest = stock.slot("harvest").text("units")
    found = {}
    for slot, name in SLOTS.items():
        if slot not in stock.attributes:
            continue
        block = _at_age(stock.slot(slot), name, f"{source}@{slot}")
        if np.isnan(block.values).all():
            continue
        if slot == "harvest" and harvest.lower() not in ("f", *_NO_UNIT):
            raise InputError(
                f"{block.source}: its units are {harvest[:20]!r}, but we need F, whose units are "
                "'f'; for harvest rates, work it out in R with harvest(stock.n, catch.n, m)"
            )
        if bad := out_of_range(name, block.values):
            raise InputError(f"{block.source}: {bad[1]}")
        found[name] = replace(block, values=block.values * _size(stock, slot, source))
    return _with_landed_share(found)


def _size(stock: RValue, slot: str, source: str) -> float:
    """Of a slot's unit, in thousands or kg. With none, it is that of the others of its kind."""
    ending = slot[slot.rfind(".") :]
    if ending not in (".n", ".wt"):
        return 1.0
    sizes, words = (FISH, "1000") if ending == ".n" else (KILOGRAMS, "kg")
    for other in (slot, *(name for name in SLOTS if name.endswith(ending))):
        if (written := stock.slot(other).text("units")).lower() not in _NO_UNIT:
            if (unit := unit_named(written)) not in sizes:
                raise InputError(
                    f"{source}@{other}: its units, {written[:20]!r}, are not known; set them in R, "
                    f'as in units({other}(stock)) <- "{words}"'
                )
            return sizes[unit]
    return 1.0


def _with_landed_share(found: dict[str, AtAge]) -> dict[str, AtAge]:
    landed, thrown = found.pop("landed_numbers", None), found.pop("discard_numbers", None)
    if landed and (other := thrown or found.get("catch_numbers")):
        if landed.values.shape[1:] != other.values.shape[1:] or (
            landed.draws and other.draws and landed.draws != other.draws
        ):
            raise InputError(f"{landed.source}: its dimensions differ from those of {other.source}")
        total = landed.values + np.nan_to_num(other.values) if thrown else other.values
        share = ratio(landed.values, total, np.nan).clip(0, 1)
        draws = landed.draws or other.draws
        found["landed_share"] = replace(landed, name="landed_share", values=share, draws=draws)
        found.setdefault(
            "catch_numbers", replace(landed, name="catch_numbers", values=total, draws=draws)
        )
    return found


def _at_age(quant: RValue, name: str, source: str) -> AtAge:
    values, labels = _grid(quant, source)
    for axis, what in ((3, "seasons"), (4, "areas")):
        if values.shape[axis] > 1:
            raise InputError(
                f"{source}: it has {values.shape[axis]} {what}, and we read one; join them in R "
                "with simplify(stock)"
            )
    order = (
        [0] if len(labels[2]) == 1 else _FEMALES_FIRST.get(tuple(u[:1].lower() for u in labels[2]))
    )
    if order is None:
        raise InputError(
            f"{source}: its units (the third dimension) are {', '.join(labels[2])[:60]}, and we "
            "read one, or the sexes F and M; join them in R with simplify(stock)"
        )
    values = values[:, :, order, 0, 0].transpose(3, 1, 2, 0)
    years, ages = _rising(labels[1], "years", source), _rising(labels[0], "ages", source)
    if np.array_equal(values, np.broadcast_to(values[:1], values.shape), equal_nan=True):
        return AtAge(name, source, values[:1], years, ages)
    return AtAge(name, source, values, years, ages, tuple(str(i + 1) for i in range(len(values))))


def _grid(quant: RValue, source: str) -> tuple[Array, list[tuple[str, ...]]]:
    """An FLQuant by (age, year, unit, season, area, iteration), and the labels of each."""
    names = quant.slot("dimnames").value
    labels = [part.value for part in names.values()] if isinstance(names, dict) else []
    shape = [len(texts) if isinstance(texts, tuple) else 0 for texts in labels]
    if (
        not isinstance(quant.value, np.ndarray)
        or len(shape) != 6
        or not 0 < quant.value.size == np.prod(shape, dtype=float)
        or not np.array_equal(quant.slot("dim").value, shape)
    ):
        raise InputError(f"{source}: not an FLQuant, which has numbers on six named dimensions")
    if next(iter(names)).lower().startswith("len"):
        raise InputError(f"{source}: it goes by length, and we need ages")
    if shape[5] > MOST_DRAWS:
        raise InputError(f"{source}: it can have at most {MOST_DRAWS:,} iterations")
    return without_underflow(quant.value).reshape(shape, order="F"), labels


def _rising(labels: tuple[str, ...], what: str, source: str) -> Array:
    values = np.array([spelling.number(text.rstrip("+"), ".") for text in labels], dtype=float)
    if not ((np.diff(values) > 0).all() and (np.abs(values) < 1e4).all()):
        raise InputError(
            f"{source}: its {what} must be rising numbers, not {', '.join(labels)[:60]}"
        )
    return values


def median_iteration(values: Array, axis: int) -> Array:
    with warnings.catch_warnings(action="ignore"):  # a gap stays a gap
        return np.nanmedian(values, axis=axis, keepdims=True) if values.shape[axis] > 1 else values


def survey(index: RValue, name: str, source: str) -> Survey | None:
    """An FLIndex or an FLIndexBiomass; None, with a warning, for a kind that we cannot use."""
    values, labels = _grid(index.slot("index"), f"{source}@index")
    name, kind = index.text("name") or name, index.text("type").lower()
    has_ages = spelling.number(labels[0][0].rstrip("+"), ".") not in (None, -1)
    if max(values.shape[2:5]) > 1 or (has_ages and kind in ("partial", "biomass")):
        what = (
            "by unit, season or area"
            if max(values.shape[2:5]) > 1
            else f"of the type {kind!r}, by age"
        )
        warn(f"{source} is dropped, as its index is {what}")
        return None
    if (np.abs(values) > 1e30).any():
        raise InputError(f"{source}@index: it has a value that is infinite, or nearly")
    if not np.array_equal(values[..., 1:], values[..., :-1], equal_nan=True):
        warn(f"{source} is taken as the median of its {values.shape[5]} iterations")
    grid = median_iteration(values, 5)[:, :, 0, 0, 0, 0].T
    limits = index.named_numbers("range")
    season = limits.get("startf", 0.0), limits.get("endf", 1.0)
    if not 0 <= season[0] <= season[1] <= 1:
        raise InputError(f"{source}@range: startf and endf must be shares of the year, in order")
    ages = _rising(labels[0], "ages", source) if has_ages else np.full(len(labels[0]), -1.0)
    # An index without ages is of spawning biomass, unless its name says otherwise.
    if index.text("class") == "FLIndexBiomass" and not re.search("ssb|spawn|biomass", name, re.I):
        name += " (biomass)"
    years = _rising(labels[1], "years", source)
    return Survey(name, years, ages, season, np.where(grid >= 0, grid, np.nan))
