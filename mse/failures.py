"""An exception in a user's code, as text that can travel and be stored."""

import json
import linecache
import re
import traceback
from collections.abc import Mapping
from typing import Any, NamedTuple

from mse.origins import is_users_file
from operating_models.errors import InputError

_BARE_FRAME = re.compile(r'  File "(.+)", line (\d+), in .+\n(?!    )')
_FOLDERS = re.compile(
    r"""(?<=["'])(?:[A-Za-z]:)?[\\/][^"'\n]*[\\/]|(?<![\w.])(?:[A-Za-z]:)?[\\/](?:[^\s\\/]+[\\/]+)+"""
)


class Failure(NamedTuple):
    """An error that stopped one procedure, as listed in `Results.failures`.

    Attributes
    ----------
    procedure, scenario
        Their names.
    first, last
        The smallest run of replicates that was seen to fail.
    error, traceback
        The exception, and where it was raised.
    """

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


def how_to_debug(failure: Failure) -> str:
    """The user's own traceback, and how to meet the error again."""
    which = (
        failure.first if failure.first == failure.last else range(failure.first, failure.last + 1)
    )
    call = f"experiment.rerun({failure.scenario!r}, {failure.procedure!r}, {which})"
    return f"{failure}\n{failure.traceback}To debug it in Python: {call}"


def with_source(failure: Failure) -> Failure:
    """Fill in the lines of code, which a worker without the user's files could not."""

    def quote(frame: re.Match[str]) -> str:
        line = linecache.getline(frame[1], int(frame[2])).strip()
        return frame[0] + (f"    {line}\n" if line else "")

    return failure._replace(traceback=_BARE_FRAME.sub(quote, failure.traceback))


def without_paths(failure: Failure) -> Failure:
    """For a results file, which may be passed on."""
    return failure._replace(
        error=_FOLDERS.sub("", failure.error), traceback=_FOLDERS.sub("", failure.traceback)
    )


class FailureWarning(UserWarning):
    """A procedure failed, and the results hold the others."""


class NothingFinished(InputError):
    """Every procedure failed, so there are no results."""

    def __init__(self, failures: tuple[Failure, ...]) -> None:
        super().__init__("\n".join(how_to_debug(failure) for failure in failures))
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


def failures_of(attributes: Mapping[str, Any]) -> tuple[Failure, ...]:
    return tuple(Failure(**f) for f in json.loads(attributes.get("failures", "[]")))
