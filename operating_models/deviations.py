"""How future recruitment departs from the stock-recruit curve.

A deviation is the logarithm of recruits over the curve's value. There is one for each step in
which recruits arrive, so an autocorrelation is between successive arrivals.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from operating_models.arrays import Array, Values, for_replicates, one_or_by_draw, settle
from operating_models.errors import (
    MOST_YEARS,
    InputError,
    check_number,
    check_range,
    check_scale,
    check_whole,
)
from operating_models.numerics.streams import Stream


class Arrivals(NamedTuple):
    """The history that future deviations continue, and the years they are wanted for."""

    past: Array  # deviations, (replicate, arrival)
    past_years: Array
    future_years: Array


class Deviations(ABC):
    @abstractmethod
    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        """Future deviations, (replicate, arrival). Asking for more leaves the first unchanged."""


def is_made_with(deviations: object, kind: type) -> bool:
    """Whether they are of this kind, or wrap such deviations at any depth."""
    within = getattr(deviations, "within", None)
    return isinstance(deviations, kind) or (within is not None and is_made_with(within, kind))


def settings_by_draw(deviations: object) -> dict[str, Array]:
    """Those of the deviations, at any depth, that have a value for each draw."""
    found = {name: np.atleast_1d(getattr(deviations, name)) for name in _by_draw(deviations)}
    within = getattr(deviations, "within", None)
    return found if within is None else found | settings_by_draw(within)


def for_some_draws(deviations: Any, draw: Array) -> Any:
    """A copy whose settings by draw, at any depth, are those of the draws given."""
    own = {name: getattr(deviations, name) for name in _by_draw(deviations)}
    changes: dict[str, Any] = {k: np.array(v)[draw % len(v)] for k, v in own.items() if np.ndim(v)}
    if (within := getattr(deviations, "within", None)) and settings_by_draw(within):
        changes["within"] = for_some_draws(within, draw)
    return replace(deviations, **changes) if changes else deviations


def _settle_by_draw(deviations: Deviations) -> None:
    for name in _by_draw(deviations):
        settle(deviations, **{name: one_or_by_draw(name, getattr(deviations, name))})


def _by_draw(deviations: object) -> tuple[str, ...]:
    if isinstance(deviations, Lognormal):
        return ("sigma", "rho", "mean")
    return ("slope", "sd", "level") if isinstance(deviations, Regression) else ()


def autoregress(start: Array, rho: Values, innovations: Array) -> Array:
    """x[t] = rho x[t-1] + innovations[t], along the second axis. `rho` may go by row."""
    out, rho = np.empty_like(innovations), np.ravel(rho)
    for i in range(innovations.shape[1]):
        start = out[:, i] = rho * start + innovations[:, i]
    return out


@dataclass(frozen=True)
class Lognormal(Deviations):
    """Recruitment deviations that are lognormal and autocorrelated.

    They continue from the last deviation of history. `sigma`, `rho` and `mean` are each one number,
    or one for each of the stock's draws.

    Parameters
    ----------
    sigma
        The marginal sd of the log deviations, and not that of their innovations.
    rho
        Their autocorrelation from one arrival of recruits to the next.
    bias_correction
        If true, the curve gives mean recruitment. If false, it gives the median.
    mean
        A shift on the log scale: recruits are multiplied by exp(`mean`).

    Examples
    --------
    >>> deviations = mse.Lognormal(sigma=0.6, rho=0.4)
    """

    sigma: Values
    rho: Values = 0.0
    bias_correction: bool = True
    mean: Values = 0.0

    def __post_init__(self) -> None:
        _settle_by_draw(self)
        check_range("sigma", self.sigma, at_least=0)
        check_scale(sigma=self.sigma)
        check_range("rho", self.rho, above=-1, below=1)
        check_range("mean", self.mean)

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        given = (self.sigma, self.rho, self.mean)
        sigma, rho, mean = (for_replicates(values, stream.replicates) for values in given)
        centre = mean - self.bias_correction * sigma**2 / 2
        innovations = sigma * np.sqrt(1 - rho**2) * stream.normal(0, len(arrivals.future_years))
        return centre + autoregress((arrivals.past[:, -1:] - centre)[:, 0], rho, innovations)


@dataclass(frozen=True)
class Regression(Deviations):
    """Recruitment deviations that are regressed on those of the year before (Payá et al. 1997).

    x[t] = level + slope (x[t-1] - level) + e, and recruits are the curve times exp(x + sd^2 / 2).
    `slope`, `sd` and `level` are each one number, or one for each of the stock's draws.

    Parameters
    ----------
    slope
        Of the regression, between -1 and 1.
    sd
        That of the innovations, e.
    level
        The log deviation on which the series settles.
    bounded
        Whether a year outside the replicate's historical range is drawn again.
    series
        With `bounded`, this many first arrivals are drawn again together, as Payá et al. did.
    tries
        The most times to draw again before giving up with an error.

    Examples
    --------
    >>> deviations = mse.Regression(slope=0.87, sd=0.18, bounded=True)
    """

    slope: Values
    sd: Values
    level: Values = 0.0
    bounded: bool = False
    series: int = 0
    tries: int = 1000

    def __post_init__(self) -> None:
        _settle_by_draw(self)
        check_range("slope", self.slope, above=-1, below=1)
        check_range("sd", self.sd, at_least=0)
        check_scale(sd=self.sd)
        check_range("level", self.level)
        check_whole("series", self.series, 0, MOST_YEARS)
        check_whole("tries", self.tries, 1)
        if self.series and not self.bounded:
            raise InputError("series only applies with bounded=True")

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        count = len(arrivals.future_years)
        level, sd = (for_replicates(v, stream.replicates) for v in (self.level, self.sd))
        shift, state = level + sd**2 / 2, (arrivals.past[:, -1:] - level)[:, 0]
        if not self.bounded:
            return shift + self._series(state, stream, 0, count, 0)
        bounds = (arrivals.past - shift).min(axis=1), (arrivals.past - shift).max(axis=1)
        blocks: list[Array] = []
        done = 0
        while done < count:
            length = max(self.series - done, 1)
            blocks.append(self._within(bounds, state, stream, done, length))
            state, done = blocks[-1][:, -1], done + length
        return shift + np.concatenate(blocks, axis=1)[:, :count]

    def _series(self, state: Array, stream: Stream, first: int, length: int, attempt: int) -> Array:
        slope, sd = (for_replicates(v, stream.replicates) for v in (self.slope, self.sd))
        return autoregress(state, slope, sd * stream.normal(first, length, attempt))

    def _within(
        self, bounds: tuple[Array, Array], state: Array, stream: Stream, first: int, length: int
    ) -> Array:
        out = np.empty((len(state), length))
        left = np.arange(len(state))
        for attempt in range(self.tries):
            out[left] = trial = self._series(state[left], stream.only(left), first, length, attempt)
            outside = (trial < bounds[0][left, None]) | (trial > bounds[1][left, None])
            left = left[outside.any(axis=1)]
            if not len(left):
                return out
        raise InputError(
            f"recruitment left its historical range in all {self.tries} tries for replicate "
            f"{stream.replicates[left[0]]}; raise tries, shorten series or set bounded=False"
        )


@dataclass(frozen=True)
class Resampled(Deviations):
    """Recruitment deviations that are drawn, with replacement, from those of history.

    Parameters
    ----------
    years
        The (first, last) years to draw from. By default all.
    block
        They are drawn in runs of this many, which keeps some autocorrelation. A run wraps from the
        last year to the first.
    smooth
        Whether each also gets a normal error, whose sd is Silverman's bandwidth. The future is then
        drawn from a kernel density of the past.

    Examples
    --------
    >>> deviations = mse.Resampled(years=(1998, 2017), block=3)
    """

    years: tuple[int, int] | None = None
    block: int = 1
    smooth: bool = False

    def __post_init__(self) -> None:
        check_whole("block", self.block, 1, MOST_YEARS)

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        pool, years = arrivals.past, arrivals.past_years
        if self.years is not None:
            first, last = self.years
            if not years[0] <= first <= last <= years[-1]:
                raise InputError(
                    f"cannot resample {first}-{last}: the history covers {years[0]}-{years[-1]}"
                )
            pool = pool[:, (years >= first) & (years <= last)]
        block, place = np.divmod(np.arange(len(arrivals.future_years)), self.block)
        # Runs are drawn by rank, so that correlated stocks have their good years together.
        totals = sum(np.roll(pool, -i, axis=1) for i in range(self.block))
        ranks = (stream.uniform(0, block[-1] + 1) * pool.shape[1]).astype(int)
        starts = np.take_along_axis(np.argsort(totals, axis=1, kind="stable"), ranks, axis=1)
        drawn = np.take_along_axis(pool, (starts[:, block] + place) % pool.shape[1], axis=1)
        if not self.smooth or pool.shape[1] < 2:
            return drawn
        pool = np.ascontiguousarray(pool)  # so that its sums round alike in any batch
        sd, quartiles = pool.std(axis=1, ddof=1), np.ptp(np.quantile(pool, [0.25, 0.75], axis=1), 0)
        bandwidth = 0.9 * np.minimum(sd, quartiles / 1.34) * pool.shape[1] ** -0.2
        return drawn + bandwidth[:, None] * stream.named("smooth").normal(0, drawn.shape[1])


@dataclass(frozen=True, eq=False)
class Regimes(Deviations):
    """Recruitment that switches at random among good and poor regimes.

    Parameters
    ----------
    levels
        Each regime's multiplier of the curve.
    duration
        How many years a regime lasts on average: one number, or one for each. It then gives way to
        any other with equal chance.
    start
        The regime in which history ends, counted from 0.
    within
        The deviations within a regime. By default there are none.

    Examples
    --------
    >>> deviations = mse.Regimes([1.5, 0.6], duration=15, start=1, within=mse.Lognormal(0.4))
    """

    levels: Values
    duration: Values
    start: int
    within: Deviations = Lognormal(0.0)

    def __post_init__(self) -> None:
        check_range("levels", self.levels, above=0)
        check_range("duration", self.duration, at_least=1)
        levels = np.array(self.levels, dtype=float, ndmin=1)
        if len(levels) < 2 or np.size(self.duration) not in (1, len(levels)):
            raise InputError("regimes need two or more levels, and one duration or one for each")
        check_whole("start", self.start)
        check_range("start", self.start, below=len(levels))
        settle(self, levels=levels, duration=np.full(len(levels), self.duration, dtype=float))

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        year = arrivals.future_years - arrivals.past_years[-1] - 1
        count, regimes = year[-1] + 1, len(self.levels)
        chance = stream.named("switch").uniform(0, count)
        jump = 1 + (stream.named("regime").uniform(0, count) * (regimes - 1)).astype(int)
        path = np.empty(chance.shape, dtype=int)
        state = np.full(len(chance), self.start)
        for i in range(count):
            leaves = chance[:, i] < 1 / self.duration[state]
            state = path[:, i] = (state + leaves * jump[:, i]) % regimes
        levels = np.log(self.levels)
        centred = arrivals._replace(past=arrivals.past - levels[self.start])
        return levels[path[:, year]] + self.within(centred, stream)


@dataclass(frozen=True)
class YearClasses(Deviations):
    """One deviation for all the recruits of a year, however many steps they arrive in.

    `within` goes by year, so its autocorrelation is between years, not arrivals.
    """

    within: Deviations

    def __post_init__(self) -> None:
        if not isinstance(self.within, Deviations):
            raise InputError(f"within must be deviations such as Lognormal, not {self.within!r}")

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        past_years = np.unique(arrivals.past_years)
        past = arrivals.past.reshape(len(arrivals.past), len(past_years), -1).mean(axis=2)
        future_years, place = np.unique(arrivals.future_years, return_inverse=True)
        return self.within(Arrivals(past, past_years, future_years), stream)[:, place]


@dataclass(frozen=True)
class Scaled(Deviations):
    """Other deviations, times `factor` in some `years`, `since` a year, or with a yearly `chance`.

    The factor does not enter their autocorrelation, so recruitment recovers as soon as it lifts.
    """

    within: Deviations
    factor: float
    years: tuple[int, ...] = ()
    since: int | None = None
    chance: float = 0.0

    def __post_init__(self) -> None:
        check_number("factor", self.factor, above=0)
        check_number("chance", self.chance, at_least=0, at_most=1)

    def __call__(self, arrivals: Arrivals, stream: Stream) -> Array:
        years = arrivals.future_years
        struck = np.isin(years, self.years) | (self.since is not None and years >= self.since)
        if self.chance:
            # Not a part of this stock's stream, since the climate is everyone's.
            climate = Stream(stream.seed, stream.replicates, "climate")
            luck = climate.uniform(years[0], years[-1] - years[0] + 1)
            struck = struck | (luck[:, years - years[0]] < self.chance)
        return self.within(arrivals, stream) + math.log(self.factor) * struck
