"""Read a stock from the Report.sso of Stock Synthesis 3.24 or 3.30."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from operating_models.arrays import Array, by
from operating_models.dynamics.yearly import yearly_series
from operating_models.errors import InputError, UnreadFormat, check_choice
from operating_models.readers.departures import check_alive, in_area
from operating_models.readers.draws import as_draws
from operating_models.readers.stock_synthesis import biology, fleets, forecast, recruitment, surveys
from operating_models.readers.stock_synthesis.areas import read_areas
from operating_models.readers.stock_synthesis.assessment import Assessment
from operating_models.readers.stock_synthesis.report import Report, number
from operating_models.readers.stock_synthesis.spawning import read_spawning
from operating_models.simulation.inputs import Origin
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.tables.text import read_start, read_text

_NAMES = ("report.sso", "report.sso.gz")
_SUFFIXES = (".sso", ".sso.gz")
_RENAMED = re.compile(r"(?!.*(comp|forecast-|sis_)report).*report.*\.sso(\.gz)?", re.IGNORECASE)
_SUPPORTED = ("3.24", "3.30")
_VERSION = re.compile(r"^\s*(?:#|SS-)V(3\.[0-9][0-9A-Za-z.]*)", re.MULTILINE)


def recognises(path: Path) -> bool:
    """Also the program's other files, so that they get a message which says what is needed."""
    if path.is_dir():
        return bool(_reports_in(path))
    return path.name.lower().endswith(_SUFFIXES) or bool(_VERSION.search(read_start(path, 1000)))


def read_stock(
    path: Path | Sequence[Path],
    *,
    recent_years: tuple[int, int] | None = None,
    forecast_recruitment: bool = True,
    areas: str = "keep",
) -> Stock:
    """A report, or several as draws. docs/reference/formats/stock-synthesis.md has the options."""
    check_choice("forecast_recruitment", forecast_recruitment, (True, False))
    check_choice("areas", areas, ("keep", "sum"))
    reports = []
    for each in [path] if isinstance(path, Path) else path:
        if not (found := _reports_in(each) if each.is_dir() else [each]):
            raise InputError(f"{each}: the folder has no Report.sso")
        reports += found
    stocks = [_read(report, recent_years, forecast_recruitment, areas) for report in reports]
    if len(stocks) == 1:
        return stocks[0]
    names = [stock.name for stock in stocks]
    if len(set(names)) < len(names):
        names = [f"{name} (draw {draw})" for draw, name in enumerate(names)]
    folder = path if isinstance(path, Path) else reports[0].resolve().parent
    return as_draws(dict(zip(names, stocks, strict=True)), folder.resolve().name or "stock")


def _read(path: Path, recent: tuple[int, int] | None, as_forecast: bool, areas: str) -> Stock:
    text = read_text(path)
    version = _VERSION.search(text[:1000])
    program = f"Stock Synthesis {version[1]}" if version else "Stock Synthesis"
    name = path.resolve().parent.name if path.name.lower() in _NAMES else path.name.split(".")[0]
    try:
        source = Assessment(Report(text), keep_areas=areas == "keep")
        return _build(source, name or "stock", program, recent, as_forecast)
    except InputError as error:
        if version and not version[1].startswith(_SUPPORTED):
            raise UnreadFormat(
                f"{path}: this report is from {program}, which is too "
                f"{'old' if version[1] < _SUPPORTED[-1] else 'new'}: we read versions "
                f"{' and '.join(_SUPPORTED)}. Run the model with one of those"
            ) from None
        raise InputError(
            f"{path}{', ' if str(error).startswith('line') else ': '}{error}"
        ) from None


def _reports_in(folder: Path, deeper: bool = True) -> list[Path]:
    """Its own Report.sso; or else a grid, of renamed reports or of folders that have one each."""
    try:
        paths = sorted(path for path in folder.iterdir() if path.name[0] != ".")
        own = [path for path in paths if path.name.lower() in _NAMES]
        if own or not deeper:
            return own[:1]
        grid = [path for path in paths if _RENAMED.fullmatch(path.name)]
        grid = grid or [
            each for path in paths if path.is_dir() for each in _reports_in(path, False)
        ]
    except OSError:
        return []
    return grid if len(grid) > 1 else []


def _build(
    source: Assessment, name: str, program: str, recent: tuple[int, int] | None, as_forecast: bool
) -> Stock:
    _note_structure(source)
    mortality, mortality_ahead = biology.natural_mortality(source)
    fishing = fleets.fishing(source, mortality)
    spawning = read_spawning(source, mortality, fishing.survival)
    settled = recruitment.settlement(source, mortality, spawning)
    stock = Stock(
        name=name,
        first_year=source.years[0],
        biology=biology.biology(source, mortality, spawning, settled.recruitment.lag or 0),
        fleets=tuple(fishing.fleets.values()),
        recruitment=settled.recruitment,
        initial_numbers=_initial_numbers(source),
        recruits=settled.recruits,
        recent_years=_recent_years(source) if recent is None else recent,
        f_ages=_f_ages(source),
        source=f"The point estimates of a {program} assessment.",
        unfished_recruits="curve",  # as in its own dynamic B0
        initial_depletion=recruitment.initial_depletion(source),
        areas=read_areas(source, fishing.survival, settled.settlers),
    )
    stock = recruitment.with_productivity(source, stock, spawning, as_forecast)
    check_alive(stock)
    sampling, observations = surveys.monitoring(source, stock, fishing)
    spawns = np.arange(len(source.seasons)) == spawning.season
    reported = {
        "ssb": np.where(spawns, source.series("spawnbio", gaps=True), np.nan),
        "biomass": source.series("bio_all"),
        "catch": np.sum([source.series(f"retain(b):_{k}") for k in fishing.fleets], axis=0),
    }
    for name, own in zip(source.area_names, source.by_area("spawnbio", gaps=True), strict=False):
        reported[in_area(name)] = np.where(spawns, own, np.nan)
    # Recruit_0 may stand in the step of spawning, not that of settlement.
    if settled.recruitment.lag == 0 or len(source.seasons) > 1:
        recruits = np.nan_to_num(source.series("recruit_0", gaps=True))
        if source.first_age == 0 and np.array_equal(recruits.ravel() > 0, settled.recruits > 0):
            reported["recruits"] = recruits
    # A short-lived stock's usual targets lie above the default limit on F.
    f = yearly_series(resolve(stock).model, resolve(stock).past, 0, stock.steps)["f"]
    highest = np.nanmax([f.max(), resolve(stock).references["f40"][0]])
    future, causes = forecast.read_future(source, stock, list(fishing.fleets), mortality_ahead)
    omitted, assumed = (tuple(dict.fromkeys(each)) for each in (source.omitted, source.assumed))
    return replace(
        stock,
        sampling=sampling,
        observations=observations,
        max_f=max(stock.max_f, float(np.ceil(1.5 * highest))),
        origin=Origin(
            program,
            {k: v.ravel() for k, v in reported.items()},
            omitted,
            assumed,
            future=future,
            causes=causes,
        ),
    )


def _initial_numbers(source: Assessment) -> Array:
    numbers = by(source.total(source.numbers)[0, 0, ..., source.first_age :], "sex", "area", "age")
    return numbers if source.area_names else numbers[..., 0, :]


def _note_structure(source: Assessment) -> None:
    notes = source.omitted
    if len(source.areas) > 1 and not source.area_names:
        notes.append(f"its {len(source.areas)} areas and any movement (the areas are summed)")
    if len(source.morphs) > len(set(source.own_sex)):
        notes.append(
            "growth that differs among growth patterns, platoons or settlements (they are pooled)"
        )
    if source.changes_sex:
        notes.append("sex change (the sexes are pooled, at the recent ratio in the future)")
    if abs((year := source.durations.sum()) - 1) > 0.01:
        notes.append(
            f"its time scale: each of its years of {12 * year:.3g} months counts as a year"
        )
    if source.parameters_like(r"Q_power|.*Q_envlink|(Ln)?Q_.*_(BLK|DEV|ENV|walk)"):
        notes.append("catchability that varies with time or abundance")
    retro = number((source.report.setting("Retro_year") or ["_"])[0])
    if retro < source.years[-1]:
        notes.append(f"the end of this retrospective run: its years after {retro:g} had no data")


def _recent_years(source: Assessment) -> tuple[int, int]:
    """The years of the forecast's selectivity if they are among the last ten, or the last three."""
    last = source.years[-1]
    line = " ".join(source.report.setting("COMBINED_ALK.*"))
    if found := re.search(r"From: ([0-9]{1,6}) - ([0-9]{1,6})", line):
        start, end = int(found[1]), int(found[2])
        if source.years[-10:][0] <= start <= end <= last:
            return start, end
    return source.years[-3:][0], last


def _f_ages(source: Assessment) -> tuple[int, int] | None:
    line = " ".join(source.report.setting("F_report_basis|F_std_basis"))
    if found := re.search(r"for_ages_[a-z_]*([0-9]{1,3})_([0-9]{1,3})", line):
        first, last = max(int(found[1]), source.first_age), min(int(found[2]), source.ages - 1)
        if first <= last:
            return first, last
    return None
