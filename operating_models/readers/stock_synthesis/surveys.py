"""The real indices of a Stock Synthesis report, and a sampling plan that continues them."""

from statistics import median_low
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array, ratio, with_areas
from operating_models.dynamics.growth import length_key
from operating_models.dynamics.model import rows_at
from operating_models.observations import Observations, Series
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.fleets import Fishing
from operating_models.readers.stock_synthesis.report import Table, carried, number
from operating_models.readers.stock_synthesis.samples import sample_sizes, typical
from operating_models.sampling import Index, Sampling
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock

_NUMBERS, _BIOMASS, _SPAWNING, _RECRUITS = 0, 1, 30, 33  # the source's codes for an index's units
_MEASURES = {_NUMBERS: "numbers", _BIOMASS: "biomass", _SPAWNING: "spawning", _RECRUITS: "numbers"}
_NORMAL = -1  # and for its error
_STILL_TAKEN = 5  # years before the newest value of any index
_AGREEMENT = 0.1  # the sd of the log of what an index sees here over what it saw in the source
_ANOTHER_QUANTITY = 3.0  # the factor between the two beyond which they are not the same thing
_SWITCHED_OFF = 0.01  # the highest likelihood weight of an index that is only there to be plotted
_LENGTH_BINS = 30


class _Survey(NamedTuple):
    plan: Index
    real: Series


def monitoring(source: Assessment, stock: Stock, fished: Fishing) -> tuple[Sampling, Observations]:
    fishing = fished.fleets
    ages, lengths = (sample_sizes(source, kind) for kind in ("Age", "Len"))
    surveys = []
    for fleet, rows in _index_rows(source).items():
        name = source.fleet_name(fleet) + " CPUE" * (fleet in fishing)
        samples = 0 if fleet in fishing else typical(ages.get(fleet))
        if survey := _survey(source, stock, fished, fleet, rows, name, samples):
            surveys.append(survey)
        else:
            source.omitted.append(f"the index {name}, which is not one of abundance as we model it")
    ends = [max(survey.plan.past_years or ()) for survey in surveys]
    plans = [s.plan for s, end in zip(surveys, ends, strict=True) if end > max(ends) - _STILL_TAKEN]
    if not plans:
        plans = [Index("assumed survey")]
        source.omitted.append("any index of abundance (a yearly survey of biomass is assumed)")

    age_samples, length_samples = (
        typical(sum(sizes[k] for k in fishing if k in sizes)) for sizes in (ages, lengths)
    )
    steps, biology, bins = len(source.seasons), stock.biology, None
    if length_samples and biology.length is not None:
        edges = np.linspace(0, (biology.length + 3 * biology.length_sd).max(), _LENGTH_BINS + 1)
        bins = (edges[1:] + edges[:-1]) / 2
    if ages or lengths:
        source.omitted.append("the real age and length samples (simulated ones stand in)")
    sampling = Sampling(
        indices=tuple(plans),
        age_samples=age_samples or -(-Sampling.age_samples // steps),
        length_samples=0 if bins is None else length_samples,
        length_bins=bins,
    )
    killed = np.sum([source.series(f"dead(b):_{k}") for k in fishing], axis=0).ravel()
    catch = Series(killed, sampling.catch_cv, "catch", fishery=True)
    return sampling, Observations(stock.first_year, catch, tuple(s.real for s in surveys), steps)


def _index_rows(source: Assessment) -> dict[int, Table]:
    """By fleet, the rows that the assessment was fitted to."""
    table = source.report.optional("INDEX_2", "fleet", "yr", "obs")
    if not table:
        return {}
    table = table.where("yr", *source.years).where("seas", *source.seasons)
    table = table.where("use", 1) if "use" in table else table
    weights = [number(word) for word in source.report.setting("Surv_lambda")[1:]]
    fleets = dict(zip(table.whole("fleet"), table.words("fleet"), strict=True))
    return {
        fleet: table.where("fleet", word)
        for fleet, word in fleets.items()
        if not any(weight <= _SWITCHED_OFF for weight in weights[fleet - 1 : fleet])
    }


def _survey(
    source: Assessment,
    stock: Stock,
    fished: Fishing,
    fleet: int,
    rows: Table,
    name: str,
    samples: int,
) -> _Survey | None:
    settings, steps = source.fleets.get(fleet), len(source.seasons)
    if settings is None or settings.index_units not in _MEASURES:
        return None
    values, errors = rows.numbers("obs", signed=True), rows.numbers("se")
    if (values < 0).any() or not values.any():
        return None
    if settings.index_error == _NORMAL:
        cv = ratio(errors, values, 1.0)
    else:
        cv = np.sqrt(np.expm1(np.minimum(errors, 5) ** 2))
    year = np.array(rows.whole("yr")) - source.years[0]
    season = np.array(rows.whole("seas")) - source.seasons[0]
    recent = year >= np.unique(year)[-_STILL_TAKEN:][0]
    units = _units(source, fleet, rows)
    selectivity, timing = source.mean(_in_area(source, fleet)), 0.0
    area = int(_in_area(source, fleet).argmax())
    if units == _SPAWNING:
        season[:], timing = stock.biology.spawning_steps[0], stock.biology.spawning_time.item()
    elif units == _RECRUITS:
        first_class = area * len(stock.biology.ages) * bool(stock.areas)
        young = resolve(stock).past.numbers[0, :-1, first_class].reshape(-1, steps)[year]
        arrivals = np.flatnonzero(resolve(stock).model.recruit_shares)[::-1]
        season[:] = min(arrivals, key=lambda step: _misfit(rows, young[:, step]))
        selectivity = selectivity * (np.arange(source.ages) == source.first_age)
    else:
        timings = _timings(source, rows, season)
        timing = float(median_low(timings[recent & np.isin(season, _usual(year, season, recent))]))
        selectivity, weight = _selectivity(source, fleet, fished.survival, timing)
        per_fish = (selectivity * weight if units == _BIOMASS else selectivity)[year, season]
        seen = _seen(stock, year * steps + season, timings, per_fish[..., source.first_age :])
        theirs = rows.numbers("vuln_bio", gaps=True) if "vuln_bio" in rows else seen
        # 3.24 does not mark the indices that follow something else, such as depletion.
        if not (seen > 0).all() or not (theirs > 0).all():
            return None
        if abs(np.median(gap := np.log(seen / theirs))) > np.log(_ANOTHER_QUANTITY):
            return None
        moved = _seen(stock, year * steps + season, timing, per_fish[..., source.first_age :])
        if gap.std() > _AGREEMENT:
            # Each value keeps its residual in the source.
            values = values * moved / theirs * np.exp(-np.median(gap))
            source.omitted.append(
                f"the changing date or sizes of {name} (its values are moved to what it would "
                "have seen at one date)"
            )
        elif np.ptp(timings) > 0.02:
            values = values * moved / seen
            source.omitted.append(f"the changing date of {name} (its values are moved to one date)")
        if units == _BIOMASS and not samples:
            # Our indices weigh fish as the stock does, so selectivity takes up the difference.
            ours = np.zeros(selectivity.shape)
            ours[..., source.first_age :] = with_areas(stock.biology.weight)[0]
            selectivity = selectivity * np.minimum(ratio(weight, ours, 1.0), 1e3)

    if not selectivity.any():
        return None
    years = np.unique(year)
    plan = Index(
        name,
        cv=float(np.median(cv[recent])),
        selectivity=source.on_axes(source.within(selectivity, area) / selectivity.max()),
        measure=_MEASURES[units],
        steps=_usual(year, season, recent),
        timing=timing,
        every=int(np.median(np.diff(years[-_STILL_TAKEN:]))) if len(years) > 1 else 1,
        past_years=tuple((years + source.years[0]).tolist()),
        age_samples=samples,
        areas=source.area_names[area : area + 1] or None,
    )
    series, cvs = np.full(stock.steps, np.nan), np.full(stock.steps, plan.cv)
    series[year * steps + season], cvs[year * steps + season] = values, cv
    # Estimators know no areas, so they are told what share of the whole stock it saw.
    numbers = source.total(source.numbers)
    shares = ratio(numbers, numbers.sum(axis=3, keepdims=True), 1 / numbers.shape[3])
    known = (selectivity * shares).sum(axis=3)[year, season].mean(axis=(0, 1))[source.first_age :]
    real = Series(series, cvs, name, plan.measure, timing, selectivity=ratio(known, known.max()))
    return _Survey(plan, real)


def _units(source: Assessment, fleet: int, rows: Table) -> int:
    """3.24 marks an index of spawners or recruits only in its control file: what it saw tells."""
    settings = source.fleets[fleet]
    if settings.index_units in (_NUMBERS, _BIOMASS) and "vuln_bio" in rows and len(rows) > 2:
        area = settings.area if len(source.areas) > 1 else source.areas[0]
        here = source.history.where("area", f"{area:g}")
        for units, column in ((_SPAWNING, "spawnbio"), (_RECRUITS, "recruit_0")):
            values = np.nan_to_num(here.numbers(column, gaps=True))
            by_step = here.grid(values, sparse=True, yr=rows.whole("yr"), seas=source.seasons)
            if any(_misfit(rows, each) < 1e-5 for each in (by_step.sum(axis=1), *by_step.T)):
                return units
    return int(settings.index_units)


def _misfit(rows: Table, series: Array) -> float:
    """How far a series is from being in proportion to what the source's index saw."""
    shares = (
        ratio(rows.numbers("vuln_bio", gaps=True), series) if "vuln_bio" in rows else series * 0
    )
    return float(np.log(shares).std()) if (shares > 0).all() else np.inf


def _in_area(source: Assessment, fleet: int) -> Array:
    """Whether a fleet sees each area, on the axes of the numbers."""
    here = np.array(source.areas) == source.fleets[fleet].area
    return (here | (len(here) == 1))[:, None, None, None, None].astype(float)


def _usual(year: Array, season: Array, recent: Array) -> tuple[int, ...]:
    """The seasons sampled in most recent years, so that a survey which moved is not taken twice."""
    counts = np.bincount(season[recent])
    usual = np.flatnonzero(counts > len(np.unique(year[recent])) / 2)
    return tuple(usual.tolist()) or (int(counts.argmax()),)


def _timings(source: Assessment, rows: Table, season: Array) -> Array:
    """The share of its season that had passed at each value."""
    if "month" in rows:
        passed = (abs(rows.numbers("month", signed=True)) - 1) / 12
    elif "time" in rows:
        passed = rows.numbers("time") - rows.numbers("yr")
    else:
        return np.full(len(rows), 0.5)
    durations = source.durations / source.durations.sum()
    shares = (passed - (np.cumsum(durations) - durations)[season]) / durations[season]
    return np.clip(shares, 0, 1).round(6)


def _selectivity(
    source: Assessment, fleet: int, survival: Array, timing: float
) -> tuple[Array, Array]:
    """The share of the fish in each of our areas that a fleet sees, and those fish's weight."""
    # By the time of the survey, its own area may have lost more fish or fewer than the whole.
    present = source.numbers * survival**timing * _in_area(source, fleet)
    if rows := source.factor("Asel2", fleet):
        seen = present * source.by_morph(rows)
    else:
        seen = present * _from_lengths(source, fleet)
    share = ratio(
        source.total(seen), source.total(source.numbers) * source.mean(survival) ** timing
    )
    return share, source.catch_weight(fleet, seen)


def _from_lengths(source: Assessment, fleet: int) -> Array:
    """By morph. For surveys, 3.24 lists selectivity at age and at length but not their product."""

    def by_year(rows: Table, count: int) -> Array:
        sexes = range(1, source.own_sex.max() + 2)
        values = rows.grid(rows.trailing(count), sparse=True, sex=sexes, yr=source.years)
        return np.nan_to_num(carried(values, axis=1), nan=1.0)[source.own_sex]

    selectivity = by_year(source.factor("Asel", fleet), source.ages)[:, :, None]
    table = source.report.optional("LEN_SELEX", "factor", "fleet", "label", key=2)
    lengths = np.array([number(word) for word in table.after("label")] if table else [])
    if table and len(lengths) > 1 and (np.diff(lengths) > 0).all():
        at_length = by_year(table.where("factor", "Lsel").where("fleet", fleet), len(lengths))
        even = np.linspace(lengths[0], lengths[-1], len(lengths))
        at_length = np.array(
            [[np.interp(even, lengths, row) for row in morph] for morph in at_length]
        )
        mean, sd = (source.in_last_year(column)[:, 0] for column in ("len_mid", "sd_mid"))
        selectivity = selectivity * np.einsum(
            "msal,myl->mysa", length_key(mean, sd, even), at_length
        )
    return selectivity


def _seen(stock: Stock, steps: Array, timing: Array | float, per_fish: Array) -> Array:
    """What an index would have seen of the replayed history."""
    past, model = resolve(stock).past, resolve(stock).model
    selectivity, natural = (
        np.concatenate([rows_at(rates, past.draw, step, model.steps) for step in steps])
        for rates in (model.selectivity, model.natural_mortality)
    )
    z = natural + (past.fishing[0, steps, :, None] * selectivity).sum(axis=1)
    alive = past.numbers[0, steps] * np.exp(-np.reshape(timing, (-1, 1)) * z)
    return (alive * per_fish.reshape(len(steps), -1)).sum(axis=1)
