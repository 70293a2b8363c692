"""`mse run`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from mse.cli.output import say
from mse.cli.summary import print_summary
from mse.scripts import load_experiment


def run(
    experiment: Annotated[
        str, typer.Argument(help="A Python file that defines `experiment`, or a shipped study.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The results file.", show_default="NAME.h5")
    ] = None,
    replicates: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    years: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    workers: Annotated[int | None, typer.Option(help="Threads.", show_default="every core")] = None,
    scheduler: Annotated[str | None, typer.Option(help="A dask scheduler's address.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace other results.")] = False,
) -> None:
    """Run an experiment, print its risk table, and save its results and figures."""
    given = {"replicates": replicates, "years": years, "seed": seed}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    study = replace(load_experiment(experiment), **changes)
    out = out or Path(f"{Path(experiment).stem}.h5")
    results = study.run(out, workers=workers, scheduler=scheduler, overwrite=overwrite)
    print_summary(results)
    say(f"Results are in {out}.")
