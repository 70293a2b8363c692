"""An exception in a user's code, as text that can travel and be stored."""

import linecache
import re
import traceback
from typing import NamedTuple

from mse.running.origins import is_users_file
from operating_models.errors import InputError

_BARE_FRAME = re.compile(r'  File "(.+)", line (\d+), in .+\n(?!    )')
_FOLDERS = re.compile(
    r"""(?<=["'])(?:[A-Za-z]:)?[\\/][^"'\n]*[\\/]|(?<![\w.])(?:[A-Za-z]:)?[\\/](?:[^\s\\/]+[\\/]+)+"""
)


class Failure(NamedTuple):
    """`first` to `last` is the smallest run of replicates that was seen to fail."""

    procedure: str
    scenario: str
    first: int
    last: int
    error: str
    traceback: str = ""

    def __str__(self) -> str:
        which = f"replicates {self.first}-{self.last}"
        which = f"replicate {self.first}" if self.first == self.last else which
        where = f"procedure {self.procedure!r} failed on scenario {self.scenario!r}"
        return f"{where}, {which}: {self.error}"

    @property
    def _report(self) -> str:
        """The user's own traceback, and how to meet the error again."""
        which = self.first if self.first == self.last else range(self.first, self.last + 1)
        call = f"experiment.rerun({self.scenario!r}, {self.procedure!r}, {which})"
        return f"{self}\n{self.traceback}To debug it in Python: {call}"

    def _with_source(self) -> "Failure":
        """Fill in the lines of code, which a worker without the user's files could not."""

        def quote(frame: re.Match[str]) -> str:
            line = linecache.getline(frame[1], int(frame[2])).strip()
            return frame[0] + (f"    {line}\n" if line else "")

        return self._replace(traceback=_BARE_FRAME.sub(quote, self.traceback))

    def _without_paths(self) -> "Failure":
        """For a results file, which may be passed on."""
        return self._replace(
            error=_FOLDERS.sub("", self.error), traceback=_FOLDERS.sub("", self.traceback)
        )


class FailureWarning(UserWarning):
    """A procedure failed, and the results hold the others."""


class NothingFinished(InputError):
    """Every procedure failed, so there are no results."""

    def __init__(self, failures: tuple[Failure, ...]) -> None:
        super().__init__("\n".join(failure._report for failure in failures))
        self.failures = failures


def last_words(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return "; ".join([*getattr(error, "__notes__", ()), text])


def users_frames(error: BaseException) -> list[traceback.FrameSummary]:
    return [f for f in traceback.extract_tb(error.__traceback__) if is_users_file(f.filename)]


def explain(error: BaseException) -> str:
    """An exception in one message, with the last line of the user's own code that it passed."""
    places = [f" ({f.filename}, line {f.lineno})" for f in users_frames(error)]
    return last_words(error) + "".join([p for p in places if "(<string>" not in p][-1:])


def as_traceback(frames: list[traceback.FrameSummary], error: str) -> str:
    if not frames:
        return ""
    lines = "".join(traceback.format_list(frames))
    return f"Traceback (most recent call last):\n{lines}{error}\n"
