"""Lowestoft files state no units. They should be thousands and kg, and their values show if not."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from operating_models.errors import check_choice, warn
from operating_models.tables.account import how
from operating_models.tables.quantities import FISH, KILOGRAMS, WEIGHTS, AtAge

_CAUGHT = ("catch_numbers", "landed_numbers", "discard_numbers")
_HEAVIEST = 1000.0  # kg, the mean of an age
_LARGE_CATCH, _LARGEST_CATCH = 3e6, 2e7  # t a year: only anchoveta has passed the first for long
_AGREE = 1.25  # the largest usual factor between two accounts of the catch
_HOW = f"To state a unit: {how('units', 'kg', 'weight')}"

Found = dict[str, AtAge]


def in_thousands_and_kg(found: Found, stated: Mapping[str, str], source: str) -> Found:
    """`stated` gives units by quantity. Those of weight and catch_numbers serve their kin too."""
    for name, unit in stated.items():
        check_choice("a quantity with a unit", name, (*WEIGHTS, *_CAUGHT, "numbers"))
        check_choice(f"the unit of {name}", unit, KILOGRAMS if name in WEIGHTS else FISH)
    if not set(stated) - {"numbers"}:
        return _by_the_catch(_by_the_weights(found), source)
    for names, sizes in ((WEIGHTS, KILOGRAMS), (_CAUGHT, FISH)):
        for name in names:
            if unit := stated.get(name) or stated.get(names[0], ""):
                found = _scaled(found, [name], sizes[unit])
    return found


def _scaled(found: Found, names: list[str] | tuple[str, ...], factor: float) -> Found:
    return found | {
        name: replace(found[name], values=found[name].values * factor, unit=None)
        for name in names
        if name in found
    }


def _typical(values: np.ndarray) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else np.nan


def _is_near(factor: float, goal: float) -> bool:
    return bool(goal / 3 < factor < 10 * goal)  # discards raise the catch over the landings


def _by_the_weights(found: Found) -> Found:
    """A file is in grams if no fish is so heavy, or if another's are 1000 times lighter."""
    sizes = {name: _typical(found[name].values) for name in WEIGHTS if name in found}
    lightest = min((size for size in sizes.values() if size > 0), default=np.nan)
    heavy = any(_typical(found[name].values[..., -1]) > _HEAVIEST for name in sizes)
    heaviest = max((size for size in sizes.values() if size > 0), default=np.nan)
    for name, size in sizes.items():
        if size > 200 * lightest or (heavy and size > heaviest / 200):
            warn(f"{found[name].source}: these weights are taken as grams, not kg. {_HOW}")
            found = _scaled(found, [name], KILOGRAMS["g"])
    return found


def _by_the_catch(found: Found, source: str) -> Found:
    catch = found.get("catch_numbers") or found.get("landed_numbers")
    weight = found.get("catch_weight") or found.get("landed_weight") or found.get("weight")
    if catch is None or weight is None or catch.years is None or catch.ages is None:
        return found
    grid = catch.years, catch.ages
    tonnes = np.nansum(catch.over(*grid) * weight.over(*grid), axis=3)[0, :, 0]
    factor = np.nan
    if total := found.get("total"):
        reported = total.over(catch.years, catch.ages[:1])[0, :, 0, 0]
        factor = _typical(tonnes[reported > 0] / reported[reported > 0])
    said = f"{source}: catch numbers times weights come to {_typical(tonnes):.3g} t a year"
    # The total alone is no proof, as it may be in thousands of tonnes.
    if _typical(tonnes) > (_LARGE_CATCH if _is_near(factor, 1e3) else _LARGEST_CATCH):
        # Either way the tonnes are right. Few fish weigh over 100 kg.
        grams = _typical(weight.values[..., -1]) > 100
        taken = "weights are taken as grams" if grams else "catch numbers are taken as single fish"
        warn(f"{said}, so {taken}. {_HOW}")
        found = _scaled(found, WEIGHTS if grams else _CAUGHT, 1e-3)
        return _by_the_catch(found, source)
    discards = "landed_share" in found or "discard_numbers" in found or "landed_numbers" in found
    if total and (factor > (10 if discards else _AGREE) or factor < 1 / _AGREE):
        warn(
            f"{total.source}: catch numbers times weights come to {factor:.3g} times these tonnes; "
            f"they are used as they stand, as thousands and kg. {_HOW}"
        )
    elif not total and _typical(tonnes) > _LARGE_CATCH:
        warn(f"{said}, if they are thousands and kg. {_HOW}")
    return found


def with_estimates_in_thousands(found: Found, stated: str | None) -> Found:
    """N and F imply a catch, which must be near the files' own."""
    if unit := stated or found["numbers"].unit:
        found = _scaled(found, ["numbers"], FISH[unit])
    names = ("numbers", "fishing_mortality", "natural_mortality", "catch_numbers")
    numbers = found["numbers"]
    if numbers.years is None or numbers.ages is None or "catch_numbers" not in found:
        return found
    if any(found[name].draws not in (None, numbers.draws) for name in names):
        return found  # which is refused later
    n, f, m, catch = (found[name].over(numbers.years, numbers.ages) for name in names)
    with np.errstate(all="ignore"):
        implied = (n * f / (f + m) * -np.expm1(-f - m)).sum(axis=2, keepdims=True)
        factor = _typical(np.nan_to_num(implied / catch, posinf=0.0))
    said = f"{numbers.source}: N and F imply {factor:.3g} times the catch numbers of the files"
    for size in FISH.values():
        if not unit and size != 1 and 0.5 < factor * size < 2:
            warn(f"{said}, so N is multiplied by {size:g}")
            return _scaled(found, ["numbers"], size)
    if not (np.isnan(factor) or 0.5 < factor < 2):
        warn(f"{said}; check that they are of the same stock and in the same unit")
    return found
