"""A table of biology and selectivity at age, as a stock of one recruit for reference points."""

from typing import Any

import numpy as np

from operating_models.components import Biology, Fleet, Recruitment
from operating_models.errors import InputError, warn
from operating_models.readers.from_numbers import check_pair
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, ConstantRecruitment
from operating_models.tables.quantities import KILOGRAMS, SYNONYMS, WEIGHTS, highest, unit_of
from operating_models.tables.spelling import key
from operating_models.tables.table import AGE, Source, read_table, read_tables

_BIOLOGY = ("natural_mortality", "weight", "maturity")
_OPTIONAL = ("fecundity", "spawning_time", "fishing_before_spawning")
_COLUMNS = {
    "age": AGE,
    "selectivity": (
        "sel",
        "selectividad",
        "landings sel",
        "vulnerability",
        "patrón de explotación",
    ),
    "discard_selectivity": ("discards sel", "selectividad descarte"),
    **{name: SYNONYMS[name] for name in (*_BIOLOGY, *_OPTIONAL, *WEIGHTS)},
}


def recognises(source: Source) -> bool:
    """Whether it is a table with no numbers, but a selectivity or nothing that a history needs."""
    history = {name: SYNONYMS[name] for name in ("numbers", "fishing_mortality")}
    history |= {"quantity": ("variable", "slot", "qname", "cantidad")}
    tables = read_tables(source, _COLUMNS | history)
    names = {name for table in tables for name in table.names}
    named_sheet = any(key(t.sheet) in map(key, SYNONYMS["numbers"]) for t in tables)
    if named_sheet or names & {"numbers", "quantity"}:
        return False
    return "selectivity" in names or ("age" in names and "fishing_mortality" not in names)


def read_stock(
    source: Source, *, steepness: float | None = None, f_ages: tuple[float, float] | None = None
) -> Stock:
    """R0 is 1 and the last age a plus group. With no steepness, recruitment is constant."""
    table = read_table(source, _COLUMNS, required=("age", *_BIOLOGY, "selectivity"))
    ages = table.ages()
    table.check_unique("age")
    order = np.argsort(ages)
    if len(ages) < 2:
        raise table.error(0, "the table needs two or more ages; is the file cut off?")
    if (gaps := ~np.isclose(np.diff(ages[order]), 1)).any():
        before, after = order[gaps.argmax() :][:2]
        cause = f"ages must be a year apart, but {ages[after]:g} follows {ages[before]:g}"
        raise table.error(int(after), cause)
    if unread := [name for name in table.others if table.headings[name]]:
        warn(f"{table.source}: not read: the column(s) {', '.join(map(repr, unread))}")
    given: dict[str, Any] = {
        name: table.numbers(name, at_least=0, at_most=highest(name))[order]
        for name in _COLUMNS
        if name in table and name != "age"
    }
    units = {n: unit_of(n, table.headings[n], table.source) for n in WEIGHTS if n in table}
    for name, unit in units.items():
        given[name] = given[name] * KILOGRAMS[unit or units["weight"] or "kg"]
    if f_ages is not None:
        check_pair("f_ages", f_ages)
    curve = ConstantRecruitment(1.0) if steepness is None else BevertonHolt(1.0, steepness)
    caught = given.get("catch_weight")
    try:
        return Stock(
            name=table.source,
            first_year=0,
            biology=Biology(
                ages=ages[order], **{n: given[n] for n in (*_BIOLOGY, *_OPTIONAL) if n in given}
            ),
            fleets=(
                Fleet(
                    fishing=[1.0],
                    selectivity=given["selectivity"],
                    weight=given.get("landed_weight", caught),
                    discard_selectivity=given.get("discard_selectivity", 0.0),
                    discard_weight=given.get("discard_weight", caught),
                ),
            ),
            recruitment=Recruitment(curve, lag=1),  # no equilibrium depends on the lag
            initial_numbers=0.0,
            recruits=[1.0],
            f_ages=f_ages,
            basis="illustration",
        )
    except InputError as error:
        cause = str(error).removeprefix(f"stock {table.source!r}: ")
        raise InputError(f"{table.source}: {cause}") from None
