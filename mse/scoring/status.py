"""Metrics of a stock's status against chosen reference points."""

import numpy as np

from mse.metrics import TOLERANCE, Metric, Outcomes
from operating_models.arrays import Array
from operating_models.errors import InputError, check_choice

SPAWNING_LEVELS = ("bmsy", "target", "limit")
KOBE_POINTS = {"msy": ("bmsy", "fmsy"), "target": ("target", "f40")}

# Whether spawning output is below its reference point, and whether F is above its own.
QUADRANTS = {
    "green": (False, False),
    "orange": (False, True),
    "yellow": (True, False),
    "red": (True, True),
}


def at_or_above(level: str) -> Metric:
    check_choice("the level of spawning output", level, SPAWNING_LEVELS)
    return lambda o: o.spawning_output >= _point(o, level) * (1 - TOLERANCE)


def quadrant(name: str, against: str) -> Metric:
    """Being in one quadrant of the Kobe plot. A stock exactly on both points is green."""
    check_choice("against", against, KOBE_POINTS)
    level, f = KOBE_POINTS[against]
    healthy, (overfished, overfishing) = at_or_above(level), QUADRANTS[name]

    def metric(o: Outcomes) -> Array:
        return (healthy(o) != overfished) & ((o.f > _point(o, f) * (1 + TOLERANCE)) == overfishing)

    return metric


def _point(o: Outcomes, name: str) -> Array:
    if np.isnan(values := getattr(o, name)).any():
        raise InputError(f"{name} does not exist in every replicate; try 'target'")
    return values
