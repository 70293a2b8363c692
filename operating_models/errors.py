"""The error and the warning that a user's input may get, and the checks that raise the error."""

import inspect
import re
import shlex
import sys
import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

PERCENT = 10  # a multiple this large was probably meant as a percentage
# Far beyond any study, so that a slip is refused at once and not when memory or patience runs out.
MOST_YEARS, MOST_DRAWS, MOST_SAMPLED = 10_000, 100_000, 10**7
_OUR_PACKAGES = ("mse", "estimators", "operating_models", "functools")  # the last dispatches


class InputError(ValueError):
    """Something a user gave is wrong. The message says what, where and why."""


class UnreadFormat(InputError):
    """A file's format or version is not one that we read. `load_stock` adds those that are."""


class InputWarning(UserWarning):
    """Something in what a user gave was left out, assumed or found doubtful."""


def warn(message: str, kind: type[Warning] = InputWarning) -> None:
    """Warn at the user's own line, however deep the code is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OUR_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def for_shell(word: str) -> str:
    """One word of a command in a hint. On Windows, cmd and PowerShell both take double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w.:=/\\-]+", word) else '"' + word.replace('"', '""') + '"'


def check_range(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
) -> None:
    """Require a finite number, or an array of them, within the given bounds."""
    try:
        values = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must have rows of one length, not {value!r:.80}") from None
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name} must be a number, not {value!r}")
    good = np.isfinite(values)
    wanted = []
    for words, bound, holds in (
        ("at least", at_least, np.greater_equal),
        ("above", above, np.greater),
        ("at most", at_most, np.less_equal),
        ("below", below, np.less),
    ):
        if bound is not None:
            good = good & holds(values, bound)
            wanted.append(f"{words} {bound:g}")
    if not good.all():
        raise InputError(
            f"{name} must be {' and '.join(wanted) or 'finite'}, not {values[~good].flat[0]:g}"
        )


def check_scale(**values: Any) -> None:
    """Refuse a share, a factor or an sd so large that it can only have been meant in percent."""
    for name, value in values.items():
        if (most := np.max(value)) >= PERCENT:
            raise InputError(as_percent(name, most))


def as_percent(name: str, value: float) -> str:
    return f"{name}={value:g} means {value:.0%}; for {value:g}%, give {value / 100:g}"


def check_whole(name: str, value: Any, at_least: int = 0, at_most: int | None = None) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise InputError(f"{name} must be a whole number, at least {at_least}, not {value!r}")
    if at_most is not None and int(value) > at_most:
        raise InputError(f"{name} can be at most {at_most:,}, not {value:,}")


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def check_number(name: str, value: Any, **bounds: float) -> None:
    """One number. A list meant by year would otherwise be spread over the replicates."""
    if np.ndim(value):
        raise InputError(f"{name} must be one number, not {value!r}")
    check_range(name, value, **bounds)


def check_built(part: Any) -> None:
    if isinstance(part, type):
        raise InputError(f"{part.__name__} is a class; write {part.__name__}(...)")
