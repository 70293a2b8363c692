"""Start every replicate's first fit from one common fit, instead of from nothing.

The common fit is a cold one, to the data that managers hold in the run's replicate 0. So it is the
same for every batch, and no true value enters it. Each fit still runs to its own optimum.
"""

import hashlib
import pickle
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from operating_models.arrays import Array

_KEPT = 16


class Common(NamedTuple):
    shift: Array  # of the optimum, from the neutral start
    inverse: Array  # the lower triangle of its inverse Hessian


# Given whatever decides a cold fit, and a function that would make it, the common fit if any.
Source = Callable[[Any, Callable[[], Common | None]], Common | None]


class Pilot:
    """The common fits of one scenario and procedure. `run` manages replicate 0 for one year."""

    def __init__(self, methods: Collection[object], run: Callable[[], object]) -> None:
        self.methods, self.run = methods, run
        self.found: dict[int, Common | None] | None = None

    @contextmanager
    def starting(self) -> Iterator[None]:
        """Within this, one batch's methods start from the common fits."""
        with self._handing_out(lambda place: lambda *_: self._fits().get(place)):
            yield

    def _fits(self) -> dict[int, Common | None]:
        if self.found is None:
            found: dict[int, Common | None] = {}

            def recording(place: int) -> Source:
                return lambda inputs, fit: found.setdefault(place, _once(inputs, fit))

            # Whatever goes wrong in it will go wrong in that replicate's own batch.
            with self._handing_out(recording), suppress(Exception):
                self.run()
            self.found = found
        return self.found

    @contextmanager
    def _handing_out(self, source_at: Callable[[int], Source]) -> Iterator[None]:
        places = iter(range(len(self.methods)))
        token = _sources.set(
            lambda method: source_at(next(places, -1)) if method in self.methods else None
        )
        try:
            yield
        finally:
            _sources.reset(token)


_sources: ContextVar[Callable[[object], Source | None]] = ContextVar("sources")
_made: dict[bytes, Common | None] = {}


def source_for(method: object) -> Source | None:
    """Methods ask in the order of the stocks. Outside a run there is none."""
    return _sources.get(lambda method: None)(method)


def _once(inputs: Any, fit: Callable[[], Common | None]) -> Common | None:
    """Procedures that differ only in their rules pose the same first problem."""
    key = hashlib.sha256(pickle.dumps(inputs)).digest()
    with suppress(KeyError):
        return _made[key]
    if len(_made) >= _KEPT:
        _made.clear()
    found = _made[key] = fit()
    return found
