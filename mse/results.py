"""The results of an experiment."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from mse.failures import failures_of
from mse.metrics import Scoring
from mse.objectives import Objective
from mse.scoring.display import results_html
from mse.scoring.summary import summarise
from mse.storage.export import export
from mse.storage.reading import open_results
from mse.storage.store import is_under_way, so_far
from mse.variables import BY_DECISION
from operating_models.errors import InputError, check_choice

if TYPE_CHECKING:
    from mse.plots import Plots


class Results:
    """What happened in a run. `Experiment.run` and `load_results` return it.

    Parameters
    ----------
    data
        An xarray Dataset by scenario, procedure, replicate, year and decision. It is kept as the
        attribute `data`.

    Attributes
    ----------
    failures
        A `Failure` for each procedure that raised an error. Such a procedure is not in `data`.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> results = experiment.run()
    >>> results.data["catch"].dims
    ('scenario', 'procedure', 'replicate', 'year')
    >>> scores = results.summary()
    >>> trace = results.decisions("base", "10%", replicate=0)
    """

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data
        self.failures = failures_of(data.attrs)

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{self.data.sizes[d]} {d}(s)" for d in ("scenario", "procedure", "replicate")
        )
        failed = f", {len(self.failures)} procedure(s) failed" if self.failures else ""
        return f"<Results{' (partial)' if self.partial else ''}: {sizes}{failed}>"

    def _repr_html_(self) -> str:
        return results_html(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def partial(self) -> bool:
        """Whether these are only the first replicates of a run that has not ended."""
        return "partial" in self.data.attrs

    @property
    def notes(self) -> tuple[str, ...]:
        """What these results lack. Show it wherever their numbers are shown."""
        failed = [f"FAILED, and left out: {failure}" for failure in self.failures]
        return (self.data.attrs["partial"], *failed) if self.partial else tuple(failed)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Signs that the run did not test what was meant, each with its size and a way out."""
        return tuple(json.loads(self.data.attrs.get("warnings", "[]")))

    @property
    def provenance(self) -> dict[str, Any]:
        """The settings, seed and versions that made these results, and when."""
        attributes = self.data.attrs
        return {
            "settings": json.loads(attributes["settings"]),
            "seed": int(attributes["seed"]),
            "versions": json.loads(attributes["versions"]),
            "created": attributes["created"],
        }

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The experiment's objectives."""
        stored = self.provenance["settings"]["objectives"]
        return tuple(Objective(**{k: v for k, v in o.items() if k != "type"}) for o in stored)

    @property
    def plot(self) -> "Plots":
        """Matplotlib figures, as in `results.plot.tradeoff()`."""
        from mse.plots import Plots

        return Plots(self)

    def summary(
        self,
        periods: Sequence[tuple[int, int]] | None = None,
        *,
        by_year: bool = False,
        metrics: Mapping[str, Scoring] | None = None,
        quantiles: Sequence[float] = (),
    ) -> pd.DataFrame:
        """Give every metric for each scenario and procedure, with its Monte Carlo error.

        A risk has three rows: the mean yearly probability, `_any` (at least one breach) and `_max`
        (the worst year). A risk of zero has its 95% `upper_bound`.

        Parameters
        ----------
        periods
            A list of (first, last) years to score apart. By default the whole run.
        by_year
            Whether each year is a period.
        metrics
            More scores of your own, by name, as in `Experiment`. They need no new run.
        quantiles
            Such as ``[0.05, 0.5]``, which adds rows like "q05_catch" and "median_catch" for each
            stored metric that is not a risk.

        Returns
        -------
        pandas.DataFrame
            Its ``attrs["notes"]`` lists caveats, and ``attrs["warnings"]`` the run's warnings.
        """
        table = summarise(self.data, periods, by_year, metrics or {}, quantiles)
        table.attrs["notes"] = [*self.notes, *table.attrs["notes"]]
        table.attrs["warnings"] = list(self.warnings)
        return table

    def export(self, path: str | Path, table: str = "summary", *, overwrite: bool = False) -> None:
        """Write a table for a spreadsheet.

        Parameters
        ----------
        path
            A name that ends in .csv or .xlsx.
        table
            "summary" or "by-year"; or one with rows for each replicate: "trajectories",
            "decisions", "fleets", "indices", "areas" or "reference-points".
        overwrite
            Whether an existing file is replaced.
        """
        export(self, Path(path).expanduser(), table, overwrite)

    def decisions(self, scenario: str, procedure: str, replicate: int) -> pd.DataFrame:
        """Trace every decision of one replicate, from the estimate to the catch taken.

        Parameters
        ----------
        scenario, procedure
            Their names.
        replicate
            Its number, from 0.
        """
        for name, value in (("scenario", scenario), ("procedure", procedure)):
            check_choice(name, value, self.data[name].values.tolist())
        if replicate not in range(self.data.sizes["replicate"]):
            raise InputError(f"replicates run from 0 to {self.data.sizes['replicate'] - 1}")
        one = self.data[[name for name in BY_DECISION if name in self.data]].sel(
            scenario=scenario, procedure=procedure, replicate=replicate
        )
        table = (
            one.reset_coords(drop=True).to_dataframe(["year", "decision"]).dropna(subset="taken")
        )
        meanings = self.data["constraint"].attrs["flag_meanings"].split()
        return table.assign(constraint=[meanings[int(code)] for code in table["constraint"]])

    def close(self) -> None:
        """Release the file."""
        self.data.close()


def load_results(path: str | Path, *, partial: bool = False) -> Results:
    """Open a results file. Its numbers are read only as they are needed.

    Parameters
    ----------
    path
        The file that a run wrote.
    partial
        Whether a run that is under way, or was interrupted, gives what it has so far.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> experiment.run("study.h5").close()
    >>> with mse.load_results("study.h5") as results:
    ...     scores = results.summary()
    """
    path = Path(path).expanduser()
    if partial and (unfinished := so_far(path)) is not None:
        return Results(unfinished)
    if not path.is_file():
        if is_under_way(path) and partial:
            raise InputError(f"{path}: its run has not yet finished a replicate of any procedure")
        if is_under_way(path):
            raise InputError(
                f"{path}: its run is under way or was interrupted. `mse summary`, or "
                "load_results(path, partial=True), gives what it has so far."
            )
        raise InputError(f"{path}: there is no such file")
    return Results(open_results(path))
