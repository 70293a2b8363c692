"""The flags by which users say what their tables hold, and see what became of them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from mse.cli.output import say
from operating_models.errors import InputError
from operating_models.tables.account import Tables

_PANEL = "Your tables"
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="HEADING=ROLE",
        help="What a column, sheet or file holds; with no role it is left out. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Units = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="HEADING=UNIT",
        help="A column's unit, such as catch=kg or date=dmy. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
Sheets = Annotated[
    list[str] | None,
    typer.Option(
        "--sheet", metavar="NAME", help="Read only this sheet. Repeatable.", rich_help_panel=_PANEL
    ),
]
Decimal = Annotated[
    str | None,
    typer.Option(metavar=". or ,", help="The decimal mark of 1.234.", rich_help_panel=_PANEL),
]
Account = Annotated[
    bool,
    typer.Option(
        "--account", help="Show what became of each sheet, row and column.", rich_help_panel=_PANEL
    ),
]


@contextmanager
def as_said(
    source: Any, columns: Columns, units: Units, sheets: Sheets, decimal: Decimal, account: Account
) -> Iterator[Any]:
    """The source, as `Tables` if any flag is given. The account is shown even after a refusal."""
    if not (columns or units or sheets or decimal or account):
        yield source
        return
    roles = {heading: role or None for heading, role in _pairs("--column", columns).items()}
    tables = Tables(
        source, columns=roles, units=_pairs("--unit", units), sheet=sheets, decimal=decimal
    )
    try:
        yield tables
    finally:
        for name, parts in tables.account.groupby("source", sort=False) if account else ():
            say(str(name))
            for _, part, role, unit, note in parts.itertuples(index=False):
                fate = (role + f" ({unit})" * bool(unit)) or "left"
                say(f"  {part:<28} {fate}" + f": {note}" * bool(note))


def _pairs(flag: str, settings: list[str] | None) -> dict[str, str]:
    for setting in settings or []:
        if "=" not in setting:
            raise InputError(f"{flag} takes HEADING=VALUE, not {setting!r}")
    parts = (setting.rpartition("=") for setting in settings or [])
    return {heading.strip(): value.strip() for heading, _, value in parts}
