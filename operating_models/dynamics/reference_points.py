"""Reference points, solved for each draw. Every F is per year; one that does not exist is NaN."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.cohort import mean_alive, sum_of, survival
from operating_models.dynamics.equilibrium import (
    equilibrium,
    equilibrium_recruits,
    per_recruit,
    room_for,
)
from operating_models.dynamics.model import Model, at
from operating_models.dynamics.step import add_f_at_age, add_whole_f, overall_f
from operating_models.errors import InputError
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual

_MOST_ROUNDS = 200
HIGHEST_F = 20.0  # a point not reached by this yearly F does not exist

_SPAWNING_PER_RECRUIT, _SPAWNING, _SLOPE_PER_RECRUIT, _SLOPE = range(4)
_SLOPES = {
    "f01": (_SLOPE_PER_RECRUIT, 0.1),
    "fmax": (_SLOPE_PER_RECRUIT, 0.0),
    "fmsy": (_SLOPE, 0.0),
}
_SHARE = re.compile(r"f(b?)([1-9]\d?(?:\.\d+)?)")


class _Split(NamedTuple):
    """The fleets' shares of the landings, which are empty if they keep their shares of F."""

    shares: Array
    landed: Array  # (fleet,); this and the next are working space
    f: Array  # (class,)


class _Point(NamedTuple):
    """The F at which a measure has fallen to a share of its unfished value."""

    model: Model
    numbers: Array
    draw: int
    measure: int
    unfished: float
    share: float
    split: _Split


@inner(inline=False)
def _split_landings(model: Model, numbers: Array, split: _Split, draw: int, level: float) -> None:
    """Change a draw's pattern until, at equilibrium at this F, each fleet lands its share."""
    pattern, landed, f = model.pattern[draw], split.landed, split.f
    for _ in range(_MOST_ROUNDS):
        per_recruit(model, draw, level, numbers)
        landed[:] = 0.0
        for step in range(model.steps):
            f[:] = 0.0
            add_f_at_age(model, draw, step, pattern[step], f)
            natural = at(model.natural_mortality, draw, step, model.steps)
            weight = at(model.landed, draw, step, model.steps)
            for c in range(len(f)):
                z = natural[c] + level * f[c]
                mean = numbers[step, c] * mean_alive(z, survival(z))
                for k in range(len(landed)):
                    landed[k] += pattern[step, k] * weight[k, c] * mean
        total, miss = sum_of(landed), 0.0
        f[:] = 0.0
        for step in range(model.steps):
            for k in range(len(landed)):
                factor = split.shares[k] * total / landed[k] if landed[k] > 0 else 0.0
                miss = max(miss, abs(factor - 1) if factor > 0 else 0.0)
                pattern[step, k] *= factor
            add_whole_f(model, draw, step, pattern[step], f)
        scale = overall_f(model, f)
        for i in range(pattern.size):
            pattern.flat[i] /= scale
        if miss < 1e-15:
            break


@kernel()
def _split_all(model: Model, numbers: Array, split: _Split, levels: Array) -> None:
    for draw in range(len(levels)):
        if not math.isnan(levels[draw]):
            _split_landings(model, numbers, split, draw, levels[draw])


@inner(inline=False)
def _measure(
    model: Model, numbers: Array, split: _Split, draw: int, measure: int, level: float
) -> float:
    slope = measure >= _SLOPE_PER_RECRUIT
    half_width = 1e-5 * (level + 0.01) if slope else 0.0
    value = 0.0
    for side in range(2 if slope else 1):
        sign = 1 - 2 * side
        if len(split.shares):
            _split_landings(model, numbers, split, draw, level + sign * half_width)
        spawning, landings = per_recruit(model, draw, level + sign * half_width, numbers)
        recruits = 1.0
        if measure in (_SPAWNING, _SLOPE):
            recruits = equilibrium_recruits(model, draw, spawning)
        if not slope:
            return recruits * spawning
        if recruits == 0:
            return -math.inf  # collapsed, so past the peak
        value += sign * recruits * landings
    return value / (2 * half_width)


@implements(residual, _Point)
@inner()
def _excess(point: _Point, level: float) -> float:
    value = _measure(point.model, point.numbers, point.split, point.draw, point.measure, level)
    return point.share - value / point.unfished


@kernel()
def _solve(
    model: Model, measure: int, share: float, numbers: Array, split: _Split, out: Array
) -> None:
    for draw in range(len(out)):
        out[draw] = math.nan
        unfished = _measure(model, numbers, split, draw, measure, 0.0)
        if unfished > 0:
            point = _Point(model, numbers, draw, measure, unfished, share, split)
            level = first_root(point, 0.1, HIGHEST_F)
            # A hockey stick can collapse before its biomass has fallen to the share.
            if level < math.inf and (measure != _SPAWNING or abs(_excess(point, level)) < 1e-6):
                out[draw] = level


def parse_f(name: str) -> tuple[int, float]:
    """What a reference F's name asks for: `f40` is 40% of spawning per recruit, `fb40` of B0."""
    if name in _SLOPES:
        return _SLOPES[name]
    if match := _SHARE.fullmatch(str(name)):
        return _SPAWNING if match[1] else _SPAWNING_PER_RECRUIT, float(match[2]) / 100
    raise InputError(
        f"there is no reference F called {name!r}; use f01, fmax, fmsy, one like f40 (40% of "
        "spawning per recruit) or one like fb40 (40% of B0)"
    )


def usual_names(*shares_of_b0: float) -> list[str]:
    """The points that a table gives unasked, with the F that leads to each of these shares."""
    shares = sorted({0.2, 0.4, *(share for share in shares_of_b0 if 0.01 <= share < 1)})
    by_b0 = [f"fb{round(100 * share, 4):g}" for share in shares]
    return ["f01", "fmax", "f20", "f30", "f40", *by_b0, "fmsy", "msy", "bmsy", "b0", "r0"]


class ReferencePoints:
    """A one-year model's reference points by name, each solved when first asked for.

    `b0` and `r0` are the static, equilibrium values; `b0` and `bmsy` are spawning output.
    With `shares`, each fleet lands that part of the catch at every F.
    """

    def __init__(self, model: Model, draws: int, shares: Sequence[float] = ()) -> None:
        self.model, self.draws, self.shares = model, draws, np.array(shares, dtype=float)
        self._known: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._known:
            self._known[name] = self._compute(name)
        return self._known[name]

    def _compute(self, name: str) -> Array:
        model = self.model
        numbers = np.empty(room_for(model))
        split = _Split(self.shares, np.empty(len(self.shares)), np.empty(numbers.shape[1]))
        if len(self.shares):
            pattern = np.broadcast_to(model.pattern, (self.draws, *model.pattern.shape[1:]))
            model = model._replace(pattern=np.array(pattern, order="C"))
        if name in ("b0", "r0"):
            unfished = equilibrium(model, np.zeros(self.draws))
            return unfished.spawning if name == "b0" else unfished.recruits
        if name in ("msy", "bmsy"):
            if len(self.shares):
                _split_all(model, numbers, split, self["fmsy"])
            best = equilibrium(model, self["fmsy"])
            return best.catch if name == "msy" else best.spawning
        out = np.empty(self.draws)
        _solve(model, *parse_f(name), numbers, split, out)
        return out
