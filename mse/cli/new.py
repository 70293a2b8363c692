"""`mse new`."""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.output import say
from mse.scripts import shipped
from operating_models.errors import InputError, check_choice


def new(
    file: Annotated[Path, typer.Argument(help="The Python file to write.")],
    study: Annotated[
        str, typer.Option("--from", metavar="NAME", help="A shipped study to copy.")
    ] = "starter",
) -> None:
    """Write a starter experiment that runs as it is, or copy a shipped one."""
    studies = shipped()
    check_choice("--from", study, studies)
    if file.stem in ("mse", "harvest_rules", "estimators", "operating_models"):
        raise InputError(f"{file} would hide our package of that name; choose another")
    try:
        with file.open("xb") as out:
            out.write(studies[study].read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists; choose another name") from None
    say(f"Wrote {file}. Edit it, then: mse run {file}")
