"""How wrong the estimators were, and a shortcut that is wrong in the same way."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.shortcut import Shortcut
from mse.metrics import Outcomes
from mse.results import Results
from mse.scoring.stored import check_results, outcomes
from operating_models.arrays import Array, ratio
from operating_models.errors import InputError, check_choice, warn


def estimation_errors(results: Results) -> pd.DataFrame:
    """Tell how far each estimator was from the truth, year by year.

    It takes each year's first decision, and leaves out failed fits. Biomass is at the start of the
    year, and F is that of the last year of data. Spawning output is the coming year's, so its error
    includes any change in that year's fishing.

    Parameters
    ----------
    results
        Those of a run.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, procedure, quantity and year. `bias` is the mean of estimate over
        truth, less 1, and `sd` is that of the ratio's logarithm.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> errors = mse.estimation_errors(experiment.run())
    """
    check_results("estimation_errors", results)
    data, tables = results.data, []
    for scenario in data["scenario"].values.tolist():
        for procedure in data["procedure"].values.tolist():
            totals: dict[str, Array] = {}
            lag = max(_settings(results, procedure)["data_lag"], 1)
            for chunk in _chunks(results, scenario, procedure):
                for quantity, errors in _errors(chunk, lag).items():
                    totals[quantity] = totals.get(quantity, 0) + _moments(errors)
            for quantity, moments in totals.items():
                mean, sd = _mean_and_sd(*moments[:3])
                columns = {
                    "scenario": scenario,
                    "procedure": procedure,
                    "quantity": quantity,
                    "year": chunk.year,
                    "bias": mean - 1,
                    "mc_se": ratio(sd, np.sqrt(moments[0]), np.nan),
                    "sd": _mean_and_sd(moments[0], *moments[3:])[1],
                }
                tables.append(pd.DataFrame(columns).dropna(subset="bias"))
    return pd.concat(tables, ignore_index=True)


def calibrate_shortcut(results: Results, procedure: str, scenario: str | None = None) -> Shortcut:
    """Make the `Shortcut` whose errors in biomass are like those of a real estimator.

    It has their bias, sd and autocorrelation. It does not copy errors in reference points, or the
    way that errors depend on the rule. The errors include the procedure's data lag, so use the
    shortcut with the default lag.

    Parameters
    ----------
    results
        Those of a run with the real estimator.
    procedure
        The name of the procedure that used it.
    scenario
        The scenario's name, if there are several.

    Examples
    --------
    >>> stock = mse.load_stock("ecuador_botella")
    >>> procedures = {"10%": mse.Procedure(mse.ConstantRate(0.1), mse.Shortcut())}
    >>> experiment = mse.Experiment({"base": stock}, procedures, years=5, replicates=20)
    >>> shortcut = mse.calibrate_shortcut(experiment.run(), "10%")
    """
    check_results("calibrate_shortcut", results)
    scenarios = results.data["scenario"].values.tolist()
    check_choice("procedure", procedure, results.data["procedure"].values.tolist())
    scenario = scenarios[0] if scenario is None and len(scenarios) == 1 else scenario
    check_choice("scenario", scenario, scenarios)
    if (lag := _settings(results, procedure)["data_lag"]) > 1:
        warn(f"these errors include {procedure!r}'s data lag of {lag}; use them with data_lag=1")
    gap = _settings(results, procedure)["interval"]
    moments, pairs = np.zeros(5), np.zeros(6)
    for chunk in _chunks(results, str(scenario), procedure):
        errors = _errors(chunk, 1)["biomass"]
        moments += _moments(errors).sum(axis=1)
        before, after = np.log(errors[:, :-gap]), np.log(errors[:, gap:])
        x, y = (part[~np.isnan(before + after)] for part in (before, after))
        pairs += len(x), x.sum(), (x * x).sum(), y.sum(), (y * y).sum(), (x * y).sum()
    if pairs[0] < 2:
        raise InputError(
            f"{procedure!r} did not estimate biomass in enough years to calibrate from"
        )
    (mean_x, sd_x), (mean_y, sd_y) = (_mean_and_sd(pairs[0], *pairs[i : i + 2]) for i in (1, 3))
    rho = float(ratio((pairs[5] - pairs[0] * mean_x * mean_y) / (pairs[0] - 1), sd_x * sd_y))
    rho = rho if gap == 1 else max(rho, 0) ** (1 / gap)
    sigma = float(_mean_and_sd(moments[0], *moments[3:])[1])
    return Shortcut(float(moments[1] / moments[0]), sigma, float(np.clip(rho, -0.99, 0.99)))


def _settings(results: Results, procedure: str) -> dict[str, int]:
    return results.provenance["settings"]["procedures"][procedure]


def _chunks(results: Results, scenario: str, procedure: str) -> Iterator[Outcomes]:
    return outcomes(results.data, scenario, procedure)


def _errors(o: Outcomes, lag: int) -> dict[str, Array]:
    """Estimate over truth, by (replicate, year); NaN where either is missing or zero."""
    earlier_f = np.full(o.f.shape, np.nan)
    earlier_f[:, lag:] = o.f[:, :-lag]
    pairs = {
        "biomass": (o.estimated_biomass, o.true_biomass[..., 0]),
        "spawning_output": (o.estimated_spawning, o.spawning_output),
        "f": (o.estimated_f, earlier_f),
    }
    return {
        name: ratio(np.where(seen[..., 0] > 0, seen[..., 0], np.nan), truth, np.nan)
        for name, (seen, truth) in pairs.items()
    }


def _moments(errors: Array) -> Array:
    logs = np.log(errors)
    return np.nansum([~np.isnan(errors), errors, errors**2, logs, logs**2], axis=1)


def _mean_and_sd(count: Array, total: Array, squares: Array) -> tuple[Array, Array]:
    mean = ratio(total, count, np.nan)
    return mean, np.sqrt(ratio(np.maximum(squares - count * mean**2, 0), count - 1, np.nan))
