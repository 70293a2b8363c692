"""Reference points, solved for each draw. Every F is per year; one that does not exist is NaN."""

import math
import re
from typing import NamedTuple

import numpy as np

from operating_models.arrays import Array
from operating_models.dynamics.equilibrium import equilibrium, equilibrium_recruits, per_recruit
from operating_models.dynamics.model import Model
from operating_models.errors import InputError
from operating_models.numerics.compiled import implements, inner, kernel
from operating_models.numerics.roots import first_root, residual

HIGHEST_F = 20.0  # a point not reached by this yearly F does not exist

_SPAWNING_PER_RECRUIT, _SPAWNING, _SLOPE_PER_RECRUIT, _SLOPE = range(4)
_SLOPES = {
    "f01": (_SLOPE_PER_RECRUIT, 0.1),
    "fmax": (_SLOPE_PER_RECRUIT, 0.0),
    "fmsy": (_SLOPE, 0.0),
}
_SHARE = re.compile(r"f(b?)([1-9]\d?(?:\.\d+)?)")


class _Point(NamedTuple):
    """The F at which a measure has fallen to a share of its unfished value."""

    model: Model
    numbers: Array
    draw: int
    measure: int
    unfished: float
    share: float


@inner(inline=False)
def _measure(model: Model, numbers: Array, draw: int, measure: int, level: float) -> float:
    slope = measure >= _SLOPE_PER_RECRUIT
    half_width = 1e-5 * (level + 0.01) if slope else 0.0
    value = 0.0
    for side in range(2 if slope else 1):
        sign = 1 - 2 * side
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
    value = _measure(point.model, point.numbers, point.draw, point.measure, level)
    return point.share - value / point.unfished


@kernel()
def _solve(model: Model, measure: int, share: float, numbers: Array, out: Array) -> None:
    for draw in range(len(out)):
        out[draw] = math.nan
        unfished = _measure(model, numbers, draw, measure, 0.0)
        if unfished > 0:
            point = _Point(model, numbers, draw, measure, unfished, share)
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
    """

    def __init__(self, model: Model, draws: int) -> None:
        self.model, self.draws = model, draws
        self._known: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Array:
        if name not in self._known:
            self._known[name] = self._compute(name)
        return self._known[name]

    def _compute(self, name: str) -> Array:
        model = self.model
        if name in ("b0", "r0"):
            unfished = equilibrium(model, np.zeros(self.draws))
            return unfished.spawning if name == "b0" else unfished.recruits
        if name in ("msy", "bmsy"):
            best = equilibrium(model, self["fmsy"])
            return best.catch if name == "msy" else best.spawning
        out = np.empty(self.draws)
        numbers = np.empty((model.steps, model.natural_mortality.shape[2]))
        _solve(model, *parse_f(name), numbers, out)
        return out
