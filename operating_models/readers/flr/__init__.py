"""FLR's FLStock and FLIndices in R's saved files: as a stock, or as data to fit."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from operating_models.assumptions import Assumptions
from operating_models.errors import InputError, check_choice, check_whole, warn
from operating_models.observations import Observations
from operating_models.readers import from_numbers, lowestoft
from operating_models.readers.flr import objects, rfile
from operating_models.readers.flr.recipes import refusal
from operating_models.readers.flr.rfile import RValue
from operating_models.readers.lowestoft.surveys import Surveys
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.tables.grids import table_files
from operating_models.tables.quantities import HEADINGS, AtAge

_SUFFIXES = (".rdata", ".rda", ".rds")
_CATCHES_AGREE = 1.5  # beyond this factor, N and F are not of the catch beside them


class _Chosen(NamedTuple):
    source: str
    name: str
    stock: RValue
    found: dict[str, AtAge]
    surveys: Surveys
    unread: list[str]


def recognises(path: Path) -> bool:
    """Whether it is a file that R saved, or a folder that has one and no tables."""
    if path.is_dir():
        return bool(_files_in(path)) and not (table_files(path) or lowestoft.recognises(path))
    return path.is_file() and (path.suffix.lower() in _SUFFIXES or rfile.is_r_file(path))


def read_data(path: str | Path, later_surveys: bool = False) -> tuple[Observations, Assumptions]:
    """The catch at age, the surveys and the biology, over the same years as of Lowestoft files."""
    chosen = _choose(Path(path), None, None)
    found = {k: _one_draw(v) for k, v in chosen.found.items()}
    _require(chosen, "catch.n", "stock.wt", "m", "mat")
    for name in ("numbers", "fishing_mortality"):
        found.pop(name, None)
    if any(chosen.found[name].draws for name in found):
        warn(f"{chosen.source}: the data are the medians of its iterations")
    if any(block.values.shape[2] > 1 for block in found.values()):
        raise InputError(f"{chosen.source}: data to fit have one sex; use simplify(stock) in R")
    if chosen.unread:
        warn(f"{path}: not read: {'; '.join(chosen.unread)}")
    catch = found["catch_numbers"]
    years = catch.years[np.isfinite(catch.values).any(axis=(0, 2, 3))]  # type: ignore[index]
    found = {name: _within(block, years[0], years[-1]) for name, block in found.items()}
    return lowestoft.data_from(found, chosen.surveys, chosen.source, later_surveys)


@from_numbers.takes_options
def read_stock(
    path: str | Path,
    *,
    item: str | int | None = None,
    indices: Any = None,
    last_year: int | None = None,
    real_data: bool = True,
    **options: Any,
) -> Stock:
    """Iterations become draws. docs/reference/formats/flr.md explains each option."""
    check_choice("real_data", real_data, (True, False))
    chosen = _choose(Path(path), item, indices if real_data else False)
    if not {"numbers", "fishing_mortality"} <= set(chosen.found):
        raise InputError(
            f"{chosen.source}: stock.n or harvest is empty, so it is data, not yet a stock. Add "
            "your assessment's in R, or fit it: `mse assess catch-at-age PATH`, or "
            "mse.assess(mse.CatchAtAge(), PATH).to_stock() for an operating model"
        )
    _require(chosen, "stock.wt", "m", "mat")
    found, omitted = _history(chosen.found, last_year)
    catch, sexes = found.get("catch_numbers"), found["numbers"].values.shape[2]
    if sexes > 1 and (found["maturity"].values[:, :, -1] > 0).any():
        omitted.append("the males' share of FLR's ssb (spawning output is the females')")
    # A catch that differs by iteration was simulated, unless there are real surveys beside it.
    real_data = bool(real_data and catch and sexes == 1 and (chosen.surveys or not catch.draws))
    if chosen.surveys and not real_data:
        omitted.append("the indices, which need catch.n and one sex")
    limits = chosen.stock.named_numbers("range")
    stated: dict[str, Any] = {"plus_group": "plusgroup" in limits}
    if {"minfbar", "maxfbar"} <= set(limits):
        stated["f_ages"] = limits["minfbar"], limits["maxfbar"]
    if not stated["plus_group"] and "plus_group" not in options:
        warn(
            f"{chosen.source}: its range has no plusgroup, so no fish outlives the last age; if "
            "that is a plus group, give plus_group=True"
        )
    stock = from_numbers.stock_from(
        {name: block for name, block in found.items() if name in HEADINGS},
        from_numbers.Options(**stated | options),
        source=chosen.source,
        format="FLR",
        default_name=chosen.name,
        omitted=[*chosen.unread, *omitted],
        catch_numbers=catch,
    )
    _check_catch(stock, chosen.source)
    if not real_data:
        return stock
    found = {name: _one_draw(block) for name, block in found.items()}
    return lowestoft.with_real_data(stock, found, chosen.surveys, chosen.source)


def _files_in(folder: Path) -> list[Path]:
    return [p for p in sorted(folder.iterdir()) if p.suffix.lower() in _SUFFIXES and p.is_file()]


def _open(path: Path) -> tuple[RValue, bytes]:
    data = rfile.unpack(path)
    if not rfile.is_r_file(path):
        raise InputError(f"{path}: not a file that R's save or saveRDS wrote, whatever its name")
    if rfile.too_long_to_parse(data):
        raise refusal(path, data, parsed=False, too_long=True)
    if (root := rfile.parse(data)) is None:
        raise refusal(path, data, parsed=False)
    return root, data


def _choose(path: Path, item: str | int | None, indices: Any) -> _Chosen:
    if path.is_dir():
        if len(files := _files_in(path)) != 1:
            raise InputError(f"{path}: give one of its files: {', '.join(f.name for f in files)}")
        path = files[0]
    root, data = _open(path)
    # A fit such as FLSAM has numbers too, but no biology.
    stocks = dict(objects.holding("harvest.spwn", root))
    if not stocks:
        raise refusal(path, data, parsed=True)
    wanted = stocks if item is None else objects.matching(stocks, item)
    if len(wanted) != 1:
        names = [name or "one with no name" for name in wanted or stocks]
        cause = "it has several FLStocks" if wanted else f"no FLStock is called {item!r}"
        raise InputError(
            f"{path}: {cause}; choose with item= (--item) among "
            f"{', '.join(names[:30])}{', ...' * (len(names) > 30)}, or save one alone"
        )
    [(name, stock)] = wanted.items()
    source = f"{path}, {name or 'stock'}"
    surveys, unread = _surveys(path, root, indices, len(stocks))
    unread += [f"the FLSR {name}" for name, _ in objects.holding("logerror", root)]
    found = objects.quantities(stock, source)
    for slot in ("m.spwn", "harvest.spwn"):
        if (quantity := objects.SLOTS[slot]) not in found:
            warn(f"{source}: {slot} is empty, so it is taken as 0")
            found[quantity] = AtAge(quantity, source, np.zeros((1, 1, 1, 1)))
    return _Chosen(source, stock.text("name") or name or path.stem, stock, found, surveys, unread)


def _surveys(path: Path, root: RValue, indices: Any, stocks: int) -> tuple[Surveys, list[str]]:
    """The surveys, and those that are left because they may belong to another stock."""
    if indices is False:
        return [], []
    found = dict(objects.holding("index.var", root))
    lists = sorted({name.rpartition("$")[0] for name in found})
    if indices is None and found and (stocks > 1 or len(lists) > 1):
        names = ", ".join(filter(None, lists)) or ", ".join(found)
        return [], [f"the indices in {names} (choose with indices=)"]
    if indices is not None and not (found := objects.matching(found, indices)):
        if not (isinstance(indices, str | os.PathLike) and os.path.isfile(indices)):  # noqa: PTH113
            raise InputError(
                f"{path}: indices={indices!r} is neither an FLIndices in it nor a file"
            )
        path = Path(indices)
        if not (found := dict(objects.holding("index.var", _open(path)[0]))):
            raise InputError(f"{path}: it holds no FLIndex")
    surveys = []
    for name, index in found.items():
        source = f"{path}, {name or 'index'}"
        if survey := objects.survey(index, name.rpartition("$")[2] or "index", source):
            surveys.append((str(path), survey))
    return surveys, []


def _require(chosen: _Chosen, *slots: str) -> None:
    for slot in slots:
        if objects.SLOTS[slot] not in chosen.found:
            raise InputError(f"{chosen.source}: {slot} is empty")


def _history(found: dict[str, AtAge], last: int | None) -> tuple[dict[str, AtAge], list[str]]:
    """FLR pads an object with the years of a projection, in which N or F is not yet known."""
    numbers = found["numbers"]
    years, ages = np.asarray(numbers.years), np.asarray(numbers.ages)
    known = np.isfinite(numbers.values).all(axis=(2, 3)).any(axis=0)
    known &= np.isfinite(found["fishing_mortality"].over(years, ages)).any(axis=(0, 2, 3))
    if not known.any():
        raise InputError(f"{numbers.source}: no year has both F and numbers at every age")
    first, end = int(years[known][0]), int(years[known][-1])
    if last is not None:
        check_whole("last_year", last, first + 1, None)
        if last > end:
            raise InputError(f"last_year cannot be after {end}, the last with stock.n and harvest")
    left = [(years[0], first - 1)] + [(end + 1, years[-1])] * (last is None)
    omitted = [
        f"{a:g}{f'-{b:g}' * bool(b > a)}, where stock.n or harvest is missing"
        for a, b in left
        if a <= b
    ]
    return {name: _within(block, first, last or end) for name, block in found.items()}, omitted


def _within(block: AtAge, first: float, last: float) -> AtAge:
    if block.years is None:
        return block
    if not (kept := (block.years >= first) & (block.years <= last)).any():
        raise InputError(f"{block.source}: it has none of the years {first:g}-{last:g}")
    return replace(block, values=block.values[:, kept], years=block.years[kept])


def _one_draw(block: AtAge) -> AtAge:
    return replace(block, values=objects.median_iteration(block.values, 0), draws=None)


def _check_catch(stock: Stock, source: str) -> None:
    """FLR never checks its units, and a wrong one would leave the replay of SSB perfect."""
    theirs = stock.origin.reported.get("catch") if stock.origin else None
    if theirs is None:
        return
    ours, theirs = np.broadcast_arrays(resolve(stock).past.landings[:, :-1].sum(axis=2), theirs)
    if (both := (ours > 0) & (theirs > 0)).any():
        factor = np.median(ours[both] / theirs[both])
        if not 1 / _CATCHES_AGREE < factor < _CATCHES_AGREE:
            warn(
                f"{source}: stock.n and harvest give {factor:.3g} times the catch in catch.n; "
                "check the units of all three"
            )
