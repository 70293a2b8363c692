"""MESTOCK's biology: weight and maturity go by length, and reach ages through a length key."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from operating_models.arrays import Array, Values, by
from operating_models.components import Biology
from operating_models.dynamics.growth import length_key, logistic
from operating_models.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Constants:
    """What a .par does not carry.

    `weight` is ln a and b of a L^b (g and cm), `maturity` is L50 and L95 - L50, and recruits come
    from the spawners of `lag` steps before.
    """

    ages: int
    bins: Array
    weight: tuple[float, float]
    maturity: tuple[float, float]
    spawning_time: float
    lag: int = 2
    steps_per_year: int = 1


def biology(values: Mapping[str, Values], constants: Constants) -> Biology:
    """The biology at these `values` of Linf, k, Lo, aedad, bedad and M; rates are per step.

    Each is one number, or one for each draw.
    """
    steps, rank, bins = constants.steps_per_year, np.arange(constants.ages), constants.bins
    values = {name: np.reshape(value, (-1, 1)) for name, value in values.items()}
    length = values["Linf"] - (values["Linf"] - values["Lo"]) * np.exp(-values["k"] * rank)
    sd = values["aedad"] + values["bedad"] * length
    key = length_key(length, sd, bins)
    if not key.any(axis=2).all():
        raise InputError(
            f"mean lengths run from {length.min():.3g} to {length.max():.3g}, so some ages fall "
            f"outside all the length bins ({bins[0]:g} to {bins[-1]:g})"
        )
    weight = key * np.exp(constants.weight[0]) * bins ** constants.weight[1]
    mature = weight * logistic(bins, *constants.maturity)
    return Biology(
        ages=(rank + 1) / steps,
        steps_per_year=steps,
        natural_mortality=by(values["M"] * steps, "draw", "age"),
        weight=by(weight.sum(axis=2), "draw", "age"),
        maturity=by(mature.sum(axis=2) / weight.sum(axis=2), "draw", "age"),
        spawning_steps=tuple(range(steps)),
        spawning_time=constants.spawning_time,
        length=by(length, "draw", "age"),
        length_sd=by(sd, "draw", "age"),
        number_unit="millions",
    )


def half_normals(x: Array, peak: Values, left: Values, right: Values) -> Array:
    """MESTOCK's selectivity: 1 at `peak`, falling with its own sd on each side."""
    return np.exp(-0.5 * ((x - peak) / np.where(x < peak, left, right)) ** 2)
