"""MESTOCK's input file: the data, then the controls. See docs/reference/formats/mestock.md."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.errors import InputError, check_whole, warn
from operating_models.observations import Observations, Series
from operating_models.readers.mestock.admb import Numbers
from operating_models.readers.mestock.life import Constants
from operating_models.tables import spelling

MAX_STEPS, MAX_AGES, MAX_BINS = 5000, 500, 500

_COLUMNS = (
    "the catch", "the catch's CV", "the CPUE", "the CPUE's CV", "the survey", "the survey's CV",
    "the fleet's sample size", "the survey's sample size",
)  # fmt: skip
_LIFE = ("Linf", "k", "Lo", "aedad", "bedad", "M", "h", "b")
_FLEET, _SURVEY = ("L50", "sigma1", "sigma2"), ("L50c", "sigma1c", "sigma2c")
_SWITCHES = ("log_F", "dev_log_Ro", "dev_log_No", "log_Ro")
# The first word of the heading above the rows is all that tells how long a step is.
_STEPS_PER_YEAR = {"trim": 4, "quarter": 4, "sem": 2, "mes": 12, "month": 12, "ano": 1, "year": 1}


class Prior(NamedTuple):
    """A lognormal prior. A parameter that is not `estimated` stays at `value`."""

    value: float
    cv: float
    estimated: bool


class Blocks(NamedTuple):
    """The steps, counted from 0, at which blocks start; and with those of the line's comment."""

    starts: tuple[int, ...] = (0,)
    with_commented: tuple[int, ...] = (0,)


@dataclass(frozen=True, eq=False, kw_only=True)
class Dat:
    """`priors` go by the .par's names without `log_`, and k and M are per step, as written.

    `estimated` names those of log_qflo, log_F, dev_log_Ro, dev_log_No and log_Ro that are.
    """

    observations: Observations
    constants: Constants
    priors: Mapping[str, Prior]
    sigma_r: float
    fleet_blocks: Blocks
    survey_blocks: Blocks
    estimated: frozenset[str]


class _Controls(NamedTuple):
    priors: dict[str, Prior]
    fleet: Blocks
    survey: Blocks
    catchability: Blocks
    estimated: frozenset[str]


def read_dat(
    path: str | Path, *, first_year: int | None = None, steps_per_year: int | None = None
) -> Dat:
    """Parse a .dat. Steps that are only numbered 1, 2, ... start in year 1 unless `first_year`."""
    file = Numbers(path)
    first = file.whole("the first step", at_least=0, at_most=9999)
    last = file.whole("the last step", above=first, below=first + MAX_STEPS)
    times = range(first, last + 1)
    ages = file.whole("the number of ages", at_least=2, at_most=MAX_AGES)
    lag = file.whole("the recruitment lag", at_least=0, at_most=MAX_AGES)
    bin_count = file.whole("the number of length bins", at_least=2, at_most=MAX_BINS)
    header_end = file.position
    rows = np.array([_row(file, time) for time in times]).T
    for column in (0, 4):  # those in tonnes
        file.doubt_thousands(header_end + 1 + column, 1 + len(_COLUMNS), _COLUMNS[column])
    bins = file.many(bin_count, "a length bin", above=0)
    if bins[1] <= bins[0] or not np.allclose(np.diff(bins), bins[1] - bins[0], rtol=1e-3):
        raise file.error(f"the {bin_count} length bins must rise evenly")
    lengths = [_compositions(file, source, times, bin_count) for source in ("fleet", "survey")]
    sigma_r, r0 = file.one("sigmaR", above=0), file.one("Ro", above=0)
    half = file.one("L50ms", above=0)
    maturity = half, file.one("L95ms", above=half) - half
    weight = file.one("ln(aw)", above=-30, below=5), file.one("bw", above=0, below=6)
    spawning, *timings = file.many(3, "a timing (dt)", at_least=0, at_most=1).tolist()
    controls = _controls(file, times)

    if steps_per_year is None:
        steps_per_year = _steps_per_year(file, header_end, first)
    check_whole("steps_per_year", steps_per_year, 1)
    indices = _cpue(rows, timings[0], controls.catchability.starts, times)
    indices += _survey(rows, timings[1], lengths[1], controls.priors.get("qcru"))
    catch = Series(
        rows[0], rows[1], "catch", fishery=True, at_length=lengths[0], length_samples=rows[6]
    )
    year = first if first_year is None else first_year
    return Dat(
        observations=Observations(year, catch, tuple(indices), steps_per_year, bins),
        constants=Constants(
            ages=ages,
            bins=bins,
            weight=weight,
            maturity=maturity,
            spawning_time=spawning,
            # MESTOCK counts its lag back from the step before the recruits arrive.
            lag=lag + 1,
            steps_per_year=steps_per_year,
        ),
        priors=controls.priors | {"Ro": Prior(r0, np.inf, "log_Ro" in controls.estimated)},
        sigma_r=sigma_r,
        fleet_blocks=controls.fleet,
        survey_blocks=controls.survey,
        estimated=controls.estimated,
    )


def _row(file: Numbers, time: int) -> list[float]:
    if (label := file.one(f"the row of step {time}")) != time:
        raise file.error(f"expected the row of {time}, not {label:g}; a row is missing or repeated")
    row = [file.one(f"{what} of {time}", at_least=0) for what in _COLUMNS]
    file.end_row(f"the row of {time}", 1 + len(row))
    for i in (0, 2, 4):
        if row[i] > 0 and row[i + 1] == 0:
            raise file.error(f"{_COLUMNS[i + 1]} of {time} must be above 0")
    return row


def _compositions(file: Numbers, source: str, times: range, bins: int) -> Array | None:
    what = f"the {source}'s length compositions"
    count = file.whole(f"the number of {what}", at_least=0, at_most=len(times))
    steps: list[int] = []
    for _ in range(count):
        time = file.whole(f"a step of {what}", at_least=times[0], at_most=times[-1])
        if time - times[0] in steps:
            raise file.error(f"{time} is listed twice among {what}")
        steps.append(time - times[0])
    table = np.zeros((len(times), bins))
    for step in steps:
        table[step] = file.many(bins, f"a frequency in {what}", at_least=0)
        file.end_row(f"the {source}'s lengths of {times[step]}", bins)
    return table if steps else None


def _controls(file: Numbers, times: range) -> _Controls:
    """Nothing marks which of the two layouts a file has, so the right one is that which fits."""
    priors = _priors(file, _LIFE)
    if not 0.2 < priors["h"].value <= 1:
        raise file.error(f"steepness must be above 0.2 and at most 1, not {priors['h'].value:g}")
    start, errors = file.position, []
    for layout in (_later_layout, _earlier_layout):
        file.position = start
        try:
            controls = layout(file, times)
            _skip_projections(file)
        except InputError as error:
            errors.append((file.position, error))
        else:
            return controls._replace(priors=priors | controls.priors)
    raise max(errors, key=lambda reached: reached[0])[1]


def _later_layout(file: Numbers, times: range) -> _Controls:
    priors = _priors(file, _FLEET) | _priors(file, (*_SURVEY, "qcru"))
    fleet = _blocks(file, "fleet selectivity", times)
    survey = _blocks(file, "survey selectivity", times)
    catchability = _blocks(file, "catchability", times)
    return _Controls(priors, fleet, survey, catchability, _phases(file, ("log_qflo", *_SWITCHES)))


def _earlier_layout(file: Numbers, times: range) -> _Controls:
    """The survey has one block and no prior on q, and every phase comes after the blocks."""
    priors = _priors(file, _FLEET, phases=False) | _priors(file, _SURVEY, phases=False)
    fleet = _blocks(file, "fleet selectivity", times)
    catchability = _blocks(file, "catchability", times)
    on = _phases(file, ("log_qflo", "qcru", "L50", "sigma2", "L50c", "sigma2c", *_SWITCHES))
    priors = {
        name: prior._replace(estimated=name.replace("sigma1", "L50") in on)
        for name, prior in priors.items()
    }
    return _Controls(priors, fleet, Blocks(), catchability, on & {"log_qflo", *_SWITCHES})


def _priors(file: Numbers, names: tuple[str, ...], phases: bool = True) -> dict[str, Prior]:
    values = [
        file.one(name, at_least=0) if name.endswith("edad") else file.one(name, above=0)
        for name in names
    ]
    cvs = [file.one(f"the CV of {name}", above=0) for name in names]
    on = _phases(file, names) if phases else frozenset()
    return {n: Prior(value, cv, n in on) for n, value, cv in zip(names, values, cvs, strict=True)}


def _phases(file: Numbers, names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(name for name in names if file.whole(f"the phase of {name}") > 0)


def _blocks(file: Numbers, what: str, times: range) -> Blocks:
    count = file.whole(f"the number of {what} blocks", at_least=1, at_most=len(times))
    starts = [file.whole(f"the first {what} block's start", at_most=times[0])]
    for _ in range(count - 1):
        after = max(starts[-1], times[0])
        starts.append(file.whole(f"a {what} block's start", above=after, at_most=times[-1]))
    words = file.comment(file.line).split()
    more = [int(word) for word in words if re.fullmatch("[0-9]{1,4}", word) and int(word) in times]
    steps = tuple(max(start - times[0], 0) for start in starts)
    return Blocks(steps, tuple(sorted({*steps, *(start - times[0] for start in more)})))


def _skip_projections(file: Numbers) -> None:
    file.one("the control rule's pivot")
    file.many(file.whole("the number of projections", at_least=0), "a multiple of F", at_least=0)
    file.whole("the years to project", at_least=0)
    if file.left:
        line = file.words[file.position][1]
        raise file.error("numbers go on after the years to project; a count above is wrong", line)


def _steps_per_year(file: Numbers, header_end: int, first: int) -> int:
    if first >= 1000:
        return 1
    for line in range(file.words[header_end][1] - 1, file.words[header_end - 1][1], -1):
        word = spelling.key("".join(file.comment(line).split()[:1]))
        for start, steps in _STEPS_PER_YEAR.items():
            if word.startswith(start) and not word.startswith("seman"):
                return steps
    warn(
        f"{file.path}: nothing says how long a step is, so each is taken as a year; "
        "give steps_per_year, or head the first column #Trim or #Mes"
    )
    return 1


def _cpue(rows: Array, timing: float, starts: tuple[int, ...], times: range) -> list[Series]:
    """A series for each block of catchability that has data, the latest first."""
    block = np.searchsorted(starts, np.arange(len(times)), side="right")
    found: list[Series] = []
    for k in np.unique(block[rows[2] > 0])[::-1]:
        name = f"cpue before {times[starts[k]]}" if found else "cpue"
        values = np.where((block == k) & (rows[2] > 0), rows[2], np.nan)
        found.append(Series(values, rows[3], name, timing=timing, fishery=True))
    return found


def _survey(rows: Array, timing: float, lengths: Array | None, q: Prior | None) -> list[Series]:
    if not rows[4].any() and lengths is None:
        return []
    values = np.where(rows[4] > 0, rows[4], np.nan)
    survey = Series(
        values, rows[5], "survey", timing=timing, at_length=lengths, length_samples=rows[7]
    )
    return [survey if q is None else replace(survey, catchability=q.value, catchability_cv=q.cv)]
