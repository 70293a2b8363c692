"""ICES's rfb, rb and chr rules, for stocks with an index and no assessment (Fischer et al. 2021).

Each multiplies by a safeguard, b = min(1, index / trigger). While b is under 1, the procedure's
limit on change lapses. What is not given is taken from the data at the first decision, and kept.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from estimators.estimate import Estimate
from estimators.indicators import check_years, known_mean, latest
from harvest_rules.advice import Advice
from operating_models.arrays import Array, Values, ratio
from operating_models.errors import InputError, check_choice, check_number, check_whole

_OVER_LOWEST = 1.4  # the trigger, over the lowest index seen
_POOLED_YEARS = 5


@dataclass(frozen=True)
class Rb:
    """The last advice times the index's trend r, the safeguard b and a multiplier.

    r is the mean of the last two years over that of the three before. ICES advises for two years,
    within ``max_change=(0.3, 0.2)``.

    Parameters
    ----------
    multiplier
        The precautionary multiplier.
    trigger
        The index below which the safeguard acts. By default 1.4 times its lowest value.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.Rb(), mse.NoModel(), interval=2, max_change=(0.3, 0.2))
    """

    multiplier: float = 0.5
    trigger: float | None = None

    def __post_init__(self) -> None:
        _check(self, "multiplier", "trigger")

    def __call__(self, estimate: Estimate) -> Advice:
        return _guarded(self, estimate, estimate.last_catch * _trend(estimate))


@dataclass(frozen=True)
class Rfb:
    """The last advice times the trend r, a proxy f for FMSY over F, the safeguard and a multiplier.

    f is the last year's mean length of the catch, from the length `lc` up, over a reference length.
    ICES advises for two years, within ``max_change=(0.3, 0.2)``.

    Parameters
    ----------
    linf
        The asymptotic length. The reference length is 0.75 `lc` + 0.25 `linf`.
    multiplier
        ICES uses 0.95 where the growth rate k is under 0.2 a year, and 0.9 up to 0.32.
    trigger
        The index below which the safeguard acts. By default 1.4 times its lowest value.
    lc
        The length at first capture. By default, the first bin with half the fish of the fullest,
        over the last five years.
    reference_length
        A reference length of your own, in place of `linf`.
    length_index
        The name of an index of mean length, to use in place of the length compositions.
    scales
        "advice" scales the last advice, and "catch" the last catch in the data.

    Examples
    --------
    >>> rule = mse.Rfb(linf=60)
    >>> procedure = mse.Procedure(rule, mse.NoModel(), interval=2, max_change=(0.3, 0.2))
    """

    linf: float | None = None
    multiplier: float = 0.95
    trigger: float | None = None
    lc: float | None = None
    reference_length: float | None = None
    length_index: str | None = None
    scales: str = "advice"

    def __post_init__(self) -> None:
        _check(self, "linf", "multiplier", "trigger", "lc", "reference_length")
        check_choice("scales", self.scales, ("advice", "catch"))
        if self.linf is None and self.reference_length is None:
            raise InputError("Rfb needs linf, or a reference_length")

    def __call__(self, estimate: Estimate) -> Advice:
        if self.scales == "advice":
            last = estimate.last_catch
        else:
            estimate.show(last_catch=(last := latest(estimate.catches) * estimate.duration))
        r, f = _trend(estimate), latest(_length_ratio(self, estimate))
        if np.isnan(f).any():
            raise InputError("Rfb finds no mean length in the data; is lc in the lengths' unit?")
        estimate.show(f=f)
        return _guarded(self, estimate, last * r * f)


@dataclass(frozen=True)
class Chr:
    """A constant harvest rate: the index times a rate, the safeguard b and a multiplier.

    ICES advises each year, within ``max_change=(0.3, 0.2)``.

    Parameters
    ----------
    rate
        Tonnes a year for each unit of the index, or the (first, last) years whose mean catch over
        index it is. By default, the years in which mean length was above the reference length.
    multiplier
        The precautionary multiplier.
    trigger
        The index below which the safeguard acts. By default 1.4 times its lowest value.
    years
        The index is the mean of this many last years.
    linf, lc, reference_length, length_index
        As in `Rfb`. They are needed only if there is no `rate`.

    Examples
    --------
    >>> procedure = mse.Procedure(mse.Chr(rate=(2010, 2015)), mse.NoModel(), max_change=(0.3, 0.2))
    """

    rate: float | tuple[int, int] | None = None
    multiplier: float = 0.5
    trigger: float | None = None
    years: int = 1
    linf: float | None = None
    lc: float | None = None
    reference_length: float | None = None
    length_index: str | None = None

    def __post_init__(self) -> None:
        _check(self, "linf", "multiplier", "trigger", "lc", "reference_length")
        check_whole("years", self.years, 1)
        if self.rate is None and self.linf is None and self.reference_length is None:
            raise InputError("Chr needs a rate, or linf or a reference_length to find one by")
        if np.ndim(cast(Values, self.rate)):
            check_years("rate, if it is not a number,", self.rate)
        else:
            _check(self, "rate")

    def __call__(self, estimate: Estimate) -> Advice:
        rate: Values = self.rate
        if rate is None or np.ndim(rate):
            years = estimate.data_years
            if rate is None:
                chosen = _length_ratio(self, estimate) > 1
            else:
                chosen = (years >= rate[0]) & (years <= rate[1])
            rates = np.where(chosen, ratio(estimate.catches, estimate.index, np.nan), np.nan)
            rate = estimate.recall("rate", known_mean(rates))
            if np.isnan(rate).any():
                which = self.rate or "in which mean length was above the reference"
                raise InputError(f"Chr finds no catch and index in years {which}; give it a rate")
        estimate.show(rate=rate)
        catch = latest(estimate.index, self.years) * rate * estimate.duration
        return _guarded(self, estimate, catch, self.years)


def _check(rule: object, *names: str) -> None:
    for name in names:
        if (value := getattr(rule, name)) is not None:
            check_number(name, value, above=0)


def _trend(estimate: Estimate) -> Array:
    if np.isnan(latest(estimate.index, len(estimate.data_years), 2)).any():
        raise InputError("the trend r needs an index that spans three years or more")
    r = np.nan_to_num(ratio(latest(estimate.index, 2), latest(estimate.index, 3, 2), 1.0), nan=1.0)
    estimate.show(r=r)
    return r


def _guarded(rule: Rb | Rfb | Chr, estimate: Estimate, catch: Array, years: int = 1) -> Advice:
    index, trigger = latest(estimate.index, years), rule.trigger
    if np.isnan(index).any():
        raise InputError(f"{type(rule).__name__} needs an index with a value before its first use")
    level = trigger or estimate.recall("trigger", _OVER_LOWEST * np.nanmin(estimate.index, axis=1))
    b = np.minimum(ratio(index, level, 1.0), 1)
    estimate.show(index=index, trigger=level, b=b, multiplier=rule.multiplier)
    return Advice(catch * b * rule.multiplier, lapse=b < 1)


def _length_ratio(rule: Rfb | Chr, estimate: Estimate) -> Array:
    """Mean length over the reference length, by (replicate, year)."""
    lc: Values = rule.lc
    if lc is None and not (rule.length_index and rule.reference_length):
        lc = estimate.recall("lc", _first_capture(estimate))
    if rule.length_index:
        check_choice("length_index", rule.length_index, estimate.indices)
        mean = estimate.indices[rule.length_index]
    else:
        bins = estimate.observations.length_bins
        shares = estimate.lengths * (bins >= np.reshape(lc, (-1, 1, 1)) - 1e-9)
        mean = ratio((shares * bins).sum(axis=2), shares.sum(axis=2), np.nan)
    reference = rule.reference_length or 0.75 * lc + 0.25 * (rule.linf or 0)
    estimate.show(lc=lc, mean_length=latest(mean), reference_length=reference)
    return mean / np.reshape(reference, (-1, 1))


def _first_capture(estimate: Estimate) -> Array:
    by_bin = np.moveaxis(estimate.lengths, 2, 0)
    pooled = np.stack([latest(shares, _POOLED_YEARS) for shares in by_bin], axis=1)
    first = (pooled >= pooled.max(axis=1, keepdims=True) / 2).argmax(axis=1)
    return np.asarray(estimate.observations.length_bins[first])
