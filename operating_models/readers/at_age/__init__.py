"""Tables of numbers, F and biology at age, long or wide."""

import os
import re
from pathlib import Path
from typing import Any

from operating_models.errors import InputError
from operating_models.readers.from_numbers import REQUIRED, Options, stock_from, takes_options
from operating_models.stock import Stock
from operating_models.tables.account import Tables, how, name_of
from operating_models.tables.at_age import ACROSS, AXES, quantity_in, tables_with
from operating_models.tables.grids import stem_of
from operating_models.tables.quantities import CATCH_AT_AGE, SYNONYMS, AtAge
from operating_models.tables.reading import Reading
from operating_models.tables.text import read_start
from operating_models.tables.vocabulary import LONG, Vocabulary

TEMPLATE = Path(__file__).with_name("template.csv")

# The catch is known only so that "catch numbers at age" is not taken for the stock's.
COLUMNS = {**AXES, **SYNONYMS, **LONG, "catch": CATCH_AT_AGE}
COLUMNS["value"] += ("data",)


def names_estimates(file: Path) -> bool:
    """Whether a file that cannot be read was, by its first lines, meant to give N or F at age."""
    role = Vocabulary(COLUMNS, {}, {}).role
    named = {role(word.strip()) for word in re.split(r"[,;\t\n]", read_start(file, 1000))}
    called = role(stem_of(file))
    return bool(("age" in named or called) and {*named, called} & {"numbers", "fishing_mortality"})


@takes_options
def read_stock(source: Any, **options: Any) -> Stock:
    """A stock from a table, a workbook, a folder, or a list or dict of paths and DataFrames."""
    found, unused = read_quantities(source, whole=True)
    own = source.source if isinstance(source, Tables) else source
    path = Path(own) if isinstance(own, str | os.PathLike) else None
    name = (path.resolve().name.split(".")[0] if path else "") or "stock"
    return stock_from(
        found,
        Options(**options),
        source=str(path or "the tables"),
        format="tables at age",
        default_name=name,
        omitted=unused,
    )


def read_quantities(source: Any, whole: bool = False) -> tuple[dict[str, AtAge], list[str]]:
    """Every quantity that the source holds, and what else it holds. `whole` needs a stock's."""
    found: dict[str, AtAge] = {}
    empty = []
    with Reading(source, COLUMNS, ACROSS, quiet=True) as reading:
        for quantity in SYNONYMS:
            if quantity in REQUIRED and whole and not tables_with(quantity, reading.tables):
                any(table.guess(quantity) for table in reading.tables)
            if block := quantity_in(reading, quantity, reading.tables):
                found[quantity] = block
            elif tables_with(quantity, reading.tables):
                empty.append(f"{quantity}, which has no values")
        if not found and not empty:
            raise _unknown(reading)
        if whole:
            _check_whole(found, name_of(source), reading.left())
        return found, reading.left() + empty


def _unknown(reading: Reading) -> InputError:
    table = reading.tables[0]
    if "value" in table and table.setting.names:
        way = how("columns", "numbers", table.setting.names[0])
        return table.error(None, f"nothing says which quantity this is. To name it: {way}")
    return table.lacks(
        "neither an assessment in a known format nor a table with the columns year, age, numbers, "
        "fishing_mortality, natural_mortality, weight and maturity",
        "numbers",
    )


def _check_whole(found: dict[str, AtAge], source: str, left: list[str]) -> None:
    for quantity in (name for name in REQUIRED if name not in found):
        unread = f", and did not read {', '.join(left[:8])}" if left else ""
        raise InputError(
            f"{source}: a stock needs {quantity} at age (also read as "
            f"{', '.join(SYNONYMS[quantity][:3])}); found {', '.join(found) or 'no values'}"
            f"{unread}. To name it: {how('columns', quantity, 'HEADING or SHEET')}"
        )
    for stated, other, usual in (("numbers", "weight", "kg"), ("weight", "numbers", "thousands")):
        if found[stated].unit not in (None, "thousands", "kg") and not found[other].unit:
            raise InputError(
                f"{found[stated].source}: {stated} is in {found[stated].unit}, so give the units "
                f"of both numbers and weight: {how('units', usual, other)}"
            )
