"""Progress on standard error: a bar on a terminal, and plain log lines elsewhere."""

import time
from datetime import datetime
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

_LOG_SECONDS = (5, 300)  # the least and the most between lines; otherwise one for each 5%


class Reporter:
    def __init__(self, shown: bool) -> None:
        self.shown, self.console = shown, Console(stderr=True)
        self.bar: Progress | None = None
        self.started = self.logged_at = time.monotonic()
        self.logged = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar:
            self.bar.stop()

    def say(self, message: str) -> None:
        if self.shown:
            stamp = "" if self._live else f"{datetime.now():%Y-%m-%d %H:%M:%S} "
            self.console.out(stamp + message, highlight=False)

    def start(self) -> None:
        self.started = self.logged_at = time.monotonic()
        if self.shown and self._live:
            columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            self.bar = Progress("Simulating", *columns, "{task.description}", console=self.console)
            self.task = self.bar.add_task("", total=1.0)
            self.bar.start()

    def update(self, share: float) -> None:
        now, (least, most) = time.monotonic(), _LOG_SECONDS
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
