"""Which files are reports, and which .dat and .std go with one."""

from pathlib import Path
from typing import Any

from operating_models.errors import InputError, UnreadFormat, warn
from operating_models.readers import lowestoft, mestock
from operating_models.readers.admb.blocks import named, read_blocks, split
from operating_models.readers.admb.report import NAMES, Report
from operating_models.tables.text import read_start

_START = 2_000_000  # of a file with another suffix, in which its blocks must show


def stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_report(path: Path) -> bool:
    """By its suffix; or by blocks of years, N and F, none of which is a table's heading."""
    if _suffix(path) == ".rep":
        return True
    blocks = split(read_start(path, _START), path)
    names = {
        block.name
        for block in blocks
        if len(block.rows[0][1]) > 1 and block.line < block.rows[0][0]
    }
    vector = any(len(b.rows) == 1 and b.name in NAMES["years"].split() for b in blocks)
    return vector and all(names & set(NAMES[r].split()) for r in ("numbers", "fishing_mortality"))


def _beside(folder: Path, suffix: str) -> list[Path]:
    try:
        files = sorted(folder.iterdir())
    except OSError:
        return []
    return [f for f in files if _suffix(f) == suffix and f.name[0] != "." and f.is_file()]


def reports_in(folder: Path) -> list[Path]:
    return _beside(folder, ".rep")


def reports_of(path: Path) -> list[Path]:
    """Those of a .dat, .std or .par. Runs are often named by adding to their model's name."""
    if _suffix(path) not in (".dat", ".std", ".par") or lowestoft.recognises(path):
        return []
    found = [file for file in reports_in(path.parent) if _extends(file, path)]
    return [file for file in found if stem(file) == stem(path)] or found


def _extends(report: Path, other: Path) -> bool:
    return stem(report).lower().startswith(stem(other).lower())


def partner(report: Path, suffix: str) -> Path | None:
    found = [file for file in _beside(report.parent, suffix) if _extends(report, file)]
    return max(found, key=lambda file: len(stem(file)), default=None)


def find_report(path: Path) -> Path:
    found = reports_in(path) if path.is_dir() else reports_of(path) or [path]
    if len(found) != 1:
        raise InputError(
            f"{path}: give one of its reports: {', '.join(f.name for f in found[:30])}"
        )
    return found[0]


def read_report(path: Path, data: str | Path | None, given: Any) -> Report:
    blocks = read_blocks(path)
    known = any(named(blocks, name) for name in NAMES["numbers"].split())
    if not (known or given) and mestock.recognises(path.parent):
        raise InputError(f"{path}: of MESTOCK's files, give the .par, which holds the estimates")
    if not blocks:
        raise UnreadFormat(f"{path}: it has no named blocks, each a name and then rows of numbers")
    dat = Path(data).expanduser() if data else partner(path, ".dat")
    if dat is None and len(only := _beside(path.parent, ".dat")) == 1:
        try:
            report = Report(path, [blocks], given)
            for role in ("natural_mortality", "weight", "maturity"):
                report.required(role)
            return report
        except InputError:
            dat = only[0]
            warn(f"{path}: its data are taken to be {dat.name}; if not, name them with data=")
    return Report(path, [blocks, read_blocks(dat)] if dat else [blocks], given)
