"""Say that kernels are being compiled, so that the first run's wait is not a silent one."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakSet

from numba.core import event

_FIRST = "Compiling the models for this computer. It is done once, and takes about half a minute."
_BETWEEN = 4.0  # seconds, at least

_kernels: WeakSet[Any] = WeakSet()


def _if_watched(message: str) -> None:
    if "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty()):
        print(message, file=sys.stderr, flush=True)


_voices: list[Callable[[str], None]] = [_if_watched]


def watch(kernel: Any) -> None:
    _kernels.add(kernel)


@contextmanager
def told_to(say: Callable[[str], None]) -> Iterator[None]:
    """Outside this, only someone at a terminal or a notebook is told."""
    _voices.append(say)
    try:
        yield
    finally:
        _voices.remove(say)


class _Listener(event.Listener):
    """Numba tells it of each function that is not in the cache."""

    def __init__(self) -> None:
        self.began: float | None = None
        self.said_at, self.functions = 0.0, 0

    def on_start(self, compiling: Any) -> None:
        if self.began is None and compiling.data.get("dispatcher") in _kernels:
            self.began = time.monotonic()
            self._say(_FIRST)

    def on_end(self, compiling: Any) -> None:
        dispatcher = compiling.data.get("dispatcher")
        module = getattr(dispatcher, "__module__", "").partition(".")[0]
        if self.began is not None and module in ("operating_models", "estimators"):
            self.functions += 1
            if (now := time.monotonic()) - self.said_at > _BETWEEN:
                self._say(f"Compiling: {self.functions} functions in {now - self.began:.0f} s.")

    def _say(self, message: str) -> None:
        self.said_at = time.monotonic()
        with suppress(OSError, ValueError):
            _voices[-1](message)


event.register("numba:compile", listener := _Listener())
