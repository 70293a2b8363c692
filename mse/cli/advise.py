"""`mse advise`."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli import tables
from mse.cli.output import CsvFlag, print_csv, print_table, say
from operating_models.errors import InputError, check_choice
from operating_models.files import atomically

_CHECK = "Exceptional circumstances"


def advise(
    study: Annotated[str, typer.Argument(help="The script, or shipped study, that defines it.")],
    procedure: Annotated[str, typer.Argument(help="The procedure's name in that study.")],
    data: Annotated[list[str], typer.Argument(help="The data: files or a folder.")],
    year: Annotated[int | None, typer.Option(help="The year that the advice is for.")] = None,
    last_advice: Annotated[float | None, typer.Option(help="The last advice, in tonnes.")] = None,
    step: Annotated[int | None, typer.Option(help="The decision's step of the year.")] = None,
    stock: Annotated[str | None, typer.Option(help="The stock, in a mixed fishery.")] = None,
    as_stock: Annotated[
        bool, typer.Option("--as-stock", help="The data are a stock, as `mse stock` takes.")
    ] = False,
    memory: Annotated[Path | None, typer.Option(help="The last decision's saved memory.")] = None,
    save_memory: Annotated[Path | None, typer.Option(help="A file for this one's.")] = None,
    results: Annotated[
        Path | None, typer.Option(help="The evaluation's results.", rich_help_panel=_CHECK)
    ] = None,
    figure: Annotated[
        Path | None, typer.Option(help="A file for the check's figure.", rich_help_panel=_CHECK)
    ] = None,
    csv: CsvFlag = False,
    columns: tables.Columns = None,
    units: tables.Units = None,
    sheets: tables.Sheets = None,
    decimal: tables.Decimal = None,
    account: tables.Account = False,
) -> None:
    """Apply a procedure to real data, and print the quota with each step that led to it."""
    procedures = mse.load_experiment(study).procedures
    check_choice("the procedure", procedure, procedures)
    if figure and not results:
        raise InputError("--figure draws the check against an evaluation, so it needs --results")
    if figure:
        check_choice(f"the suffix of {figure}", figure.suffix.lower(), (".png", ".pdf", ".svg"))
    if save_memory and save_memory.exists():
        _read(save_memory)  # nothing but a memory is ever replaced
    if memory and save_memory and memory.resolve() == save_memory.resolve():
        raise InputError("save the memory to another file, or this decision could not be repeated")
    with ExitStack() as stack:
        source = _source(data, as_stock)
        answer = mse.advise(
            procedures[procedure],
            stack.enter_context(tables.as_said(source, columns, units, sheets, decimal, account)),
            year,
            last_advice,
            step=step,
            stock=stock,
            memory=_read(memory) if memory else None,
            results=stack.enter_context(mse.load_results(results)) if results else None,
            evaluated=procedure,
        )
    if csv:
        print_csv(answer.steps.reset_index())
    else:
        print(repr(answer).partition("\nWarning: ")[0], end="\n\n")
        if answer.circumstances is not None:
            seen = answer.circumstances.dropna(subset="observed").astype({"year": str})
            print_table("New observations", list(seen.columns), seen.itertuples(index=False))
    if figure:
        answer.plot().savefig(figure, dpi=150)
    if save_memory:
        with atomically(save_memory) as file:
            file.write(json.dumps(answer.memory, indent=1).encode())
    elif answer.memory:
        say("The rule's memory is not kept: give --save-memory FILE, and next time --memory FILE.")


def _source(names: list[str], as_stock: bool) -> Any:
    if as_stock:
        if len(names) > 1:
            raise InputError("--as-stock takes one file, folder or name")
        return mse.load_stock(names[0])
    paths = [Path(name).expanduser() for name in names]
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder")
    return paths if len(paths) > 1 else paths[0]


def _read(path: Path) -> dict[str, Any]:
    try:
        memory = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not a saved memory: {error}") from None
    if not isinstance(memory, dict):
        raise InputError(f"{path} is not a saved memory: it should hold values by name")
    return memory
