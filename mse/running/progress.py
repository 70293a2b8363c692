"""Progress on standard error: a bar on a terminal, and plain log lines elsewhere."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from datetime import datetime
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from operating_models.numerics.notices import told_to

_LOG_SECONDS = (5, 300)  # the least and the most between lines; otherwise one for each 5%
_SILENCE = 15.0  # seconds, before a slow stage is named


class _Forgiving:
    """A stream whose full disk or vanished reader stops nothing."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        with suppress(OSError, ValueError, AttributeError):
            self.stream.write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError, ValueError, AttributeError):
            self.stream.flush()


@contextmanager
def forgiving_output() -> Iterator[None]:
    """For what rules print, too."""
    streams: Any = _Forgiving(sys.stdout), _Forgiving(sys.stderr)
    with redirect_stdout(streams[0]), redirect_stderr(streams[1]):
        yield


class Reporter:
    def __init__(self, shown: bool) -> None:
        stream: Any = _Forgiving(sys.stderr)
        self.shown, self.console = shown, Console(file=stream)
        self.bar: Progress | None = None
        self.started = self.logged_at = time.monotonic()
        self.logged, self.stage, self.next_reminder = 0.0, "", math.inf
        self.ended, self.stack = threading.Event(), ExitStack()

    def __enter__(self) -> Self:
        self.stack.enter_context(told_to(self.say))
        if self.shown:
            threading.Thread(target=self._remind, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.ended.set()
        self.stack.close()
        if self.bar:
            self.bar.stop()

    def say(self, message: str) -> None:
        self.next_reminder = max(self.next_reminder, time.monotonic() + _SILENCE)
        if self.shown:
            stamp = "" if self._live else f"{datetime.now():%Y-%m-%d %H:%M:%S} "
            self.console.out(stamp + message, highlight=False)

    def waits_for(self, stage: str, silence: float | None = None) -> None:
        """What to name if nothing else is said for a while."""
        self.stage, self.next_reminder = stage, time.monotonic() + (silence or _SILENCE)

    def _remind(self) -> None:
        while not self.ended.wait(_SILENCE / 15):
            if time.monotonic() > self.next_reminder:
                self.say(f"Waiting for {self.stage}.")
                self.next_reminder = time.monotonic() + _LOG_SECONDS[1]

    def start(self) -> None:
        self.waits_for("the batches under way", _LOG_SECONDS[1])
        self.started = self.logged_at = time.monotonic()
        if self.shown and self._live:
            columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            self.bar = Progress("Simulating", *columns, "{task.description}", console=self.console)
            self.task = self.bar.add_task("", total=1.0)
            self.bar.start()

    def update(self, share: float) -> None:
        if not share:
            return
        now, (least, most) = time.monotonic(), _LOG_SECONDS
        self.next_reminder = now + most
        # Over the whole run, since batches end in bursts that mislead a recent rate.
        left = f"about {duration((now - self.started) * (1 - share) / share)} left"
        if self.bar:
            self.bar.update(self.task, completed=share, description=left if share < 1 else "")
        elif share == 1:
            self.say(f"100% simulated in {duration(now - self.started)}")
        elif now - self.logged_at >= (least if share - self.logged >= 0.05 else most):
            self.say(f"{int(100 * share)}% simulated, {left}")
            self.logged, self.logged_at = share, now

    @property
    def _live(self) -> bool:
        console = self.console
        return console.is_jupyter or (console.is_terminal and not console.is_dumb_terminal)


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.1f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{math.ceil(count / 1e6)} MB"
