"""The prior that ties recruits to their parents and to each other."""

import math
from typing import NamedTuple

import numpy as np

from estimators.fitting.forecast import HIGHEST_RHO
from estimators.fitting.weights import weigh
from operating_models.arrays import Array
from operating_models.dynamics.model import Model
from operating_models.numerics.compiled import inner
from operating_models.numerics.elementary import log
from operating_models.stock_recruit import BEVERTON_HOLT, CONSTANT, relative_recruits

RECRUITMENT = ("autocorrelated", "independent")
_RHO, _RHO_SD = 0.5, 0.2  # the prior on the autocorrelation
_NUDGE = 2.0**-24  # the curves exist once, without derivatives, so theirs is a difference


class Recruits(NamedTuple):
    """Log recruits are an AR(1) about the curve. Its autocorrelation takes its best value."""

    depend: bool  # whether they depend on their parents at all
    kind: int
    shape: float
    lag: int
    steps: int  # a year
    spawning_shares: Array  # (step,)
    spawned: Array  # (step,), the sum of those shares over its parents' year
    at: Array  # (step,), their place among the parameters; -1 for none
    sd: float  # of the innovations
    weighed: bool  # whether the sd grows to that of the fitted innovations
    autocorrelated: bool
    output: Array  # (step,), spawning output, which the caller sets; the rest is working space
    d_output: Array
    deviations: Array  # (step,), of log recruits from the curve
    d_deviations: Array
    slopes: Array  # (step,), of the curve's logarithm by the parents' logarithm
    parents: Array
    found: Array  # the prior's value, its rho and its sd


def recruits_for(
    model: Model, at: Array, sd: float, *, on_curve: bool, weighed: bool, autocorrelated: bool
) -> Recruits:
    shape, steps = float(model.curve[0, 2]), len(at)
    flat = model.curve_kind == CONSTANT or (model.curve_kind == BEVERTON_HOLT and shape == 1)
    shares = model.spawning_shares[np.arange(steps) % model.steps]
    spawned = np.convolve(shares, np.repeat([0.0, 1.0], [model.lag, model.steps]))[:steps]
    return Recruits(  # type: ignore[call-arg]
        bool(on_curve and not flat), model.curve_kind, shape, model.lag, model.steps, shares,
        spawned, at, float(sd), bool(weighed), bool(autocorrelated), *np.zeros((6, steps)),
        np.zeros(3),
    )  # fmt: skip


def fitted_prior(s: Recruits) -> dict[str, float]:
    """What the latest evaluation estimated of the prior."""
    estimated = {"recruitment_rho": s.autocorrelated, "recruitment_sd": s.weighed}
    return {name: float(s.found[i]) for i, name in enumerate(estimated, 1) if estimated[name]}


@inner()
def _from_curve(s: Recruits, b0: float) -> None:
    """Put ln g(S / B0) in `deviations`. Parents are a year's mean output, lagged."""
    for t in range(len(s.at)):
        parents, relative, slope = 0.0, 1.0, 0.0
        for past in range(max(t - s.lag - s.steps + 1, 0), t - s.lag + 1 if s.at[t] >= 0 else 0):
            parents += s.spawning_shares[past] * s.output[past]
        if parents > 0:
            depletion = parents / (s.spawned[t] * b0)
            relative = relative_recruits(s.kind, s.shape, depletion)
            more = relative_recruits(s.kind, s.shape, depletion * (1 + _NUDGE))
            slope = (more - relative) / (_NUDGE * relative)
        s.parents[t], s.deviations[t], s.slopes[t] = parents, relative, slope
    for t in range(len(s.at)):
        s.deviations[t] = log(s.deviations[t])


@inner()
def _autoregression(s: Recruits) -> float:
    """The deviations' negative log-likelihood. Sets `d_deviations`."""
    first = last = squares = lagged = earlier = 0.0
    count = 0
    for t in range(len(s.at)):
        if s.at[t] >= 0:
            now = s.deviations[t]
            first = now if count == 0 else first
            squares, lagged, earlier = squares + now**2, lagged + now * last, earlier + last**2
            last, count = now, count + 1
    usual = rho = misfit = 0.0
    variance = s.sd**2
    if s.autocorrelated:
        usual, strength = _RHO, variance / _RHO_SD**2
        rho = min(max((lagged + strength * usual) / (earlier + strength), 0.0), HIGHEST_RHO)
        misfit = ((rho - usual) / _RHO_SD) ** 2 / 2
    # The first has no forerunner, so has the variance of the series at the usual rho.
    misfit += (squares - 2 * rho * lagged + rho**2 * earlier - (usual * first) ** 2) / variance / 2
    value, weight = weigh(misfit, float(count) if s.weighed else 0.0)
    before, precision = -1, weight / variance
    for t in range(len(s.at)):
        if s.at[t] >= 0 and before < 0:
            s.d_deviations[t], before = precision * (1 - usual**2) * first, t
        elif s.at[t] >= 0:
            pull = precision * (s.deviations[t] - rho * s.deviations[before])
            s.d_deviations[before] -= rho * pull
            s.d_deviations[t], before = pull, t
    s.found[0], s.found[1], s.found[2] = value, rho, s.sd / math.sqrt(weight)
    return value


@inner(inline=False)
def recruitment_prior(
    s: Recruits, centre: float, b0: float, x: Array, gradient: Array
) -> tuple[float, float, float]:
    """The prior on each x - `centre`, which is ln(R / R0). Sets `d_output`.

    Gives its value, and its derivatives by `centre` and by ln B0.
    """
    s.deviations[:] = 0.0
    s.d_output[:] = 0.0
    if s.depend:
        _from_curve(s, b0)
    for t in range(len(s.at)):
        if s.at[t] >= 0:
            s.deviations[t] = x[s.at[t]] - centre - s.deviations[t]
    value, d_centre, d_log_b0 = _autoregression(s), 0.0, 0.0
    for t in range(len(s.at)):
        if s.at[t] < 0:
            continue
        gradient[s.at[t]] += s.d_deviations[t]
        d_centre -= s.d_deviations[t]
        if s.depend and s.parents[t] > 0:
            pull = s.slopes[t] * s.d_deviations[t]
            d_log_b0 += pull
            for past in range(max(t - s.lag - s.steps + 1, 0), t - s.lag + 1):
                s.d_output[past] -= pull * s.spawning_shares[past] / s.parents[t]
    return value, d_centre, d_log_b0
