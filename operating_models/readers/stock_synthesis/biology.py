"""Mortality, growth and maturity from a Stock Synthesis report."""

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.components import Biology
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import carried
from operating_models.readers.stock_synthesis.spawning import Spawning

_VARYING_M = r"NatM.*_(BLK|DEV|ENV|Trend)"
# The fecundity parameters, by their labels, with which eggs are just body weight.
_BY_WEIGHT = {
    "Eggs/kg_": [1.0, 0.0],
    "Eggs_(scalar|exp_wt)": [1.0, 1.0],
    "Eggs_(intercept|slope_wt)": [0.0, 1.0],
}


def natural_mortality(source: Assessment) -> tuple[Array, Array]:
    """M over each whole season, by (area, morph, year, season, age), and the mean M of each year
    of the forecast over the last year's."""
    report, years = source.report, len(source.years)
    if table := report.optional("Natural_Mortality", "area", "morph", "yr", "era"):
        table = table.where("era", "TIME", "FORE").where("area", *source.areas)
        # One platoon stands for those numbered just before it.
        listed = sorted(set(table.whole("morph")))
        morphs = [next((g for g in listed if g >= morph), morph) for morph in source.morphs]
        listed_ahead = source.forecast_years if table.where("era", "FORE") else ()
        rates = table.grid(
            table.trailing(source.ages),
            area=source.areas, morph=morphs, yr=[*source.years, *listed_ahead], seas=source.seasons,
        )  # fmt: skip
    else:
        rates = (source.in_last_year("m") * _trend_in_mortality(source))[None]
    females = rates[:, source.sex == 0].mean(axis=(0, 1, 3, 4))
    if not source.parameters_like(_VARYING_M):
        females = females[:years]  # 3.24's forecast goes on fishing in the table of no fishing
    past = rates[:, :, :years] * source.durations[:, None]
    return np.broadcast_to(past, source.numbers.shape), ratio(
        females[years:], females[:years][-1], 1.0
    )


def _trend_in_mortality(source: Assessment) -> Array:
    """Each year's M over that of the table of biology. Most versions give it only as Z with no
    fishing, which is the fall in numbers, and so is not M where fish join or mix."""
    table = source.report.optional("Z_AT_AGE_Annual_1", "bio_pattern", "sex", "yr")
    varies = source.parameters_like(_VARYING_M)
    if not table or (source.changes_sex and not varies):
        if varies:
            source.omitted.append("the changes in M over time, which this report does not list")
        return np.ones(1)
    # The last column is blank, and the one before it mixes the last two ages.
    table.headings, table.rows = table.headings[:-1], [(n, w[:-1]) for n, w in table.rows]
    values = table.trailing(source.ages - 1, gaps=True)
    settled = max(age + (season > 0) for age, season in source.settlements.values())
    ages = np.clip(np.arange(source.ages), min(settled, source.ages - 2), source.ages - 2)
    years = [*source.years, *source.forecast_years]
    listed = (source.in_last_year("m")[:, 0] * source.durations[:, None]).sum(axis=1)[:, ages]
    trends = []
    for morph, sex, own in zip(source.morphs, source.own_sex, listed, strict=True):
        keys = {"bio_pattern": [source.pattern[morph]], "sex": [sex + 1]}
        table.grid(values, sparse=False, **keys, yr=source.years[:-1])
        z = table.grid(values, sparse=True, **keys, yr=years)[0, 0][:, ages]
        # The table of biology is that of the last year worked out, which may be the forecast's.
        misses = np.nan_to_num(np.median(abs(ratio(z, own, 1.0) - 1), axis=1), nan=np.inf)
        same = np.flatnonzero(misses <= misses.min() + 1e-4)[-1]
        usual = z[same] if misses[same] < 0.02 else own
        z[-1] = np.where(np.isnan(z[-1]), usual, z[-1])
        trends.append(ratio(carried(z, axis=0), usual, 1.0))
    trend = np.stack(trends)[:, :, None]
    return np.where(abs(trend - 1) < 1e-4, 1.0, trend)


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
