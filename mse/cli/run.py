"""`mse run`."""

import faulthandler
import re
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from mse.cli.output import as_typed, say
from mse.cli.overview import print_overview
from mse.experiment import Experiment
from mse.failures import Failure, FailureWarning, NothingFinished
from mse.plan import Overwrite
from mse.running.progress import Reporter, forgiving_output
from mse.scripts import load_experiment
from operating_models.errors import InputError, check_choice

PROCEDURE_FAILED, INTERRUPTED = 1, 130  # exit statuses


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
    workers: Annotated[int | None, typer.Option(help="Cores to use.", show_default="all")] = None,
    processes: Annotated[
        bool | None,
        typer.Option(
            "--processes/--threads",
            help="What the workers are.",
            show_default="processes where your own code needs them",
        ),
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(help="Seconds after which a batch has hung.", show_default="from the trial"),
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="A dask scheduler's address.")] = None,
    batch_size: Annotated[
        int | None, typer.Option(help="Replicates in a batch.", show_default="chosen to suit")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only estimate the time, memory and disk.")
    ] = False,
    redo_changed: Annotated[
        bool, typer.Option("--redo-changed", help="Replace the results of whatever has changed.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace all earlier results.")
    ] = False,
    debug: Annotated[
        tuple[str, str, str] | None,
        typer.Option(
            metavar="SCENARIO PROCEDURE REPLICATE",
            help="Run one replicate, and open the debugger where it fails.",
        ),
    ] = None,
) -> None:
    """Run an experiment, print its verdicts, and save its results and figures.

    The same command resumes an interrupted run, and adds new replicates or procedures.
    """
    with suppress(Exception):  # so that a crash names the line, where standard error is a file
        if not faulthandler.is_enabled():
            faulthandler.enable(all_threads=False)
    if overwrite and redo_changed:
        raise InputError("give --overwrite or --redo-changed, not both")
    given = {"replicates": replicates, "years": years, "seed": seed}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    with Reporter(shown=True) as reporter:
        reporter.waits_for(f"{experiment} to load")
        study = replace(load_experiment(experiment), **changes)
    out = out or Path(f"{Path(experiment).stem}.h5")
    replacing: Overwrite = "changed" if redo_changed else overwrite
    placed: Literal["auto"] | bool = "auto" if processes is None else processes
    if debug:
        _debug(study, *debug)
    elif dry_run:
        from mse.running.forecast import as_a_command

        loading, pairs = time.process_time(), len(study.scenarios) * len(study.procedures)
        with Reporter(shown=True):
            found = study.dry_run(out, workers=workers, overwrite=replacing, processes=placed)
        print(as_a_command(found, pairs, loading))
    else:
        options: dict[str, Any]
        options = {"workers": workers, "scheduler": scheduler, "batch_size": batch_size}
        options |= {"processes": placed, "timeout": timeout}
        with forgiving_output():
            failures = _run(study, out, overwrite=replacing, **options)
        again = ["mse", "run", experiment, *(f"--{k}={v}" for k, v in changes.items())]
        for f in failures:
            which = "-".join(map(str, dict.fromkeys((f.first, f.last))))
            command = as_typed(*again, "--debug", f.scenario, f.procedure, which)
            say(f"\nerror: {f}\n{f.traceback}To rerun it in the debugger: {command}")
        if failures:
            raise typer.Exit(PROCEDURE_FAILED)


def _run(study: Experiment, out: Path, **options: Any) -> tuple[Failure, ...]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FailureWarning)
            results = study.run(out, **options)
    except NothingFinished as error:
        return error.failures
    except KeyboardInterrupt:
        say("Interrupted. Finished batches are kept, and the same command will resume.")
        raise typer.Exit(INTERRUPTED) from None
    with results:
        print_overview(results, as_typed("mse", "summary", out))
        say(f"Results are in {out}.")
        folder = out.with_name(f"{out.stem}_figures")
        results.plot.save(folder)
        say(f"Figures are in {folder}.")
    return results.failures


def _debug(study: Experiment, scenario: str, procedure: str, which: str) -> None:
    import pdb

    check_choice("scenario", scenario, study.scenarios)
    check_choice("procedure", procedure, study.procedures)
    if not (ends := re.fullmatch(r"(\d+)(?:-(\d+))?", which)) or int(ends[1]) > int(
        ends[2] or ends[1]
    ):
        raise InputError(
            f"the replicate must be a number like 17, or a run like 16-19, not {which}"
        )
    try:
        study.rerun(scenario, procedure, range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    except (Exception, SystemExit) as error:
        traceback.print_exception(error)
        pdb.post_mortem(error.__traceback__)
        raise typer.Exit(PROCEDURE_FAILED) from None
    say(f"Replicate {which} ran without an error.")
