"""A table of biology and selectivity at age, as a stock of one recruit for reference points."""

import warnings
from typing import Any

import numpy as np

from operating_models.arrays import Array
from operating_models.components import Biology, Fleet, Recruitment
from operating_models.errors import InputError
from operating_models.readers.from_numbers import check_pair
from operating_models.stock import Stock
from operating_models.stock_recruit import BevertonHolt, ConstantRecruitment
from operating_models.tables.account import Tables, name_of
from operating_models.tables.at_age import quantity_in, tables_with
from operating_models.tables.quantities import KILOGRAMS, SYNONYMS, WEIGHTS, AtAge
from operating_models.tables.reading import Reading
from operating_models.tables.vocabulary import AGE, LONG, YEAR, listed

_BIOLOGY = ("natural_mortality", "weight", "maturity")
_OPTIONAL = ("fecundity", "spawning_time", "fishing_before_spawning")
_QUANTITIES = {
    **{name: SYNONYMS[name] for name in (*_BIOLOGY, *_OPTIONAL, *WEIGHTS)},
    "selectivity": listed(
        "sel, selectividad, seletividade, selectividade, sélectivité, landings sel, vulnerability, "
        "patrón de explotación, exploitation pattern"
    ),
    "discard_selectivity": listed("discards sel, selectividad descarte"),
}
_COLUMNS = {"age": AGE, **LONG, **_QUANTITIES}


def recognises(source: Any) -> bool:
    """Whether it is a table with no numbers, but a selectivity or nothing that a history needs."""
    history = {name: SYNONYMS[name] for name in ("numbers", "fishing_mortality")}
    said = source if isinstance(source, Tables) else Tables(source)
    with warnings.catch_warnings(action="ignore"):  # its own reading will give them
        reading = Reading(said, _COLUMNS | history | {"year": YEAR}, ("year", "age")).__enter__()
    names = {name for table in reading.tables for name in table.columns}
    if "numbers" in names:
        return False
    return "selectivity" in names or ("age" in names and "fishing_mortality" not in names)


def _read(source: Any) -> tuple[Array, dict[str, Any]]:
    """The ages, and each quantity at those ages, with weights in kg."""
    found: dict[str, AtAge] = {}
    with Reading(source, _COLUMNS, ("age",)) as reading:
        for name in _QUANTITIES:
            needed, table = name in (*_BIOLOGY, "selectivity"), reading.best("age", *_QUANTITIES)[0]
            if needed and not tables_with(name, reading.tables):
                table.require("age", name)
            if block := quantity_in(reading, name, reading.tables):
                found[name] = block
            elif needed:
                raise table.error(0, f"{name} has no values")
        table = tables_with("weight", reading.tables)[0]
        own, ages = table.ages(), np.unique(table.ages())
        if len(ages) < 2:
            raise table.error(0, "the table needs two or more ages; is the file cut off?")
        for gap in np.flatnonzero(~np.isclose(np.diff(ages), 1))[:1]:
            cause = f"ages must be a year apart, but {ages[gap + 1]:g} follows {ages[gap]:g}"
            raise table.error(int((own == ages[gap + 1]).argmax()), cause)
    given = {}
    for name, block in found.items():
        if block.ages is not None and len(block.ages) > len(ages):
            raise InputError(f"{block.source}: {name} has more ages than weight")
        given[name] = block.complete(np.zeros(1), ages).ravel()
        if name in WEIGHTS:
            given[name] = given[name] * KILOGRAMS[block.unit or found["weight"].unit or "kg"]
    return ages, given


def read_stock(
    source: Any, *, steepness: float | None = None, f_ages: tuple[float, float] | None = None
) -> Stock:
    """R0 is 1 and the last age a plus group. With no steepness, recruitment is constant."""
    (ages, given), name = _read(source), name_of(source)
    if f_ages is not None:
        check_pair("f_ages", f_ages)
    curve = ConstantRecruitment(1.0) if steepness is None else BevertonHolt(1.0, steepness)
    caught = given.get("catch_weight")
    try:
        return Stock(
            name=name,
            first_year=0,
            biology=Biology(
                ages=ages, **{n: given[n] for n in (*_BIOLOGY, *_OPTIONAL) if n in given}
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
        cause = str(error).removeprefix(f"stock {name!r}: ")
        raise InputError(f"{name}: {cause}") from None
