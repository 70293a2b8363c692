"""Formats that users bring and that we do not read, so that none is called a damaged table."""

import os
import re
from pathlib import Path

from operating_models.errors import InputError, UnreadFormat
from operating_models.readers.at_age import names_estimates
from operating_models.tables.grids import table_files
from operating_models.tables.text import read_start

READ = (
    "We read Stock Synthesis 3.24 and 3.30 (Report.sso), ICES Lowestoft files, FLR's FLStock "
    "(.RData or .rds), ADMB reports of named blocks (.rep), MESTOCK (.par and .dat), tables at age "
    "(CSV or a workbook; `mse stock --template` prints one) and saved stocks (.stock)."
)
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_BY_BYTES = {
    rb"\x1f\x8b(?s:.{8})[^\0]*\.tar\0": "an archive; unpack it first",
    rb"\x89HDF|CDF[\x01\x02\x05]": "an HDF5 or NetCDF file, such as the results of a run",
    rb"%PDF": "a PDF",
    rb"PK\x03\x04(?s:.*)(word/|ppt/|opendocument\.text)|\{\\rtf": "a document",
    rb"PK\x03\x04(?s:.{26}).{1,200}\.npy|\x93NUMPY": "a NumPy file",
    rb"PK\x03\x04(?!(?s:.*)(xl/|Content_Types|mimetype|_rels/|docProps/))|Rar!|7z\xbc\xaf"
    rb"|(?s:.{257})ustar": "an archive; unpack it first",
    rb"SQLite format|(?s:.{4})Standard (Jet|ACE) DB": "a database",
    rb"MATLAB \d": "a MATLAB file",
    rb"PAR1|ARROW1|FEA1": "a Parquet or Feather file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\$FL[23]@|<stata_dta>|(?s:.{84})SAS FILE": "an SPSS, Stata or SAS file",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\x00": "a picture",
    rb"\x7fELF|MZ\x90": "a program",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb"\s*<(\?xml|!DOCTYPE|html)": "XML or a web page",
    rb"version https://git-lfs": "a Git LFS pointer, not the file itself; run `git lfs pull`",
}
_BY_TEXT = {
    r"ASAP VERSION|Age Structured Assessment Program": "a file of ASAP",
    r"MULTIFAN": "a file of MULTIFAN-CL",
    r"\bCASAL\b|Casal2|\A\s*@(model|initialization)\b": "a file of CASAL",
    r"VPA-2BOX|VPA/ADAPT": "a VPA's printed output",
    r"^(\[component\]|; Gadget)": "a file of Gadget",
    r"\A# Number of parameters *=": "ADMB's parameters; give the model's report (.rep)",
    r"\A\s*index +name +value +std": "ADMB's standard deviations; give the model's report (.rep)",
    r"\A\s*The logarithm of the determinant": "ADMB's correlations; give the model's report (.rep)",
    r"^(DATA|PARAMETER)_SECTION|#include <TMB": "a model's code, not its results",
    r"^([\w.]+ *<- *)?(structure\()?list\(": "an R list as text, such as BAM's .rdat",
}


def diagnosis(path: Path, error: InputError) -> InputError:
    """The `error` of a file tried as a table or not read, or a better one if we know what it is."""
    if path.is_file() and os.access(path, os.R_OK) and (kind := _kind(path)):
        return UnreadFormat(f"{path}: we do not read this format: it is {kind}")
    if isinstance(error, UnreadFormat) or not os.access(path, os.R_OK):
        return error
    if path.is_dir():
        if table_files(path):
            return error
        return UnreadFormat(f"{path}: the folder has no file in a format that we read")
    if not path.is_file() or _meant_as_table(path):
        return error
    return UnreadFormat(
        f"{path}: it is not in a format that we read, unless it is a table with this fault: "
        f"{str(error).removeprefix(str(path)).lstrip(':, ')}"
    )


def _meant_as_table(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(_TABLES) or names_estimates(path)


def _kind(path: Path) -> str | None:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, kind in _BY_BYTES.items():
        if re.match(mark, start):
            return kind
    if _meant_as_table(path):  # whose title may name the model that it came from
        return None
    text = read_start(path, 4096)
    return next((k for words, k in _BY_TEXT.items() if re.search(words, text, re.MULTILINE)), None)
