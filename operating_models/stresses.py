"""Ways for the future to go wrong. Each is called on a stock or a fishery, and gives a copy.

A stress adds to what the stock already has. History stays as it was, and no estimator is told.
B0 and the reference points stay too, unless the stock has `reference_years="each"`.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from operating_models.arrays import by, product, settle
from operating_models.components import StressedBiology, usual_values
from operating_models.deviations import Scaled
from operating_models.errors import (
    InputError,
    check_choice,
    check_number,
    check_range,
    check_scale,
    check_whole,
)
from operating_models.fishery import Fishery
from operating_models.sampling import Index
from operating_models.stock import Stock

__all__ = [
    "ElNino",
    "HyperstableCpue",
    "MortalityJump",
    "RecruitmentFailure",
    "RegimeShift",
    "UnreportedCatch",
]


class _Stress:
    def __call__(self, scenario: Stock | Fishery) -> Any:
        if isinstance(scenario, Fishery):
            return Fishery(tuple(map(self._apply, scenario.stocks)), scenario.correlation)
        if not isinstance(scenario, Stock):
            raise InputError(f"a stress is called on a Stock or a Fishery, not {scenario!r}")
        return self._apply(scenario)

    def _apply(self, stock: Stock) -> Stock:
        raise NotImplementedError


@dataclass(frozen=True)
class _Spell(_Stress):
    """Something is multiplied by `factor` from `year`, by default the first after history."""

    factor: float
    year: int | None = None

    def __post_init__(self) -> None:
        check_range("factor", self.factor, above=0)
        check_scale(factor=self.factor)
        if self.year is not None:
            check_whole("year", self.year)
        if (duration := getattr(self, "duration", None)) is not None:
            check_whole("duration", duration, 1)

    def _first(self, stock: Stock) -> int:
        first = stock.last_year + 1 if self.year is None else self.year
        _check_future(stock, first)
        return first


@dataclass(frozen=True)
class MortalityJump(_Spell):
    """A stress: natural mortality is multiplied, for some years or for good.

    Parameters
    ----------
    factor
        Multiplies M.
    year
        The first year. By default the first after history, and it cannot be earlier.
    duration
        The number of years. By default it never ends.
    ages
        The (youngest, oldest) ages struck, as when a predator eats young fish. By default all.

    Examples
    --------
    >>> squid = mse.stresses.MortalityJump(2, year=2003)(mse.load_stock("chilean_hake"))
    """

    duration: int | None = None
    ages: tuple[float, float] | None = None

    def _apply(self, stock: Stock) -> Stock:
        biology, first = stock.biology, self._first(stock)
        if self.ages is not None and np.shape(self.ages) != (2,):
            raise InputError(f"ages must be (youngest, oldest), not {self.ages!r}")
        youngest, oldest = self.ages or (0, math.inf)
        struck = (biology.ages >= youngest) & (biology.ages <= oldest)
        if not struck.any():
            raise InputError(f"{stock.name} has no ages from {youngest:g} to {oldest:g}")
        years = np.arange(stock.first_year, first + (self.duration or 0) + 1)
        during = (years >= first) & (years < first + (self.duration or math.inf))
        jump = by(np.where(np.outer(during, struck), self.factor, 1.0), "year", "age")
        if isinstance(biology, StressedBiology):
            jump = product(biology.mortality_factor, jump)
        stressed = StressedBiology(**usual_values(biology), mortality_factor=jump)
        return replace(stock, biology=stressed)


@dataclass(frozen=True)
class RecruitmentFailure(_Spell):
    """A stress: recruitment fails for some years.

    Parameters
    ----------
    factor
        Multiplies the recruits.
    year
        The first year. By default the first after history, and it cannot be earlier.
    duration
        The number of years.

    Examples
    --------
    >>> failure = mse.stresses.RecruitmentFailure(0.2)(mse.load_stock("ecuador_botella"))
    """

    factor: float = 0.2
    duration: int = 3

    def _apply(self, stock: Stock) -> Stock:
        first = self._first(stock)
        return _scaled(stock, self.factor, years=tuple(range(first, first + self.duration)))


@dataclass(frozen=True)
class RegimeShift(_Spell):
    """A stress: recruitment moves to another level for good.

    Parameters
    ----------
    factor
        Multiplies the recruits.
    year
        The first year. By default the first after history, and it cannot be earlier.

    Examples
    --------
    >>> poor = mse.stresses.RegimeShift(0.7, year=2022)(mse.load_stock("ecuador_botella"))
    """

    def _apply(self, stock: Stock) -> Stock:
        return _scaled(stock, self.factor, since=self._first(stock))


@dataclass(frozen=True)
class ElNino(_Stress):
    """A stress: recruitment fails in single years, given or random.

    Random years are the same for all stocks, and for all scenarios with the same `every`.

    Parameters
    ----------
    factor
        Multiplies the recruits of those years.
    every
        One year in this many is struck, at random.
    years
        The years that are struck, in place of `every`.

    Examples
    --------
    >>> warm = mse.stresses.ElNino(0.3, every=5)(mse.load_stock("ecuador_botella"))
    """

    factor: float = 0.3
    every: float | None = None
    years: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_number("factor", self.factor, above=0)
        check_scale(factor=self.factor)
        settle(self, years=tuple(np.ravel(self.years).tolist()))
        if (self.every is None) == (not self.years):
            raise InputError("ElNino needs one of every and years, as in ElNino(0.3, every=5)")
        if self.every is not None:
            check_number("every", self.every, at_least=1)
        for year in self.years:
            check_whole("an El Niño year", year)

    def _apply(self, stock: Stock) -> Stock:
        if self.every is not None:
            return _scaled(stock, self.factor, chance=1 / self.every)
        _check_future(stock, min(self.years))
        return _scaled(stock, self.factor, years=self.years)


@dataclass(frozen=True)
class UnreportedCatch(_Stress):
    """A stress: from the first year of management, fleets take more than the data show.

    Parameters
    ----------
    share
        The hidden catch, as a share of the reported. It adds to any that the stock has.

    Examples
    --------
    >>> hidden = mse.stresses.UnreportedCatch(0.2)(mse.load_stock("ecuador_botella"))
    """

    share: float

    def __post_init__(self) -> None:
        check_number("share", self.share, at_least=0)
        check_scale(share=self.share)

    def _apply(self, stock: Stock) -> Stock:
        unreported = stock.implementation.unreported + self.share
        return replace(stock, implementation=replace(stock.implementation, unreported=unreported))


@dataclass(frozen=True)
class HyperstableCpue(_Stress):
    """A stress: CPUE falls more slowly than the stock.

    Simulated past data change too. A real series goes on from the level at which it ended.

    Parameters
    ----------
    power
        Multiplies the power with which the index follows abundance.
    index
        The name of one index. By default, every CPUE.

    Examples
    --------
    >>> stable = mse.stresses.HyperstableCpue(0.5)(mse.load_stock("ecuador_botella"))
    """

    power: float = 0.5
    index: str | None = None

    def __post_init__(self) -> None:
        check_number("power", self.power, above=0)
        check_scale(power=self.power)

    def _apply(self, stock: Stock) -> Stock:
        indices = stock.sampling.indices
        names = [index.name for index in indices]
        if self.index is not None:
            check_choice(f"an index of {stock.name}", self.index, names)
        chosen = [self.index] if self.index else [i.name for i in indices if i.selectivity is None]
        if not chosen:
            raise InputError(f"{stock.name} has no CPUE; name one of its indices: {names}")
        indices = tuple(self._bend(i) if i.name in chosen else i for i in indices)
        return replace(stock, sampling=replace(stock.sampling, indices=indices))

    def _bend(self, index: Index) -> Index:
        """Real data keep their power, or the index would jump where they end."""
        real = index.real_hyperstability or index.hyperstability
        power = index.hyperstability * self.power
        return replace(index, hyperstability=power, real_hyperstability=real)


def _scaled(stock: Stock, factor: float, **when: object) -> Stock:
    deviations = Scaled(stock.recruitment.deviations, factor, **when)  # type: ignore[arg-type]
    return replace(stock, recruitment=replace(stock.recruitment, deviations=deviations))


def _check_future(stock: Stock, year: int) -> None:
    if year <= stock.last_year:
        raise InputError(
            f"a stress cannot begin in {year}: {stock.name}'s history runs to {stock.last_year}"
        )
