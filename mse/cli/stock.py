"""`mse stock`."""

from typing import Annotated

import typer

from mse.cli.output import CsvFlag, print_csv, print_table
from operating_models.loading import load_stock
from operating_models.stocks import SHIPPED


def stock(
    source: Annotated[str | None, typer.Argument(help="A shipped stock's name.")] = None,
    csv: CsvFlag = False,
) -> None:
    """List the shipped stocks, or print one's history."""
    import pandas as pd

    if source is None:
        rows = [(name, (build.__doc__ or "").splitlines()[0]) for name, build in SHIPPED.items()]
        if csv:
            print_csv(pd.DataFrame(rows, columns=["name", "description"]))
        else:
            print_table("Shipped stocks", ["name", "description"], rows)
        return
    loaded = load_stock(source)
    history, biology = loaded.history(), loaded.biology
    if csv:
        print_csv(history)
        return
    units = {
        "ssb": biology.spawning_unit,
        "biomass": "t",
        "recruits": biology.number_unit,
        "catch": "t",
    }
    headings = [f"{name} ({units[name]})" if name in units else name for name in history]
    title = f"{loaded.name} ({loaded.basis}): {loaded.source}"
    if loaded.draws > 1:
        title += f"; medians of {loaded.draws:,} draws"
    print_table(
        title, headings, ([f"{t:.6g}", *rest] for t, *rest in history.itertuples(index=False))
    )
