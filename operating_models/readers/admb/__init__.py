"""Reports of named blocks from ADMB models at age, such as IFOP's and the jack mackerel's."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from operating_models.errors import MOST_DRAWS, InputError, check_choice, check_whole, warn
from operating_models.readers import from_numbers, lowestoft
from operating_models.readers.admb import files, uncertainty
from operating_models.readers.admb.assessment import Assessment
from operating_models.readers.admb.future import PrintedCurve, stated_future
from operating_models.readers.departures import TOLERANCE
from operating_models.simulation.inputs import Origin
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.tables.grids import table_files
from operating_models.tables.quantities import FISH, KILOGRAMS

FORMAT = "ADMB report"
_MOST_CELLS = 10**7  # draws times years times ages


def recognises(path: Path) -> bool:
    """Whether it is a report, a file that goes with one, or a folder with one and no tables."""
    if path.is_dir():
        return bool(files.reports_in(path)) and not (
            table_files(path) or lowestoft.recognises(path)
        )
    return files.is_report(path) or bool(files.reports_of(path))


@from_numbers.takes_options
def read_stock(
    path: str | Path,
    *,
    blocks: Mapping[str, Any] | None = None,
    data: str | Path | None = None,
    units: tuple[str, str] | None = None,
    draws: int = 1,
    std: str | Path | None = None,
    **options: Any,
) -> Stock:
    """docs/reference/formats/admb.md explains each option."""
    check_whole("draws", draws, 1, MOST_DRAWS)
    path = files.find_report(Path(path))
    report = files.read_report(path, data, {} if blocks is None else blocks)
    fit = Assessment(report)
    units, assumed = _units(fit, units)
    tonnes = FISH[units[0]] * KILOGRAMS[units[1]]
    std = Path(std).expanduser() if std else files.partner(path, ".std")
    omitted = ["the surveys (one of biomass with a CV of 0.2 is simulated)"]
    found, spread = fit.found, np.ones((1, 1))
    if draws > 1:
        if std is None:
            raise InputError(f"{path}: draws need ADMB's .std beside it, or named with std=")
        check_whole("draws times years times ages", draws * fit.f.size, 1, _MOST_CELLS)
        cv = uncertainty.last_cv(std, fit.reported.get("ssb", fit.spawning()))
        found, spread = fit.drawn(uncertainty.multiples(cv, draws))
    elif std:
        omitted.append(f"the uncertainty in {std.name} (draws=200 would carry it)")
    curve = PrintedCurve(report, tonnes)
    refit = any(options.get(o) is not None for o in ("curve", "steepness", "recruitment_years"))
    own_curve = curve if curve.kind and not refit else None
    if curve.names and not (curve.kind or refit):
        omitted.append("its stock-recruit curve, which is not one Beverton-Holt or Ricker curve")
    if fit.is_jack_mackerel:  # whose reference points and forecasts take the last year's fishing
        options = {"recent_years": (int(report.years[-1]),) * 2} | options
    found |= {
        name: replace(found[name], unit=unit) for name, unit in zip(_UNITED, units, strict=True)
    }
    stock = from_numbers.stock_from(
        found,
        from_numbers.Options(**options),
        source=str(path),
        format=FORMAT,
        default_name=files.stem(path),
        omitted=omitted,
        own_curve=own_curve,
    )
    # The report's own series, where it has them, are what the replay must match.
    origin = stock.origin or Origin(FORMAT, {})
    theirs = {name: tonnes * values for name, values in fit.reported.items()}
    if draws > 1:
        theirs = {k: v * spread if k == "ssb" else v for k, v in theirs.items() if k != "biomass"}
    origin = replace(origin, reported={**origin.reported, **theirs})
    origin = replace(origin, assumed=(*origin.assumed, *assumed, *fit.assumed))
    stock = replace(stock, fleets=fit.fleets(found, tonnes) or stock.fleets)
    if own_curve:
        future = stated_future(fit, stock, tonnes)
        cause = "the report's takes the last year's fleets and weights; see recent_years"
        origin = replace(origin, future=future, causes=dict.fromkeys(future, cause))
    stock = replace(stock, origin=origin)
    _check_catch(stock, theirs.get("catch"), path)
    used = ", ".join(f"{role} {name}" for role, name in report.used.items())
    return replace(stock, source=stock.source.replace(FORMAT, f"{FORMAT} ({used})", 1))


_UNITED = ("numbers", "weight")


def _units(fit: Assessment, units: Any) -> tuple[tuple[str, str], list[str]]:
    if units is not None:
        if not isinstance(units, tuple | list) or len(units) != 2:
            raise InputError(f"units must be such as ('millions', 'g'), not {units!r}")
        check_choice("the unit of numbers", units[0], FISH)
        check_choice("the unit of weight", units[1], KILOGRAMS)
        return (units[0], units[1]), []
    if fit.is_ifop:
        return ("millions", "g"), []
    units = "millions" if fit.is_jack_mackerel else "thousands", "kg"
    return units, [f"numbers are {units[0]} and weights kg (units=)"]


def _check_catch(stock: Stock, theirs: Any, path: Path) -> None:
    """Spawning biomass cannot show that the catch has the wrong weights."""
    if theirs is not None and (fished := theirs > 0).any():
        ours = resolve(stock).past.landings[0, :-1].sum(axis=1)
        if (miss := np.abs(ours[fished] / theirs[fished] - 1).max()) > TOLERANCE:
            warn(
                f"{path}: the replayed catch departs from the report's by up to {miss:.1%}; name "
                "the block of its weights with blocks={'catch_weight': 'NAME'}"
            )
