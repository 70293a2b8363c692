"""Add replicates to a run until its scores are precise enough."""

import math
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.experiment import Experiment, explore
from mse.failures import FailureWarning, how_to_debug
from mse.metrics import METRICS, split_suffix
from mse.results import Results
from mse.scoring.comparison import Comparison
from mse.storage.store import replicates_at
from operating_models.errors import InputError, check_range, check_whole, warn

# Errors judged from few replicates are themselves rough, so growth is by stages.
_LEAST_GROWTH, _MOST_GROWTH = 1.2, 8.0
_FEWEST = 30  # replicates whose spread can be trusted at all


def run_to_precision(
    experiment: Experiment,
    within: Mapping[str, float],
    path: str | Path | None = None,
    *,
    max_replicates: int = 100_000,
    **running: Any,
) -> Results:
    """Run an experiment with more and more replicates, until its scores are precise enough.

    It starts with the experiment's replicates, or those already at `path`, and keeps all that it
    makes. Halving a margin takes four times the replicates.

    Parameters
    ----------
    experiment
        The `Experiment` to run.
    within
        A margin by metric, in the metric's units. The 95% interval must reach no further than this
        from the value, in every scenario and procedure.
    path
        The results file. With one, the same call resumes an interrupted run.
    max_replicates
        It stops here, with a warning.
    **running
        Options for `Experiment.run`, such as `workers`.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> results = mse.run_to_precision(experiment, {"p_ssb_below_limit": 0.25})
    """
    if not isinstance(within, Mapping) or not within:
        raise InputError("within gives a margin by metric, as in {'p_ssb_below_limit': 0.01}")
    for metric, margin in within.items():
        split_suffix(metric, [*METRICS, *experiment.metrics])
        check_range(f"the margin of {metric}", margin, above=0)
        if metric.startswith("p_"):
            check_range(f"the margin of {metric}, a share,", margin, below=1)
    check_whole("max_replicates", max_replicates, max(experiment.replicates, _FEWEST))
    count = max(experiment.replicates, _FEWEST)
    if path is not None and running.get("overwrite") is not True:
        # An earlier call's stages are not gone through again: fewer replicates would drop some.
        finished, planned = replicates_at(Path(path).expanduser())
        count = max(count, finished, min(planned, max_replicates))
    with ExitStack() as stack, warnings.catch_warnings(action="ignore", category=FailureWarning):
        target = path or Path(stack.enter_context(tempfile.TemporaryDirectory())) / "results.h5"
        results = replace(experiment, replicates=count).run(target, **running)
        running = {"progress": True, **running, "overwrite": False}
        while True:
            excess, where = _widest(results, within)
            if excess <= 1 or count >= max_replicates:
                break
            results.close()
            growth = min(max(1.1 * excess**2, _LEAST_GROWTH), _MOST_GROWTH)
            count = min(math.ceil(count * growth), max_replicates)
            results = explore(replace(experiment, replicates=count), target, **running)
        if path is None:
            results.data.load().close()
    for failure in results.failures:
        warn(how_to_debug(failure), FailureWarning)
    if excess > 1:
        warn(f"{count:,} replicates are not enough: {where}")
    return results


def _widest(results: Results, within: Mapping[str, float]) -> tuple[float, str]:
    """The largest margin as a multiple of the one wanted, and whose it is."""
    table = Comparison(results).scores(*within, by_scenario=True).dropna(subset="value")
    if table.empty:
        raise InputError(f"{', '.join(within)} does not exist for these stocks")
    margin = (table["high"] - table["value"]).clip(lower=table["value"] - table["low"])
    excess = margin / table["metric"].map(within)
    row = table.loc[worst := excess.idxmax()]
    return excess[worst], (
        f"{row['metric']} of {row['procedure']!r} on {row['scenario']!r} is known to within "
        f"{margin[worst]:.3g}, not {within[row['metric']]:g}"
    )
