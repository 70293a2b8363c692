"""When to warn of a likely slip: never at the cost of a run, and not at each step of a search."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from operating_models.errors import warn

Item = TypeVar("Item")

_hushed = ContextVar("hushed", default=False)


@contextmanager
def hushed() -> Iterator[None]:
    token = _hushed.set(True)
    try:
        yield
    finally:
        _hushed.reset(token)


def voice(doubts: Iterable[str]) -> None:
    """Warn of each. When hushed, a generator of doubts is not even started."""
    if not _hushed.get():
        for doubt in until_broken(doubts):
            warn(doubt)


def until_broken(checks: Iterable[Item]) -> Iterator[Item]:
    """A check that cannot judge an unusual experiment has nothing more to say about it."""
    with suppress(Exception):
        yield from checks
