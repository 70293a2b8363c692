"""Lengths, weights and the age-length key, from a biology and a method's settings."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from estimators.fitting.cohorts import by_step
from estimators.fitting.method import Compared
from estimators.lengths.kernel import GROWTH, Growth
from estimators.lengths.life_history import LifeHistory
from operating_models.arrays import Array, align, by, ratio
from operating_models.components import ages_every_step
from operating_models.dynamics.growth import length_key, logistic, von_bertalanffy
from operating_models.dynamics.model import table
from operating_models.errors import InputError
from operating_models.simulation.assumed import Assumed

_SD_SLOPE = 0.1
_MOST_STRAYS = 0.02
_CURVE_TOLERANCE = 0.02  # how closely a stock's lengths must follow a curve to be replaced by it


class Sizes:
    """Lengths and weights at age: the biology's own, or a curve's where a setting asks for one."""

    def __init__(self, settings: LifeHistory, nominal: Assumed, bins: Array | None) -> None:
        if bins is None:
            raise InputError(f"{type(settings).__name__} needs length compositions; there are none")
        gaps = np.diff(bins)
        if not len(gaps) or gaps[0] <= 0 or not np.allclose(gaps, gaps[0]):
            raise InputError("length_bins must be two or more midpoints that rise evenly")
        self.nominal, self.bins, biology = nominal, bins, nominal.biology
        self._steps, self._ages = biology.steps_per_year, len(biology.ages)
        self.estimated = any(settings.estimate.get(name) for name in GROWTH)
        self.at_length = _at_length(settings, bins)
        own = {name: v for name in GROWTH if (v := getattr(settings, name)) is not None}
        has_lengths = biology.length is not None and biology.length_sd is not None
        seasonal = not ages_every_step(biology) and not (
            has_lengths and biology.length.shape[2] == 1
        )
        seasons = np.arange(self._steps if seasonal else 1) / self._steps
        self.elapsed = biology.ages - biology.ages[0] + seasons[:, None]
        self.is_curve = bool(own) or self.estimated or not has_lengths
        self.values = np.ones(len(GROWTH))
        if self.is_curve:
            if len(own) < len(GROWTH):
                own = (self._curve_of_biology() if has_lengths else self._defaults(own)) | own
            self.values = np.array([own[name] for name in GROWTH], dtype=float)
            if own["first_length"] >= own["linf"]:
                raise InputError(f"linf, {own['linf']:g}, must be above first_length")
            if not own["sd_intercept"] + own["sd_slope"] > 0:
                raise InputError("sd_intercept or sd_slope must be above 0")
            self.rows = np.arange(self._steps) % len(seasons)
            self.mean, self.sd = (each[0] for each in self.lengths(self.values[None]))
        else:
            pair = np.broadcast_arrays(*align(biology.length, biology.length_sd))
            both = np.concatenate([table(v, self._steps, 1, self._ages)[0] for v in pair], axis=1)
            distinct, rows = np.unique(both, axis=0, return_inverse=True)
            self.rows, (self.mean, self.sd) = rows.ravel(), np.hsplit(distinct, 2)
        self.key = length_key(self.mean, self.sd, bins)
        if not self.key.any():
            raise InputError(
                f"no fish of {self.mean.min():.3g} to {self.mean.max():.3g} falls in the length "
                f"bins, {bins[0]:g} to {bins[-1]:g}; are the units the same?"
            )
        self.assumptions = self._assume(self.mean[None], self.sd[None])

    def given(self, settings: LifeHistory) -> list[tuple[str, float, float]]:
        """The growth's quantities, for `quantities_for`."""
        pairs = zip(GROWTH, self.values, strict=True)
        return [(name, value, settings.estimate.get(name, 0.0)) for name, value in pairs]

    @property
    def maturing_class(self) -> int:
        """The first age class whose maturity is half the highest."""
        maturity = self.assumptions.biology.maturity[0, 0].mean(axis=(0, 1))
        return int(np.argmax(maturity >= maturity.max() / 2))

    def row_at(self, steps: int) -> Array:
        return by_step(self.rows[None], steps, self._steps)

    def lengths(self, values: Array) -> tuple[Array, Array]:
        """Mean length and its sd by (draw, row, age), given the quantities by draw."""
        if not self.is_curve:
            return self.mean[None], self.sd[None]
        linf, k, first, intercept, slope = values.T[: len(GROWTH), :, None, None]
        mean = first + von_bertalanffy(self.elapsed, linf - first, k)
        return mean, intercept + slope * mean

    def assumed(self, values: Array) -> Assumed:
        """The assumptions, with a draw for each row of quantities if growth is estimated."""
        return self._assume(*self.lengths(values)) if self.estimated else self.assumptions

    def growth(self) -> Growth:
        half, shape = (self.bins[1] - self.bins[0]) / 2, self.mean.shape
        return Growth(
            estimated=self.estimated,
            elapsed=self.elapsed,
            edges=np.append(self.bins - half, self.bins[-1] + half),
            at_length=self.at_length,
            mean=np.array(self.mean, order="C"),
            key=np.array(self.key, order="C"),
            per_fish=np.zeros((2, *shape)),
            slopes=np.zeros((2, *self.key.shape)),
            d_mean=np.zeros(shape),
            d_key=np.zeros(self.key.shape),
            d_per_fish=np.zeros((2, *shape)),
        )

    def compare(self, name: str, counts: Array, fish: Array) -> Compared:
        """Counts against the expected fish at length, both by (step, bin)."""
        size = counts.sum(axis=1)
        observed, expected = ratio(counts, size[:, None], np.nan), ratio(fish.T, fish.sum(axis=1))
        return Compared(name, "length", observed, expected.T, size, self.bins)

    def warnings(self, values: Array, counts: Array) -> list[str]:
        """Signs that the growth at one row of `values` and the `counts`, (..., bin), disagree."""
        (mean, sd), half = self.lengths(values), (self.bins[1] - self.bins[0]) / 2
        found, fish = [], counts.reshape(-1, len(self.bins)).sum(axis=0)
        if mean.max() > self.bins[-1] + half:
            found.append(
                f"the length bins end at {self.bins[-1] + half:g}, below the oldest fish's mean of "
                f"{mean.max():.3g}; lengths are cut at the last bin, so add empty ones"
            )
        least, most = max((mean - 3 * sd).min(), 0), (mean + 3 * sd).max()
        strays = fish[(self.bins + half < least) | (self.bins - half > most)].sum()
        if strays > _MOST_STRAYS * fish.sum():
            found.append(
                f"{strays / fish.sum():.0%} of the fish lie outside the lengths that the growth "
                f"allows, {least:.3g} to {most:.3g}; check the growth and the units"
            )
        return found

    def _assume(self, mean: Array, sd: Array) -> Assumed:
        def on_axes(values: Array) -> Array:
            by_year = values[:, self.rows].reshape(len(values), -1, self._steps, self._ages)
            return by(by_year, "draw", "year", "step", "age")

        changes: dict[str, Any] = {}
        catch_weight = self.nominal.catch_weight
        if self.is_curve:
            changes |= {"length": on_axes(mean), "length_sd": on_axes(sd)}
        if len(self.at_length):
            key = length_key(mean, sd, self.bins)
            weight, mature = (on_axes((key * each).sum(axis=-1)) for each in self.at_length)
            changes |= {"weight": weight, "maturity": np.minimum(ratio(mature, weight), 1.0)}
            changes["fecundity"], catch_weight = None, weight
        biology = self.nominal.biology_with(**changes)
        return replace(self.nominal, biology=biology, catch_weight=catch_weight)

    def _defaults(self, own: dict[str, float]) -> dict[str, float]:
        if "linf" not in own or "k" not in own:
            raise InputError("the biology has no lengths at age, so give the settings linf and k")
        first_age = max(self.nominal.biology.ages[0], 0.5 / self._steps)
        first = float(von_bertalanffy(first_age, own["linf"], own["k"]))
        slope = 0.0 if own.get("sd_intercept") else _SD_SLOPE
        return {"first_length": first, "sd_intercept": 0.0, "sd_slope": slope}

    def _curve_of_biology(self) -> dict[str, float]:
        """The curve that the last year's lengths follow, by Ford and Walford's regression."""
        biology = self.nominal.biology
        mean, sd = (
            table(v[:, -1:], self._steps, 1, self._ages)[0, : len(self.elapsed)]
            for v in (biology.length, biology.length_sd)
        )
        if self._ages > 2 and np.ptp(mean[0, :-1]) > 0:
            kept, gain = np.polyfit(mean[0, :-1], mean[0, 1:], 1)
            slope, intercept = np.polyfit(mean.ravel(), sd.ravel(), 1).round(9).clip(min=0)
            if 0 < kept < 1:
                linf, k = gain / (1 - kept), -math.log(kept) / self.elapsed[0, 1]
                curve = mean[0, 0] + von_bertalanffy(self.elapsed, linf - mean[0, 0], k)
                if np.allclose([curve, intercept + slope * curve], [mean, sd], _CURVE_TOLERANCE):
                    return dict(zip(GROWTH, (linf, k, mean[0, 0], intercept, slope), strict=True))
        raise InputError(
            "the biology's lengths do not follow a von Bertalanffy curve, so to change or estimate "
            f"growth give all of {', '.join(GROWTH)}"
        )


def _at_length(settings: LifeHistory, bins: Array) -> Array:
    if settings.length_weight is None and settings.maturity_length is None:
        return np.zeros((0, len(bins)))
    if settings.length_weight is None or settings.maturity_length is None:
        raise InputError("give length_weight and maturity_length together")
    (scale, power), (half, most) = settings.length_weight, settings.maturity_length
    weight = scale * np.maximum(bins, 0.0) ** power
    return np.stack([weight, weight * logistic(bins, half, most - half)])
