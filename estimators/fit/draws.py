"""Histories that carry a fit's joint uncertainty."""

import numpy as np

from estimators.fit.optimum import Optimum
from estimators.fitting.age_structured import AgeStructured, History
from operating_models.arrays import Array
from operating_models.numerics.streams import Stream
from operating_models.simulation.assumed import Assumed

_CENTRED = ("ssb", "biomass")  # not F: the highest at age has corners, and the catch ties it anyway
_ROUNDS = 3
# A median's miss by this share of its standard error weighs as much as a shift of one. So a vague
# year cannot drag the draws away from the data.
_SLACK, _LEAST_SLACK = 0.15, 0.002


def draw_histories(
    fit: Optimum, model: AgeStructured, draws: int, seed: int
) -> tuple[Assumed, History, dict[str, Array]]:
    """One draw is the fit itself; more come from the method's bootstrap, or else its Hessian."""
    problem, x = fit.problem, fit.x[None].copy()
    if draws > 1:
        if (resampled := model.bootstrap(problem, fit.x, draws, seed)) is not None:
            return resampled
        x = _centred(fit, Stream(seed, np.arange(draws), "fit").normal(0, len(fit.joint[1])))
    return (
        model.assumed(problem, x),
        model.history(problem, x),
        model.index_selectivities(problem, x),
    )


def _centred(fit: Optimum, errors: Array) -> Array:
    """Parameters with these standard normal errors, shifted so that their medians are the fit's.

    A biomass is a sum of lognormal cohorts, so its median lies above the sum of theirs. The shift
    is the smallest that undoes this, and leaves the covariance as it is.
    """
    x, root = fit.joint

    def logs(problem: object, rows: Array) -> dict[str, Array]:
        series = fit.model.series(problem, rows)
        values = np.hstack([series[name] for name in _CENTRED])
        return {"all": np.log(np.where(values > 0, values, 1.0))}

    fitted, slopes = logs(fit.problem, x[None].copy())["all"][0], fit.slopes(logs)["all"]
    slack = np.maximum(_SLACK**2 * (slopes**2).sum(axis=1), _LEAST_SLACK**2)
    gain = np.linalg.solve(slopes @ slopes.T + np.diag(slack), slopes)
    errors = errors - errors.mean(axis=0)
    for _ in range(_ROUNDS):
        errors -= (np.median(logs(fit.problem, x + errors @ root)["all"], axis=0) - fitted) @ gain
    return x + errors @ root
