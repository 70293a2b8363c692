"""What a user says of their tables, and the account of what became of them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from operating_models.errors import InputError, check_choice, for_shell

DATE_ORDERS = ("dmy", "mdy", "ymd")
_FLAGS = {"columns": "--column", "units": "--unit"}


class Entry(NamedTuple):
    """One file, sheet, run of rows or column. `role` is empty if it was left."""

    source: str
    part: str
    role: str = ""
    unit: str = ""
    note: str = ""


class Tables:
    """Your tables, with whatever you need to say about them. It goes wherever a path does.

    Parameters
    ----------
    source
        A file, a folder or a DataFrame, or a list or dict of them.
    columns
        What a heading means, as in `{"Desemb.": "catch"}`. None leaves the column out. The name
        of a sheet, a file or a quantity, or a table's title, is given a meaning in the same way.
        A column with no heading is called `"column 3"`.
    units
        The unit of a column or a quantity, as in `{"catch": "kg"}` or `{"numbers": "millions"}`.
        That of a date is its order: `"dmy"`, `"mdy"` or `"ymd"`. That of a year beside months is
        `"calendar"` or `"season"`.
    sheet
        The sheet to read, or a list of them; by default all. A file of a folder is chosen in the
        same way, and one of several tables in a sheet by its title or as `"table 2"`.
    decimal
        `"."` or `","`: the decimal mark of numbers such as 1.234, which could have either.
    indices
        The headings of any indices of abundance whose names do not say so. They keep those names.

    Attributes
    ----------
    account
        After a reading, even one that was refused: a DataFrame with a row for each file, sheet,
        run of rows and column, which gives its `role` and `unit`, or a `note` of why it was left.

    Examples
    --------
    >>> tables = mse.Tables("landings.xlsx", columns={"Desemb.": "catch"}, units={"catch": "kg"})
    """

    def __init__(
        self,
        source: "Source",
        *,
        columns: Mapping[str, str | None] | None = None,
        units: Mapping[str, str] | None = None,
        sheet: str | Sequence[str] | None = None,
        decimal: str | None = None,
        indices: Sequence[str] = (),
    ) -> None:
        check_choice("decimal", decimal, (None, ".", ","))
        if isinstance(source, Tables):
            raise InputError("the source is a Tables already; say everything in one")
        for name, given in (("columns", columns), ("units", units)):
            texts = isinstance(given, Mapping) and all(
                isinstance(v, str) or (v is None and name == "columns") for v in given.values()
            )
            if given is not None and not texts:
                raise InputError(f"{name} must be a dict of texts by heading, not {given!r}")
        self.source: Any = source
        self.decimal = decimal
        self.columns = {str(heading): role for heading, role in (columns or {}).items()}
        self.units = {str(heading): unit for heading, unit in (units or {}).items()}
        self.indices = (indices,) if isinstance(indices, str) else tuple(map(str, indices))
        several = isinstance(sheet, list | tuple)
        self.sheet = tuple(map(str, sheet if several else [] if sheet is None else [sheet]))  # type: ignore[arg-type]
        self.account = pd.DataFrame(columns=Entry._fields)

    def __repr__(self) -> str:
        names = ("columns", "units", "sheet", "decimal", "indices")
        said = {name: getattr(self, name) for name in names}
        given = "".join(f", {name}={value!r}" for name, value in said.items() if value)
        return f"Tables({name_of(self)!r}{given})"


# Whatever can be read as tables. A list or a dict holds more of the same.
Source: TypeAlias = str | os.PathLike | pd.DataFrame | Tables | Sequence | Mapping


def name_of(source: Any) -> str:
    """What to call a source in a message."""
    source = source.source if isinstance(source, Tables) else source
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    return "the tables" if isinstance(source, Mapping | list | tuple) else str(source)


def not_tables(name: object) -> InputError:
    return InputError(
        f"{name}: this has a format of its own, so give it without mse.Tables, or --column, "
        "--unit, --sheet, --decimal and --account"
    )


def how(argument: str, value: str | None, heading: str | None = None) -> str:
    """The way to say something, in Python and on the command line."""
    if heading is None:
        python, flag = repr(value), f"--{argument} {for_shell(value or '')}"
    else:
        python = repr({heading[:60]: value})
        flag = f"{_FLAGS[argument]} {for_shell(heading[:60] + '=' + (value or ''))}"
    return f"mse.Tables(..., {argument}={python}) or {flag}"
