"""MESTOCK, the catch-at-length model of C. Canales: its .dat as data, and with its .par a stock."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from operating_models.arrays import Array
from operating_models.assumptions import Assumptions
from operating_models.components import Recruitment
from operating_models.deviations import Lognormal
from operating_models.errors import InputError, warn
from operating_models.observations import Observations
from operating_models.readers.mestock.admb import read_par, read_std
from operating_models.readers.mestock.dat import Blocks, Dat, read_dat
from operating_models.readers.mestock.life import biology
from operating_models.readers.mestock.stock import MAX_F_PER_STEP, Listing, build, monitored
from operating_models.simulation.inputs import Origin
from operating_models.simulation.operating_model import resolve
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt
from operating_models.tables.text import read_start

_PAR = re.compile(r"^[ \t]*#[ \t;]*(log_L50|log_Ro|dev_log_Ro)[ \t]*:", re.MULTILINE)
_REPORTED = {"ssb": "BD", "biomass": "BT", "recruits": "Rest"}  # as a .std names them


def recognises(path: Path) -> bool:
    """Whether this is MESTOCK's .par or .dat, or a folder that holds one."""
    if path.is_dir():
        return bool(_find(path, ".par") or _find(path, ".dat"))
    return _kind(path) is not None


def read_data(
    path: str | Path, *, first_year: int | None = None, steps_per_year: int | None = None
) -> tuple[Observations, Assumptions]:
    """A .dat's data, and the biology at its priors. `path` may also be its folder or its .par."""
    path = find_dat(Path(path))
    dat = read_dat(path, first_year=first_year, steps_per_year=steps_per_year)
    values = {name: prior.value for name, prior in dat.priors.items()}
    steps = dat.constants.steps_per_year
    recruitment = Recruitment(
        BevertonHolt(1.0, values["h"]),
        Lognormal(dat.sigma_r, bias_correction=False),
        lag=dat.constants.lag,
        shares=(1 / steps,) * steps,
    )
    try:
        life = biology(values, dat.constants)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return dat.observations, Assumptions(life, recruitment, max_f=MAX_F_PER_STEP * steps)


def read_stock(
    path: Path,
    *,
    data: str | Path | None = None,
    first_year: int | None = None,
    steps_per_year: int | None = None,
) -> Stock:
    """The stock that a .par and its .dat describe. `data` names the .dat if it lies elsewhere."""
    path = Path(path)
    par = _partner(
        path, ".par", "it holds the estimates; `mse assess catch-at-length` fits a .dat on its own"
    )
    parameters = read_par(par)
    dat_path = find_dat(path) if data is None else Path(data)
    dat = read_dat(dat_path, first_year=first_year, steps_per_year=steps_per_year)
    try:
        listing = _listing(parameters, dat)
        stock = monitored(build(_stem(dat_path), listing), listing, dat.observations)
    except InputError as error:
        raise InputError(f"{par}, with {dat_path.name}: {error}") from None
    _check_catches(stock, dat.observations, par, dat_path)
    reported = {"catch": dat.observations.catch.values[0], **_estimates(par, stock.steps)}
    return replace(
        stock,
        source=f"MESTOCK, {par.name} and {dat_path.name}",
        origin=Origin("MESTOCK", reported, _omitted(listing)),
    )


def find_dat(path: Path) -> Path:
    """The .dat that `path` is, holds or lies beside."""
    return _partner(path, ".dat", "it holds the weights, maturity, length bins and blocks")


def _kind(path: Path) -> str | None:
    text = read_start(path)
    if _PAR.search(text):
        return ".par"
    words = re.sub("#.*", "", text).replace(";", " ").split()[:6]
    # Five whole numbers, then the row of the first step.
    if len(words) == 6 and all(map(str.isdigit, words)) and words[0] == words[5] != words[1]:
        return ".dat" if "#" in text or ".dat" in _suffixes(path) else None
    return None


def _suffixes(path: Path) -> list[str]:
    return [suffix.lower() for suffix in path.suffixes]


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _find(folder: Path, kind: str) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    return [file for file in files if kind in _suffixes(file) and _kind(file) == kind]


def _partner(path: Path, kind: str, why: str) -> Path:
    """The file of this kind: `path` itself, or the one in or beside it."""
    other = {".par": ".dat", ".dat": ".par"}[kind]
    if not path.is_dir() and (_kind(path) or "".join(_suffixes(path)[-1:])) != other:
        return path
    folder = path if path.is_dir() else path.parent
    found = _find(folder, kind)
    if not path.is_dir():
        found = [file for file in found if _stem(file) == _stem(path)] or found
    if not found:
        raise InputError(f"{path}: MESTOCK's {kind} file must be in the same folder; {why}")
    if len(found) > 1:
        raise InputError(
            f"{folder}: there are several {kind} files ({', '.join(f.name for f in found)}); "
            "name the .par, and give its .dat the same name or pass it as the option data"
        )
    return found[0]


def _listing(parameters: dict[str, Array], dat: Dat) -> Listing:
    if len(parameters.get("log_F", dat.observations.time)) != dat.observations.steps:
        raise InputError(
            f"log_F has {len(parameters['log_F'])} steps, but the data have "
            f"{dat.observations.steps}; the two files are not from one run"
        )
    # Some versions fix steepness and the CPUE's power without listing them.
    priors = {name: dat.priors[name] for name in ("h", "b")}
    fixed = {f"log_{n}": np.log([p.value]) for n, p in priors.items() if not p.estimated}
    return Listing(
        parameters=fixed | parameters,
        constants=dat.constants,
        first_year=dat.observations.first_year,
        fleet_blocks=_starts(dat.fleet_blocks, parameters.get("log_L50"), "fleet"),
        survey_blocks=_starts(dat.survey_blocks, parameters.get("log_L50c"), "survey"),
        version_2019="log_L50c" not in parameters,
    )


def _starts(blocks: Blocks, peaks: Array | None, source: str) -> tuple[int, ...]:
    if peaks is None or len(peaks) == len(blocks.starts):
        return blocks.starts
    counts = f"the .par has {len(peaks)} {source} selectivity blocks and the .dat"
    if len(peaks) != len(blocks.with_commented):
        raise InputError(f"{counts} {len(blocks.starts)}; the two files are not from one run")
    warn(f"{counts} {len(blocks.starts)}, so the starts that it has commented out are used too")
    return blocks.with_commented


def _check_catches(stock: Stock, data: Observations, par: Path, dat: Path) -> None:
    """A fit matches the catches closely, so a wide miss shows files that do not belong together."""
    observed, implied = data.catch.values[0], resolve(stock).past.landings[0, :-1, 0]
    fished = observed > 0
    misses = np.abs(np.log(implied[fished] / observed[fished])) / data.catch.cv[fished]
    if fished.any() and np.sqrt((misses**2).mean()) > 2:
        warn(
            f"the catches that {par.name} implies miss those of {dat.name} by up to "
            f"{misses.max():.0f} CVs; the files may not be from one run, or the fit failed"
        )


def _estimates(par: Path, steps: int) -> dict[str, Array]:
    """MESTOCK's own series, if ADMB's .std lies beside the .par."""
    std = par.with_name(f"{_stem(par)}.std")
    values = read_std(std) if std.is_file() else {}
    found = {ours: values[theirs][:, 0] for ours, theirs in _REPORTED.items() if theirs in values}
    for name, series in found.items():
        if len(series) != steps:
            raise InputError(f"{std}: {_REPORTED[name]} has {len(series)} steps, not {steps}")
    return found


def _omitted(listing: Listing) -> tuple[str, ...]:
    if listing.constants.steps_per_year > 1 and listing.values["h"] < 1:
        return ("recruitment from one step's spawners (in the future, a year's mean stands in)",)
    return ()
