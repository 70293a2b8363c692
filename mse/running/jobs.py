"""One batch on a thread of its own, which can be watched and given up."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mse.origins import is_users_file

_LONGEST_TICK = 2.0  # seconds; after a longer one the computer was asleep


class GivenUp(BaseException):
    """Raised within a job, to end a loop in Python."""


class Job(threading.Thread):
    """A daemon, so that one that never returns cannot keep Python from ending."""

    def __init__(self, work: Callable[["Job"], object]) -> None:
        super().__init__(daemon=True)
        self.work, self.age, self._looked = work, 0.0, time.monotonic()
        self.error: BaseException | None = None
        self.is_timed = True  # not while its process starts, or its batch is stored
        self.is_wanted = True
        self.kill: Callable[[], object] = self.raise_within

    def run(self) -> None:
        with suppress(GivenUp):
            try:
                self.work(self)
            except BaseException as error:
                self.error = error if self.is_wanted else None

    def tick(self) -> float:
        """Its seconds so far. Call it often."""
        before, self._looked = self._looked, time.monotonic()
        self.age += self.is_timed * min(self._looked - before, _LONGEST_TICK)
        return self.age

    def where(self) -> str:
        """The line of the user's code that it has reached, as the end of a sentence."""
        frame = sys._current_frames().get(self.ident or 0)  # noqa: SLF001
        for each, line in traceback.walk_stack(frame) if frame else ():
            if is_users_file(name := each.f_code.co_filename) and name != "<string>":
                return f", at line {line} of {Path(name).name}"
        return ""

    def give_up(self) -> None:
        self.is_wanted = False
        self.kill()

    def raise_within(self) -> None:
        if self.is_alive() and self.is_timed:
            thread, error = ctypes.c_ulong(self.ident or 0), ctypes.py_object(GivenUp)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)
