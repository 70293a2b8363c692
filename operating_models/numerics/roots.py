"""The one root finder, behind catches, escapements and reference points."""

import math
from typing import Any

from operating_models.numerics.compiled import inner


def residual(problem: Any, x: float) -> float:
    """Negative below the root. Each kind of problem supplies its own, through `implements`."""
    raise NotImplementedError


@inner()
def first_root(problem: Any, guess: float, limit: float) -> float:
    """The root met first on the way up from zero, or infinity if there is none up to `limit`.

    Secant steps, kept inside a bracket by bisection once the root has been passed. Coming from
    below matters where growth within the year makes the catch fall again at high F. A `guess`
    of zero means that the residual has a slope near one.
    """
    low, high = 0.0, math.inf
    x, previous_x, previous = 0.0, 0.0, math.nan
    for turn in range(200):
        value = residual(problem, x)
        if value == 0 or (turn == 0 and value > 0):
            return x
        if value > 0:
            high = x
        elif x >= limit:
            return math.inf
        else:
            low = x

        step = -value * (x - previous_x) / (value - previous)
        if math.isfinite(previous) and abs(step) <= 1e-10 * x:
            return x + step
        previous_x, previous = x, value
        if turn == 0:
            x = min(guess if guess > 0 else -value if value < 0 else limit, limit)
        elif high == math.inf:
            x = min(x + step if 0 < step < 3 * x else 4 * x if step > 0 else 2 * x, limit)
        elif low < x + step < high and (turn < 10 or turn % 2):
            x += step
        else:
            x = (low + high) / 2
            if high - low <= 1e-12 * high:
                break
    return x
