"""From the end of an age-structured fit to the advice period: recruits to come, and fishing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from estimators.fitting.projection import PopulationEstimate
from estimators.period import Pending, Period
from operating_models.arrays import Array, ratio, settle
from operating_models.deviations import autoregress
from operating_models.dynamics.model import Model
from operating_models.dynamics.population import Population
from operating_models.dynamics.reference_points import ReferencePoints
from operating_models.dynamics.step import advance
from operating_models.errors import InputError, check_choice, check_whole
from operating_models.numerics.compiled import kernel
from operating_models.stock_recruit import relative_recruits

HIGHEST_RHO = 0.95


@dataclass(frozen=True, kw_only=True)
class ShortTermForecast:
    """How an age-structured estimator gets from its last data to the advice period.

    Recruits that no data have seen are those of the estimator's stock-recruit curve, times a
    factor that comes from how far its fitted recruits were from that curve.

    Parameters
    ----------
    recruits
        The factor. "geometric mean" and "mean" are those of the past. "autocorrelated" starts from
        the last year class, and fades to the geometric mean as fast as past departures did.
        None is the estimator's own choice.
    recruit_years
        The years that the means are taken over: a number of latest years, such as 10, or the first
        and the last, such as ``(1998, 2014)``. ``(1998, None)`` runs to the end of the data.
        By default, all years. Reference points always use all.
    intermediate_year
        The fishing assumed between the last known catch and the advice period. With "quota", the
        advice already given is taken. With "status quo", F stays as in the last year of data.

    Examples
    --------
    >>> forecast = mse.ShortTermForecast(recruits="geometric mean", recruit_years=10)
    >>> method = mse.CatchAtAge(forecast=forecast)
    """

    recruits: str | None = None
    recruit_years: int | tuple[int, int | None] | None = None
    intermediate_year: str = "quota"

    def __post_init__(self) -> None:
        check_choice("recruits", self.recruits, (None, "autocorrelated", "geometric mean", "mean"))
        check_choice("intermediate_year", self.intermediate_year, ("quota", "status quo"))
        if isinstance(years := self.recruit_years, list | tuple):
            if len(years) != 2:
                raise InputError(f"recruit_years is a number of years or (first, last): {years!r}")
            check_whole("the first of recruit_years", years[0])
            if years[1] is not None:
                check_whole("the last of recruit_years", years[1], years[0])
            settle(self, recruit_years=tuple(years))
        elif years is not None:
            check_whole("recruit_years", years, 1)
            if years >= 1000:
                raise InputError(
                    f"recruit_years counts years; for {years} on, give ({years}, None)"
                )


def check_forecast(forecast: object) -> None:
    if not isinstance(forecast, ShortTermForecast | None):
        raise InputError(f"forecast must be an mse.ShortTermForecast, not {forecast!r}")


class Reconstructed(NamedTuple):
    """A fitted history on the population model. Its last steps may have a survey but no catch."""

    model: Model
    population: Population
    references: ReferencePoints
    first_year: int
    caught: int  # the first step after the last known catch
    seen: int  # the first step after all the data


@kernel()
def _on_curve(model: Model, parents: Array, out: Array) -> None:
    for r in range(len(out)):
        r0, b0, shape = model.curve[r, 0], model.curve[r, 1], model.curve[r, 2]
        for t in range(out.shape[1]):
            depletion = 1.0 if math.isnan(parents[r, t]) else parents[r, t] / b0
            relative = relative_recruits(model.curve_kind, shape, depletion)
            out[r, t] = r0 * model.recruit_shares[t % model.steps] * relative


def _chosen(forecast: ShortTermForecast, past: Reconstructed, arrivals: Array) -> Array:
    """Which arrivals lie in the `recruit_years`."""
    steps, years = past.model.steps, forecast.recruit_years
    if not isinstance(years, tuple):
        return arrivals >= (past.caught - years * steps if years else 0)
    year = past.first_year + arrivals // steps
    chosen = (year >= years[0]) & (year <= (year[-1] if years[1] is None else years[1]))
    if not chosen.any():
        raise InputError(f"recruit_years is {years}, but the data cover {year[0]}-{year[-1]}")
    return chosen


class _Outlook:
    """Log departures from the curve: the fitted ones, and the AR(1) that continues them."""

    def __init__(self, forecast: ShortTermForecast, past: Reconstructed) -> None:
        model, self.seen = past.model, past.seen
        self.arrives = model.recruit_shares > 0
        curve = np.empty((len(past.population.draw), past.seen))
        _on_curve(model, past.population.parents, curve)
        recruits = past.population.recruits[:, : past.seen]
        self.fitted = ratio(recruits, curve, 1.0)
        arrivals = np.flatnonzero(self.arrives[np.arange(past.seen) % model.steps])
        chosen = arrivals[_chosen(forecast, past, arrivals)]
        # `take` keeps rows contiguous, so that their sums round alike in any batch.
        logs = np.log(np.maximum(self.fitted, 1e-6))
        self.level = logs.take(chosen, axis=1).mean(axis=1)
        logs = logs.take(arrivals, axis=1)
        about = logs - logs.mean(axis=1, keepdims=True)
        squares, self.rho = (about**2).sum(axis=1), np.zeros(len(logs))
        if forecast.recruits == "autocorrelated":
            lagged = (about[:, 1:] * about[:, :-1]).sum(axis=1)
            self.rho = np.clip(ratio(lagged, squares), 0, HIGHEST_RHO)
        elif forecast.recruits == "mean" and forecast.recruit_years is None:
            self.level[:] = 0.0  # that is how the curve was fitted
        elif forecast.recruits == "mean":
            totals = (values.take(chosen, axis=1).sum(axis=1) for values in (recruits, curve))
            self.level = np.log(np.maximum(ratio(next(totals), next(totals), 1.0), 1e-6))
        self.last = logs[:, -1] - self.level
        self.sd = np.sqrt(squares / max(len(arrivals) - 1, 1) * (1 - self.rho**2))

    def factors(self, start: int, stop: int, surprises: Array) -> Array:
        """By (replicate, step). `surprises` are the coming arrivals' standard normal errors."""
        arrives = self.arrives[np.arange(self.seen, max(stop, self.seen)) % len(self.arrives)]
        errors = np.zeros((len(self.sd), arrives.sum()))
        errors[:, : surprises.shape[1]] = self.sd[:, None] * surprises[:, : errors.shape[1]]
        coming = np.ones((len(errors), len(arrives)))
        coming[:, arrives] = np.exp(self.level[:, None] + autoregress(self.last, self.rho, errors))
        return np.concatenate([self.fitted, coming], axis=1)[:, start:stop]


class ForecastEstimate(PopulationEstimate):
    """A fitted population at the end of its catches, with any recruits that were seen later."""

    def __init__(
        self,
        forecast: ShortTermForecast,
        past: Reconstructed,
        failed: Array,
        surprises: Array | None = None,
    ) -> None:
        self._forecast, self._past, self._outlook = forecast, past, _Outlook(forecast, past)
        self._surprises = np.zeros((len(failed), 0)) if surprises is None else surprises
        now, population = past.caught, past.population
        if now == past.seen:  # this step's recruits have joined already, at the curve's value
            population.multiplier[:, now:] = self._outlook.factors(now, now + 1, self._surprises)
            advance(past.model, population, now - 1, now)
        super().__init__(past.model, population, now, past.references, failed=failed)

    def surprised(self, surprises: Array) -> "ForecastEstimate":
        """The same, if the coming arrivals of recruits have these standard normal errors."""
        return ForecastEstimate(self._forecast, self._past, self.failed, surprises)

    def expect_recruits(self, state: Population) -> None:
        stop = state.origin + state.multiplier.shape[1]
        state.multiplier[:] = self._outlook.factors(state.origin, stop, self._surprises)

    def project_to(self, period: Period) -> None:
        """Steps with neither a catch nor advice, as in a gap of real data, are status quo."""
        by_quota = self._forecast.intermediate_year == "quota"
        advised = tuple(each for each in period.pending if by_quota and each.start >= self._now)
        until = advised[0].start if advised else period.start
        if until > self._now:
            advised = (Pending(self._now, until, np.full(len(self.f), np.inf), self.f), *advised)
        super().project_to(period._replace(pending=advised))
