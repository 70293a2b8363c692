"""Which columns of a table are indices of abundance, and which are their CVs."""

from collections.abc import Iterable

from operating_models.tables.account import how
from operating_models.tables.spelling import key, words
from operating_models.tables.table import Table
from operating_models.tables.units import parse_unit, split_unit
from operating_models.tables.vocabulary import is_about, names_an_index


def stem(heading: str) -> str:
    """Without its unit."""
    return split_unit(heading)[0]


def beside(name: str, names: Iterable[str], *marks: str) -> str | None:
    """The column that has one of these marks before or after the name: `cpue_cv`, `CPUE (CV)`."""
    own = {key(name), key(stem(name))}
    wanted = {text for mark in marks for each in own for text in (each + mark, mark + each)}
    found = (n for n in names if {key(n), key(stem(n)), "".join(words(n))} & wanted and n != name)
    return next(found, None)


def indices_in(tables: Iterable[Table], *marks: str) -> list[str]:
    """Those that are called as an index is, or have a CV beside them, and are not about another."""
    known = {n: n in t.setting.vocabulary.indices for t in tables for n in t.others}
    names = list(known)
    found = [
        name
        for name in names
        if known[name]
        or (not is_about(name) and (names_an_index(name) or beside(name, names, *marks)))
    ]
    spreads = {beside(name, names, *marks) for name in found}
    return [name for name in found if name not in spreads]


def say_doubtful(table: Table, name: str, indices: Iterable[str]) -> None:
    """`cpue_x` beside `cpue` may be a second index, or a bound under a name that we do not know."""
    own = _bare(name)
    for other in indices:
        told = table.columns[name].meant != table.columns[name].heading
        told = told or name in table.setting.vocabulary.indices
        numbered = own.removeprefix(_bare(other)) in ("2", "3")
        if other != name and _bare(other) in own and not (told or numbered):
            way = how("columns", None, table.heading(name))
            said = f"{name} is fitted as an index of its own, beside {other}"
            table.assume(name, f"{said}. To leave it out: {way}")
            return


def _bare(heading: str) -> str:
    name, written = split_unit(heading)
    return "".join(words(name if parse_unit(written) else heading))
