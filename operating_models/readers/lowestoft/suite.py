"""Which file of a Lowestoft suite holds what.

Names count before the codes in the headers, since SAM ignores those and its files often have
them wrong.
"""

import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from operating_models.errors import InputError, warn
from operating_models.readers.lowestoft.files import MAX_FILE_BYTES, Header, peek
from operating_models.tables.text import read_start, read_text

# Each quantity's code, and its file names in SAM, the VPA suite and FLR.
_ROLES = {
    "total": ((1, 24), "caton laton la"),
    "discard_total": ((21,), "diston"),
    "catch_numbers": ((25,), "cn canum"),
    "landed_numbers": ((2,), "ln lanum"),
    "discard_numbers": ((22,), "dn disnum dinum"),
    "catch_weight": ((26,), "cw weca"),
    "landed_weight": ((3,), "lw weland wela"),
    "discard_weight": ((23,), "dw wedis wedi"),
    "landed_share": ((), "lf"),
    "weight": ((4,), "sw west"),
    "natural_mortality": ((5,), "nm natmor"),
    "maturity": ((6,), "mo matprop"),
    "fishing_before_spawning": ((7,), "pf fprop"),
    "spawning_time": ((8,), "pm mprop"),
    "fishing_mortality": ((11, 27), "f harvest"),
    "numbers": ((13, 28), "n"),
    "surveys": ((), "survey surveys fleet tun tuning"),
}
_BY_CODE = {code: role for role, (codes, _) in _ROLES.items() for code in codes}
_BY_NAME = {name: role for role, (_, names) in _ROLES.items() for name in names.split()}
_NEEDED = ("catch_numbers", "weight", "natural_mortality", "maturity")
_EITHER_N_OR_F = 12  # FLR writes F under this code, and the older suites N
_SUFFIXES = (".dat", ".txt")
_FILE_NAME = re.compile(r"[^\s,;]+( [^\s,;]+)*")
_MAX_FILES = 2000


class Suite(NamedTuple):
    """`files` holds one path for each quantity."""

    name: str
    folder: Path
    files: dict[str, Path]
    surveys: list[Path]
    unread: list[str]


def recognises(path: Path) -> bool:
    """Whether it is a Lowestoft file, an index of such files, or a folder that has some."""
    if path.is_dir():
        return any(peek(file) for file in _files(path))
    return peek(path) is not None or _is_index(path)


def find_suite(path: Path) -> Suite:
    """The files that an index lists; or those of a folder, through its index if it has one."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    folder = path if path.is_dir() else path.parent
    beside = _files(folder)
    indices = [path] if _is_index(path) else [file for file in beside if _is_index(file)]
    if len(indices) > 1:
        names = " and ".join(file.name for file in indices)
        raise InputError(f"{path}: there are several index files, {names}; give the one to read")
    suite = Suite(folder.resolve().name, folder, {}, [], [])
    if indices:
        title, listed = _read_index(indices[0])
        suite = suite._replace(name=title or suite.name)
        _assign(suite, listed, listed=True)
        # An index seldom lists the surveys, or an assessment's results.
        wanted = {"numbers", "fishing_mortality", *_NEEDED} - set(suite.files)
        wanted -= {"catch_numbers"} if "landed_numbers" in suite.files else set()
        wanted |= set() if suite.surveys else {"surveys"}
        others = [file for file in beside if not any(map(file.samefile, [*listed, *indices]))]
        beside = [
            file for file in others if _role(file, peek(file), _BY_NAME.get(_stem(file))) in wanted
        ]
        suite.unread.extend(file.name for file in others if file not in beside and peek(file))
    unlisted = set(_NEEDED) - set(suite.files) if indices else set()
    _assign(suite, beside, listed=False)
    for role in sorted(unlisted & set(suite.files)):
        warn(f"{indices[0]} lists no file of {role}, so {suite.files[role].name} is read")
    return suite


def _files(folder: Path) -> list[Path]:
    files = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] != "."]
    if len(files) > _MAX_FILES:
        raise InputError(f"{folder}: the folder passes the limit of {_MAX_FILES:,} files")
    return [file for file in files if not file.name.endswith(("~", ".bak"))]


def _assign(suite: Suite, files: list[Path], listed: bool) -> None:
    """In a folder, `mo.dat` wins over `mo_raw.dat`; files with an equal claim are an error."""
    prefix = _shared_prefix(files)
    usual = {file: _BY_NAME.get(_stem(file).removeprefix(prefix)) for file in files}
    roles = {file: _role(file, peek(file), usual[file], listed) for file in files}
    settled = {role for file, role in roles.items() if role == usual[file] and not listed}
    for file, role in roles.items():
        if role is None or (role in settled and role != usual[file]):
            if listed or file.suffix.lower() == ".dat" or peek(file):
                suite.unread.append(file.name)
        elif role == "surveys":
            suite.surveys.append(file)
        elif role not in suite.files:
            suite.files[role] = file
        elif not role.endswith("total"):
            raise InputError(
                f"{suite.folder}: {suite.files[role].name} and {file.name} both hold {role}; "
                "sum them if they are fleets, remove one, or list the right files in an index"
            )


def _stem(file: Path) -> str:
    return Path(file.name.lower().removesuffix(".gz")).stem


def _shared_prefix(files: list[Path]) -> str:
    """The stock's name, in a suite such as `codcn.dat`, `codsw.dat` and `codnm.dat`."""
    counts = Counter(stem[:-2] for stem in map(_stem, files) if stem[-2:] in _BY_NAME)
    return next((prefix for prefix, count in counts.most_common(1) if count >= 4), "")


def _role(file: Path, header: Header | None, usual: str | None, listed: bool = False) -> str | None:
    """`usual` is what a file of exactly this name holds."""
    if header is None:
        # A damaged file must be reported, not passed over for a default.
        return usual if listed or file.name.lower().removesuffix(".gz")[-4:] in _SUFFIXES else None
    if header.surveys:
        return "surveys"
    words = re.split(r"[^a-z]+", _stem(file))
    named = [_BY_NAME[word] for word in words if word in _BY_NAME and len(word) > 1]
    if role := usual or (named[-1] if named else None):
        return None if role == "surveys" else role
    if header.code == _EITHER_N_OR_F:
        is_f = re.search("mortality|harvest", header.title, re.IGNORECASE) or words[-1] == "f"
        return "fishing_mortality" if is_f else "numbers"
    return _BY_CODE.get(header.code or 0)


def _entries(text: str) -> list[tuple[int, str]]:
    """What follows an index's title and code, by line."""
    lines = [line.partition("#")[0].strip(' \t,;"') for line in text.split("\n")]
    code = next((i for i, line in enumerate(lines[:6]) if line in ("1", "2")), len(lines))
    return [(i + 1, line) for i, line in enumerate(lines) if i > code and line.strip("*")]


def _is_index(path: Path) -> bool:
    entries = [entry for _, entry in _entries(read_start(path, 8192))][:40]
    if len(entries) < 3 or not all(_FILE_NAME.fullmatch(entry) for entry in entries[:3]):
        return False
    names = sum(bool(re.search(r"\.[a-z]{2,4}$", entry, re.IGNORECASE)) for entry in entries)
    return names > len(entries) / 2 or any(_locate(path.parent, entry) for entry in entries[:3])


def _read_index(path: Path) -> tuple[str, list[Path]]:
    text = read_text(path, MAX_FILE_BYTES)
    files = []
    for line, entry in _entries(text)[:_MAX_FILES]:
        if (file := _locate(path.parent, entry)) is None:
            warn(f"{path}, line {line}: {entry[:80]!r} is listed, but there is no such file")
        elif file not in files:
            files.append(file)
    return text.partition("\n")[0].strip(' \t,;"')[:100], files


def _locate(folder: Path, entry: str) -> Path | None:
    """An index written on Windows may differ in case, or keep the folder it was written in."""
    entry = entry.replace("\\", "/")
    try:
        if (folder / entry).is_file():
            return folder / entry
    except OSError:
        return None
    name = entry.rpartition("/")[2].casefold()
    return next((f for f in _files(folder) if f.name.casefold() in (name, f"{name}.gz")), None)
