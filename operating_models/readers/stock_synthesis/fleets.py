"""Fleets from a Stock Synthesis report.

The report's own F at age counts fish that are released alive, is a harvest rate under Pope's
approximation, and is missing from 3.24. The dead catch at age means the same in every version, so
F is solved from that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.components import Fleet
from operating_models.dynamics.cohort import mean_alive, survival
from operating_models.errors import InputError
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual
from operating_models.readers.stock_synthesis.assessment import BYCATCH, PREDATOR, Assessment
from operating_models.readers.stock_synthesis.report import carried

_HIGHEST_F = 20.0  # in a season
_NO_LANDINGS = 1e-3  # a fleet that lands less of what it kills is one of bycatch
_ROUNDING = 2e-5  # the report has six digits


class _Harvest(NamedTuple):
    mortality: float
    share: float  # of the fish alive at the start


@implements(residual, _Harvest)
@inner()
def _miss(harvest: _Harvest, f: float) -> float:
    z = f + harvest.mortality
    return f * mean_alive(z, survival(z)) - harvest.share


@kernel()
def _solve(mortality: Array, share: Array, f: Array) -> None:
    for i in range(len(f)):
        f[i] = min(first_root(_Harvest(mortality[i], share[i]), 0.0, _HIGHEST_F), _HIGHEST_F)


@kernel()
def _mean_alive(mortality: Array, out: Array) -> None:
    for i in range(len(out)):
        out[i] = mean_alive(mortality[i], survival(mortality[i]))


class Fishing(NamedTuple):
    fleets: dict[int, Fleet]  # by number, those that caught anything
    survival: Array  # of each season, by area and morph


def fishing(source: Assessment, mortality: Array) -> Fishing:
    catches = _dead_catches(source)
    whole = np.zeros(source.numbers.shape)
    for area, catch in catches.values():
        whole[area] += catch[0]
    lost = _lost(source, mortality, whole)
    # The F that leaves as many survivors as all the morphs, and any summed areas, together.
    f = -np.log1p(-source.mean(lost, source.numbers * np.exp(-mortality)))
    z = f - np.log(np.maximum(source.mean(np.exp(-mortality)), 1e-300))
    alive = np.empty(z.size)
    _mean_alive(z.flatten(), alive)
    mean_numbers = source.total(source.numbers) * alive.reshape(z.shape)
    f_per_fish = ratio(f, source.total(whole))
    fleets = {}
    for k, (area, catch) in catches.items():
        own_f = source.within(f_per_fish, area) * source.total(catch)
        fleet = _fleet(source, k, catch, own_f, source.within(mean_numbers, area))
        fleets[k] = replace(fleet, areas=source.area_names[area : area + 1] or None)
    if all(fleet.bycatch for fleet in fleets.values()):
        raise InputError("no fleet lands anything")
    if names := [fleet.name for fleet in fleets.values() if fleet.bycatch]:
        source.assumed.append(
            f"the fleets that land nothing ({', '.join(names)}) go on at their recent F, whatever "
            "the advice"
        )
    for k, settings in source.fleets.items():
        if settings.kind == BYCATCH and k in fleets and not fleets[k].bycatch:
            source.omitted.append(
                f"the fixed F of the bycatch fleet {fleets[k].name} (it lands fish, so it shares "
                "the quota)"
            )
    return Fishing(fleets, (1 - lost) * np.exp(-mortality))


def _dead_catches(source: Assessment) -> dict[int, tuple[int, Array]]:
    """Each fleet's area, and its numbers killed by (1, morph, year, season, age)."""
    table = source.report.table("CATCH_AT_AGE", "fleet", "morph", "era").where("era", "TIME")
    table = table.where("type", "dead") if "type" in table else table
    catches = {}
    for fleet in sorted(set(table.whole("fleet"))):
        if fleet in source.fleets and source.fleets[fleet].kind == PREDATOR:
            continue  # M includes what it eats
        rows = table.where("fleet", fleet)
        catch, area = source.by_morph(rows)[None], rows.whole("area")[0]
        if area not in source.areas:
            raise rows.error(rows.rows[0][0], f"there is no area {area}")
        if catch.any():
            catches[fleet] = source.areas.index(area), catch
    listed = {f"dead(b):_{fleet}" for fleet in table.whole("fleet")}
    for heading in source.history.headings:
        if (
            heading.startswith("dead(b):")
            and heading not in listed
            and source.series(heading).any()
        ):
            raise InputError(f"CATCH_AT_AGE has no rows for TIME_SERIES' {heading}; it is damaged")
    if not catches:
        raise InputError("no fleet catches anything")
    return catches


def _lost(source: Assessment, mortality: Array, catch: Array) -> Array:
    """The share of a season's natural survivors that fishing takes: 1 - exp(-F)."""
    share = ratio(catch, source.numbers)
    if (share > 1 + _ROUNDING).any():
        year = source.years[np.argwhere(share > 1 + _ROUNDING)[0][2]]
        raise InputError(f"in {year}, CATCH_AT_AGE takes more fish than NUMBERS_AT_AGE has")
    if any("pope" in word.lower() for word in source.report.setting("TIME_SERIES")):
        lost = share * np.exp(np.minimum(mortality, 100) / 2)
    else:
        f = np.empty(share.size)
        _solve(mortality.flatten(), share.flatten(), f)
        lost = -np.expm1(-f.reshape(share.shape))
    return np.minimum(lost, -np.expm1(-_HIGHEST_F))


def _fleet(source: Assessment, k: int, catch: Array, f: Array, mean_numbers: Array) -> Fleet:
    fishing = f.max(axis=(2, 3, 4))
    dead, landed = source.series(f"dead(b):_{k}"), source.series(f"retain(b):_{k}")
    discards = (dead - landed > _ROUNDING * dead).any()
    bycatch = bool(landed.sum() < _NO_LANDINGS * dead.sum())
    if bycatch:
        kept, landed = np.zeros(f.shape), np.zeros(dead.shape)
    else:
        kept = _retention(source, k, catch) if discards else np.ones(f.shape)
    weight = source.catch_weight(k, catch)

    def selectivity(share: Array) -> Array:
        # A step without fishing takes the nearest year's, or else the nearest season's.
        values = ratio(f * share, fishing[..., None, None, None], np.nan)
        return source.on_axes(carried(carried(values, axis=0), axis=1))

    def weights(share: Array, tonnes: Array) -> Array:
        # Fish that are kept outweigh others of their age, but only the totals show by how much.
        ours = (f * share * mean_numbers * weight).sum(axis=(2, 3, 4))
        factor = np.where(tonnes > 0, ratio(tonnes, ours, 1.0), 1.0)
        return source.on_axes(weight * factor[..., None, None, None])

    return Fleet(
        name=source.fleet_name(k),
        fishing=fishing.ravel(),
        selectivity=selectivity(kept),
        weight=weights(kept, landed),
        discard_selectivity=selectivity(1 - kept) if discards else 0.0,
        discard_weight=weights(1 - kept, dead - landed) if discards else None,
        bycatch=bycatch,
    )


def _retention(source: Assessment, k: int, catch: Array) -> Array:
    """The share of the dead that is landed, by (year, season, sex, 1, age)."""
    dead = source.total(catch)
    table = source.report.optional("DISCARD_AT_AGE", "fleet", "type", "era")
    rows = table.where("type", "ret").where("fleet", k).where("era", "TIME") if table else None
    if rows:
        kept = ratio(source.total(source.by_morph(rows)[None]), dead, 1.0)
    else:
        kept = source.mean(_forecast_retention(source, k), catch)
        source.omitted.append(
            "the discards at age, which this report does not list (each step's total is spread by "
            "the forecast's retention)"
        )
    kept = np.minimum(kept, 1.0)
    # Shrink the share kept, or else the share discarded, until the numbers landed are the source's.
    ours = ratio((kept * dead).sum(axis=(2, 3, 4)), dead.sum(axis=(2, 3, 4)))[..., None, None, None]
    theirs = ratio(source.series(f"retain(n):_{k}"), source.series(f"dead(n):_{k}"))
    theirs = np.minimum(theirs, 1.0)[..., None, None, None]
    return np.where(
        theirs < ours, kept * ratio(theirs, ours), 1 - (1 - kept) * ratio(1 - theirs, 1 - ours)
    ).clip(0, 1)


def _forecast_retention(source: Assessment, k: int) -> Array:
    parts = []
    for factor in ("sel*ret_nums", "dead_nums"):
        if not (rows := source.factor(factor, k)):
            return np.ones(1)
        values = rows.trailing(source.ages)
        parts.append(rows.grid(values, morph=source.morphs, seas=source.seasons)[:, None])
    return ratio(parts[0], parts[1], 1.0)
