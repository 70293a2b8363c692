"""Whether a procedure runs the user's own code, and how much of its time goes there."""

import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any

from mse.loop.management import Strategy
from mse.origins import PACKAGES, is_users_file

_SAMPLED = 0.05  # seconds, at least


def has_own_code(strategy: Strategy) -> bool:
    return _is_own([strategy.usual, *strategy.named.values()])


def _is_own(part: Any) -> bool:
    if is_dataclass(part) and type(part).__module__.partition(".")[0] in PACKAGES:
        part = [getattr(part, field.name) for field in fields(part)]
    if isinstance(part, list | tuple):
        return any(map(_is_own, part))
    return callable(part) or callable(getattr(part, "start", None))


def share_in_own_code(work: Callable[[], object]) -> float:
    """By looking at this thread from another. Our code, called from theirs, does not count."""
    seconds, ended, here = {True: 0.0, False: 1e-9}, threading.Event(), threading.get_ident()

    def sample() -> None:
        last = time.perf_counter()
        while not ended.wait(0.001):
            before, last = last, time.perf_counter()
            seconds[_is_in_own_code(sys._current_frames()[here])] += last - before  # noqa: SLF001

    (sampler := threading.Thread(target=sample, daemon=True)).start()
    try:
        began = time.perf_counter()
        while time.perf_counter() - began < _SAMPLED:
            work()
    finally:
        ended.set()
        sampler.join()
    return seconds[True] / sum(seconds.values())


def _is_in_own_code(frame: Any) -> bool:
    for each, _ in traceback.walk_stack(frame):
        if each.f_globals.get("__name__", "").partition(".")[0] in PACKAGES:
            return False
        if is_users_file(each.f_code.co_filename):
            return True
    return False
