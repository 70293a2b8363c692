"""When a Stock Synthesis stock spawns, and what each fish adds to its spawning output."""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import carried, number

_CLOSE = 0.01  # a fecundity that gives the reported spawning output within this share is the one


class Spawning(NamedTuple):
    season: int  # from 0
    time: float  # the share of that season that has passed
    output: Array  # of a fish, by (morph, year, 1, age), and perhaps first by area
    virgin: float


def read_spawning(source: Assessment, mortality: Array, survival: Array) -> Spawning:
    """`survival` is that of each season, with its fishing."""
    seasons = np.flatnonzero((source.series("spawnbio", gaps=True) > 0).all(axis=0))
    if len(seasons) != 1:
        raise InputError("TIME_SERIES must give SpawnBio in the same one season of every year")
    season = int(seasons[0])
    female = source.own_sex == 0
    output = np.zeros((len(source.morphs), len(source.years), 1, source.ages))
    if table := source.factor("Fecund"):
        morphs = np.array(source.morphs)[female].tolist()
        output[female, :, 0] = table.grid(
            table.trailing(source.ages), morph=morphs, yr=source.years
        )
    else:
        output[female] = source.in_last_year("mat*fecund")[female][:, :, [season]]
        source.omitted.append("any change in fecundity over time, which this report does not list")

    rows = source.time_series.where("era", "VIRG").where("seas", source.seasons[season])
    virgin = float(rows.grid(rows.numbers("spawnbio"), area=source.areas).sum())
    if not (virgin > 0 and source.virgin[:, season].any()):
        raise InputError("its virgin stock does not spawn")
    if not output.any(axis=(0, 2, 3)).all():
        time = _times(source, season)[0]
        output = _unlisted(source, season, output, survival[..., [season], :] ** time)
        share = 1.0
    else:
        eggs = source.virgin[:, season] * output[:, 0, 0]
        time, share = _time_and_share(source, season, eggs / virgin, mortality[0, :, 0, season])
    if source.changes_sex:
        # A share of the males' weight may count as spawning biomass. The virgin state shows which.
        males = source.weight[:, :, [season]] * ~female[:, None, None, None]
        alive = source.virgin[:, season] * np.exp(-time * mortality[0, :, 0, season])
        rest = virgin - (alive * output[:, 0, 0]).sum()
        if rest > 0.01 * virgin:
            output = output + males * ratio(rest, (alive * males[:, 0, 0]).sum())
    if time > 1:
        source.assumed.append(
            f"the source applies {time:.3g} seasons of mortality before spawning, so fecundity is "
            "lowered by what passes one season, with each year's F"
        )
        output, time = output * survival[..., [season], :] ** (time - 1), 1.0
    return Spawning(season, float(time), share * output, virgin)


def _times(source: Assessment, season: int) -> Array:
    """The shares of its season that may have passed at spawning. Early reports state none."""
    if stated := source.report.setting("Spawn_timing_in_season|spawntiming"):
        if not 0 <= (years := number(stated[-1])) <= 1:  # from the season's start
            raise InputError(f"the time of spawning must be from 0 to 1, not {stated[-1]!r}")
        return np.array([years / source.durations[season]])
    if source.report.setting(r"Survey_units\(.*"):  # 3.24 spawns at the season's start
        return np.zeros(1)
    return np.linspace(0, 1, 241)


def _time_and_share(
    source: Assessment, season: int, eggs: Array, mortality: Array
) -> tuple[float, float]:
    """When in its season the stock spawns, and the share of a single sex that counts as female.

    No report states the second, but the virgin state shows both: `eggs` are its spawning output by
    morph and age at the season's start, over the reported total.
    """
    shares = [1.0]
    if not source.own_sex.any():
        shares += [share for share in source.parameters_like("FracFemale")[:1] if 0 < share < 1]
    times = _times(source, season)
    left = np.array([(eggs * np.exp(-time * mortality)).sum() for time in times])
    for share in shares:
        misses = abs(share * left - 1)
        if misses.min() < 0.01:
            return float(times[misses.argmin()]), share
    return float(times[0]), min(shares, key=lambda share: abs(math.log(share * left[0] + 1e-99)))


def _unlisted(source: Assessment, season: int, listed: Array, survival: Array) -> Array:
    """Fecundity where its rows are zeros, as 3.30.10 and 3.30.11 print those of `wtatage.ss`.

    The rows that remain may be no more than maturity, so the reported spawning output decides.
    """
    from scipy.optimize import nnls  # slow to import, and seldom needed

    female = (source.own_sex == 0)[:, None, None, None]
    alive = (source.numbers[..., [season], :] * survival).sum(axis=0) * female
    reported = source.series("spawnbio", gaps=True)[:, season]
    weight = source.weight[:, :, [season]] * female
    known = np.where(listed.any(axis=(0, 2, 3), keepdims=True), listed, np.nan)
    known = np.nan_to_num(carried(known, axis=1))
    if not known.any():
        known = source.in_last_year("mat*fecund")[:, :, [season]] * female + 0 * weight

    def factors(output: Array) -> Array:
        return ratio(reported, (alive * output).sum(axis=(0, 2, 3)), np.inf)

    def miss(output: Array) -> float:
        found = factors(output)
        return float(np.ptp(np.log(found))) if np.isfinite(found).all() else np.inf

    guesses = [known, known * weight]
    if min(map(miss, guesses)) > _CLOSE:
        # One value for each age, or one for each kilogram of it. The first age never spawns.
        for unit in (female + 0 * weight, weight):
            unit = unit * (np.arange(source.ages) > source.first_age)
            columns = (alive * unit).sum(axis=(0, 2)) / reported[:, None]
            # A slight pull towards the neighbouring ages settles those that the sums cannot.
            smooth = 1e-3 * np.diff(np.eye(source.ages), axis=0) * columns.sum(axis=1).mean()
            goal = np.append(np.ones(len(columns)), np.zeros(len(smooth)))
            guesses.append(unit * nnls(np.vstack([columns, smooth]), goal, maxiter=10_000)[0])
    best = min(guesses, key=miss)
    if miss(best) == np.inf:
        raise InputError("AGE_SELEX gives no Fecund of the fish that SpawnBio counts")
    source.assumed.append(
        "fecundity at age, which this report prints as zeros, is solved from its SpawnBio, so the "
        "replay of spawning output proves nothing"
    )
    return best * factors(best)[:, None, None]
