"""Lowestoft surveys as data to fit, and as a stock's plan of future surveys."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from operating_models.arrays import Array, ratio
from operating_models.components import spawning_per_fish
from operating_models.errors import check_choice, warn
from operating_models.observations import Series
from operating_models.readers.lowestoft.files import Survey
from operating_models.sampling import Index
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.tables.account import how

AGE_SAMPLES = 50  # the files state no precision
_ACTIVE_YEARS = 3  # a survey taken in any of the last so many goes on
_MEASURES = ("spawning", "biomass", "numbers")
_LEAST_CV = 0.1

Surveys = list[tuple[str, Survey]]  # each with where it is from


def survey_series(surveys: Surveys, years: Array, ages: Array) -> tuple[Series, ...]:
    """Every survey over the stock's years and ages."""
    found: dict[str, Series] = {}
    for source, survey in surveys:
        name, copies = survey.name, 1
        while name in found or name in ("catch", "fleet"):
            copies += 1
            name = f"{survey.name} ({copies})"
        if series := _series(survey._replace(name=name), source, years, ages):
            found[name] = series
    return tuple(found.values())


def _series(survey: Survey, source: str, years: Array, ages: Array) -> Series | None:
    taken = np.isfinite(survey.values).any(axis=1)
    inside = np.isin(survey.years, years)
    if (dropped := survey.years[taken & ~inside]).size:
        warn(
            f"{source}: {survey.name} in {', '.join(f'{year:g}' for year in dropped)} is dropped, "
            f"as the data cover {years[0]:g}-{years[-1]:g}"
        )
    index = np.full((len(years), len(survey.ages)), np.nan)
    index[np.isin(years, survey.years)] = survey.values[inside]
    timing = None if survey.season == (0, 1) else sum(survey.season) / 2
    if survey.ages[0] < 0:  # SAM's mark of an index that has no ages
        if (measure := survey.measure or _measure(survey, source)) is None:
            return None
        values = np.where(index[:, 0] > 0, index[:, 0], np.nan)
        series = Series(
            values, name=survey.name, measure=measure, timing=timing, selectivity=np.ones(len(ages))
        )
    else:
        if survey.ages[0] < ages[0]:
            warn(f"{source}: {survey.name} below age {ages[0]:g}, the catch's first, is dropped")
        series = _at_age(survey, index, ages, timing)
    if np.isnan(series.values).all() and (series.at_age is None or not (series.at_age > 0).any()):
        warn(f"{source}: {survey.name} is dropped, as it has no value within the data")
        return None
    return series


def as_said(surveys: Surveys, said: Mapping[str, str | None], source: str) -> Surveys:
    """Without those that the user leaves out, and with what the user says that others follow."""
    names = {survey.name: survey for _, survey in surveys}
    for name, measure in said.items():
        check_choice(f"{source}: the survey", name, names)
        check_choice(
            f"what {name} follows", measure, (None, *_MEASURES * bool(names[name].ages[0] < 0))
        )
    return [
        (file, survey._replace(measure=said.get(survey.name)))
        for file, survey in surveys
        if said.get(survey.name, True)
    ]


def _measure(survey: Survey, source: str) -> str | None:
    """Only SAM's configuration says what a series without ages follows, but its name may."""
    name = survey.name.lower()
    about = f"{source}: {survey.name} has no ages, and the file cannot say what it follows"
    if re.search(r"^f[ _-]?(idx|index|bar)?$|effort|mortality|\bcatch|landings", name):
        way = how("columns", "biomass", survey.name)
        warn(f"{about}. By its name it is F, effort or catch, so it is left out. To fit it: {way}")
        return None
    if "ssb" not in name and re.search(r"\b(tsb|total)|(?<!spawning )(?<!stock )biomass", name):
        return "biomass"
    if not re.search("ssb|spawn|egg|larv", name):
        warn(
            f"{about}. It is taken as spawning biomass. If it is biomass or numbers, say so, as in "
            f"{how('columns', 'biomass', survey.name)}; if F or effort, leave it out with None, or "
            "nothing after the ="
        )
    return "spawning"


def warn_of_missing_ages(surveys: Sequence[Series], source: object) -> None:
    """For methods that fit a survey's total and its shares."""
    for series in surveys:
        if series.at_age is not None:
            lost = np.isnan(series.values[0]) & (series.at_age[0] > 0).any(axis=1)
            if lost.any():
                warn(
                    f"{source}: {series.name} lacks an age in {lost.sum()} of its "
                    f"{lost.sum() + (series.values[0] > 0).sum()} years, and CatchAtAge leaves "
                    "those years out whole. Adapt uses their other ages; or narrow the survey's "
                    "ages in its header"
                )


def _at_age(survey: Survey, index: Array, ages: Array, timing: float | None) -> Series:
    at_age, covered = np.zeros((len(index), len(ages))), np.zeros(len(ages), dtype=bool)
    for age, column in zip(survey.ages, index.T, strict=True):
        if age >= ages[0] and np.isfinite(column).any():
            place = min(int(age - ages[0]), len(ages) - 1)  # older fish join the plus group
            at_age[:, place] += column
            covered[place] = True
    # A sum that lacks an age would pass for a fall in the stock.
    totals = at_age.sum(axis=1)
    whole = totals > 0
    return Series(
        np.where(whole, totals, np.nan),
        name=survey.name,
        measure="numbers",
        timing=timing,
        selectivity=covered.astype(float),
        at_age=at_age,
        age_samples=AGE_SAMPLES * whole,
    )


def continuation(series: Series, stock: Stock) -> Index | None:
    """The survey as it would go on, with the selectivity and error that its past shows."""
    taken = np.flatnonzero(series.values[0] > 0)
    if len(taken) < 3 or taken[-1] < stock.years - _ACTIVE_YEARS:
        return None
    model, past, biology = resolve(stock).model, resolve(stock).past, stock.biology
    step = np.minimum(taken, model.selectivity.shape[1] - 1)
    f = past.fishing[0, taken] * model.selectivity[0, step, 0]
    m = model.natural_mortality[0, np.minimum(taken, model.natural_mortality.shape[1] - 1)]
    timing = 0.5 if series.timing is None else series.timing
    alive = past.numbers[0, taken] * np.exp(-timing * (f + m))
    selectivity = np.ones(len(biology.ages))
    if series.at_age is None:
        weight = spawning_per_fish(biology) if series.measure == "spawning" else biology.weight
        seen = alive * weight[0, np.minimum(taken, weight.shape[1] - 1), 0, 0]
    else:
        catchability = ratio(series.at_age[0, taken].sum(axis=0), alive.sum(axis=0))
        selectivity = ratio(catchability, catchability.max())
        seen = alive * selectivity
    if not (seen.sum(axis=1) > 0).all():
        return None
    sd = float(np.log(series.values[0, taken] / seen.sum(axis=1)).std(ddof=1))
    return Index(
        name=series.name,
        cv=max(math.sqrt(math.expm1(min(sd, 2.0) ** 2)), _LEAST_CV),
        selectivity=selectivity,
        measure=series.measure,
        timing=series.timing,
        every=int(np.median(np.diff(taken[-6:]))),
        age_samples=AGE_SAMPLES
        * int(np.count_nonzero(selectivity) > 1 and series.at_age is not None),
    )
