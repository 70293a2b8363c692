"""Mortality, growth and spawning from a Stock Synthesis report."""

import math
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.components import Biology
from operating_models.errors import InputError
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import carried, number

# The fecundity parameters, by their labels, with which eggs are just body weight.
_BY_WEIGHT = {
    "Eggs/kg_": [1.0, 0.0],
    "Eggs_(scalar|exp_wt)": [1.0, 1.0],
    "Eggs_(intercept|slope_wt)": [0.0, 1.0],
}


class Spawning(NamedTuple):
    season: int  # from 0
    time: float  # the share of that season that has passed
    output: Array  # of a fish, by (morph, year, 1, age)
    virgin: float


def natural_mortality(source: Assessment) -> Array:
    """M over each whole season, by (area, morph, year, season, age)."""
    report = source.report
    if table := report.optional("Natural_Mortality", "area", "morph", "yr", "era"):
        table = table.where("era", "TIME").where("area", *source.areas)
        # One platoon stands for those numbered just before it.
        listed = sorted(set(table.whole("morph")))
        morphs = [next((g for g in listed if g >= morph), morph) for morph in source.morphs]
        rates = table.grid(
            table.trailing(source.ages),
            area=source.areas, morph=morphs, yr=source.years, seas=source.seasons,
        )  # fmt: skip
    else:
        rates = source.in_last_year("m") * _trend_in_mortality(source)
    return np.broadcast_to(rates * source.durations[:, None], source.numbers.shape)


def _trend_in_mortality(source: Assessment) -> Array:
    """Each year's M over the last year's. Most versions give it only as Z with no fishing."""
    table = source.report.optional("Z_AT_AGE_Annual_1", "bio_pattern", "sex", "yr")
    if not table:
        if source.parameters_like(r"NatM.*_(BLK|DEV|ENV|Trend)"):
            source.omitted.append("the changes in M over time, which this report does not list")
        return np.ones(1)
    # The last column is blank, and the one before it mixes the last two ages.
    table.headings, table.rows = table.headings[:-1], [(n, w[:-1]) for n, w in table.rows]
    values = table.trailing(source.ages - 1, gaps=True)
    trends = []
    for morph, sex in zip(source.morphs, source.own_sex, strict=True):
        keys = {"bio_pattern": [source.pattern[morph]], "sex": [sex + 1]}
        table.grid(values, sparse=False, **keys, yr=source.years[:-1])
        z = carried(table.grid(values, sparse=True, **keys, yr=source.years)[0, 0], axis=0)
        trends.append(ratio(z, z[-1], 1.0))
    trend = np.stack(trends)[:, :, None, np.minimum(np.arange(source.ages), source.ages - 2)]
    return np.where(abs(trend - 1) < 1e-4, 1.0, trend)


def spawning(source: Assessment, mortality: Array) -> Spawning:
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
    eggs = source.virgin[:, season] * output[:, 0, 0]
    if not (virgin > 0 and eggs.any()):
        raise InputError("its virgin stock does not spawn")
    time, share = _time_and_share(source, season, eggs / virgin, mortality[0, :, 0, season])
    if source.changes_sex:
        # A share of the males' weight may count as spawning biomass. The virgin state shows which.
        males = source.weight[:, :, [season]] * ~female[:, None, None, None]
        alive = source.virgin[:, season] * np.exp(-time * mortality[0, :, 0, season])
        rest = virgin - (alive * output[:, 0, 0]).sum()
        if rest > 0.01 * virgin:
            output = output + males * ratio(rest, (alive * males[:, 0, 0]).sum())
    return Spawning(season, time, share * output, virgin)


def _time_and_share(
    source: Assessment, season: int, eggs: Array, mortality: Array
) -> tuple[float, float]:
    """When in its season the stock spawns, and the share of a single sex that counts as female.

    Early reports do not state the first, and none the second, but the virgin state shows both:
    `eggs` are its spawning output by morph and age at the season's start, over the reported total.
    """
    stated = source.report.setting("Spawn_timing_in_season|spawntiming")
    shares = [1.0]
    if not source.own_sex.any():
        shares += [share for share in source.parameters_like("FracFemale")[:1] if 0 < share < 1]
    times = np.linspace(0, 1, 241)
    if stated:  # in years from the season's start
        if not (years := number(stated[-1])) >= 0:
            raise InputError(f"the time of spawning must be 0 or more, not {stated[-1]!r}")
        times = np.array([min(years / source.durations[season], 1.0)])
    elif source.report.setting(r"Survey_units\(.*"):  # 3.24 spawns at the season's start
        times = times[:1]
    left = np.array([(eggs * np.exp(-time * mortality)).sum() for time in times])
    for share in shares:
        misses = abs(share * left - 1)
        if misses.min() < 0.01:
            return float(times[misses.argmin()]), share
    return float(times[0]), min(shares, key=lambda share: abs(math.log(share * left[0] + 1e-99)))


def biology(source: Assessment, mortality: Array, spawns: Spawning, lag: int) -> Biology:
    steps = len(source.seasons)
    weight = source.mean(source.weight)
    # Survival is what averages over morphs, not its logarithm.
    natural = -np.log(np.maximum(source.mean(np.exp(-mortality)), 1e-300)) * steps
    at = slice(spawns.season, spawns.season + 1)
    output = source.mean(spawns.output)[:, at, :1]
    if lag == 0:
        output[..., source.first_age] = 0.0  # they are this spawning's young
    per_weight = ratio(output, weight[:, at, :1])
    empirical = source.report.setting(r"Empirical_wt_at_age.*")[:1] == ["1"]
    by_weight = empirical or any(source.parameters_like(k)[:2] == v for k, v in _BY_WEIGHT.items())
    in_tonnes = by_weight and 0.2 < np.median(per_weight.max(axis=-1)) < 2
    maturity = np.minimum(per_weight, 1.0) if in_tonnes else _maturity(source, per_weight, at)
    maturity = np.where((output > 0) & (maturity <= 0), 1.0, maturity)
    length = spread = None
    if not empirical:
        length, spread = (source.on_axes(values) for values in _length_at_age(source))
    return Biology(
        ages=np.arange(source.first_age, source.ages),
        sexes=source.sexes,
        steps_per_year=steps,
        natural_mortality=source.on_axes(natural),
        weight=source.on_axes(weight),
        maturity=source.on_axes(maturity),
        fecundity=source.on_axes(ratio(output, maturity)),
        spawning_steps=(spawns.season,),
        spawning_time=spawns.time,
        length=length,
        length_sd=spread,
        spawning_unit="t" if in_tonnes else "the assessment's units",
    )


def _length_at_age(source: Assessment) -> tuple[Array, Array]:
    """The last year's mean and sd at mid-season, by (1, season, sex, age)."""
    mean, sd = (np.maximum(source.in_last_year(column), 1e-6) for column in ("len_mid", "sd_mid"))
    pooled = source.mean(mean)[-1:]
    variance = source.mean(sd**2 + mean**2)[-1:] - pooled**2
    return pooled, np.sqrt(np.maximum(variance, 1e-12))


def _maturity(source: Assessment, per_weight: Array, season: slice) -> Array:
    """The share mature, where spawning output is in eggs."""
    if "mat_f_natage" in source.last_biology:
        mature = source.mean(source.in_last_year("mat_f_natage"))[-1:, season, :1]
        if np.ptp(mature[..., 1:]) > 0:  # it is a placeholder where fecundity was read by age
            return np.clip(mature, 0, 1)
    return ratio(per_weight, per_weight.max(axis=-1, keepdims=True))
